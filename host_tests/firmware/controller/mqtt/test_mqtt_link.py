"""Finding the broker, logging in and coming back, with brokers that behave and that do not."""

import json
import select
import socket
import sys
from pathlib import Path

import pytest

from backlit_controller.network import dns
from backlit_tools.virtual.onboard import network
from rigs.broker import Broker, Display, broker_fixture  # noqa: F401
from rigs.controller import flash_fixture  # noqa: F401
from rigs.scenes import Server

pytestmark = pytest.mark.slow
ACCEPTED = b"\x20\2\0\0"


def secrets(monkeypatch, **given):
    def open_on_board(path, *arguments, **options):
        return open_on_pc("wifi.json" if path == "/wifi.json" else path, *arguments, **options)

    open_on_pc = open
    Path("wifi.json").write_text(json.dumps(given))
    monkeypatch.setattr("builtins.open", open_on_board)


@pytest.fixture
def scripted():
    """A board, and the far end of its connection, which has had the login and said nothing."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        board = Display({"host": "127.0.0.1", "port": server.getsockname()[1], "topic": "hall"})
        board.until(lambda: select.select([server], [], [], 0)[0])
        with server.accept()[0] as far:
            far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            assert b"MQTT" in board.until(lambda: waiting(far))
            yield board, far
        board.controller.close()


def waiting(far):
    return far.recv(65536) if select.select([far], [], [], 0)[0] else b""


def test_it_comes_back_after_the_broker_and_after_the_wifi(broker):
    board = Display(broker.section).join(broker)
    broker.stop()
    assert "the connection was lost" in board.until(board.problem)
    board.until(lambda: "takes no connection" in board.problem())
    board.set(brightness=0.2), board.join(broker.start())
    assert board.client.state()["brightness"] == 51 and board.status()["problem"] is None
    assert any(message.topic.endswith("/config") for message in board.client.heard)

    network.drop(), board.until(lambda: board.client.last("hall/availability") == "offline")
    assert not board.status()["mqtt"]["connected"]
    network.restore(), board.until(lambda: board.client.last("hall/availability") == "online")
    assert board.tell("light", "OFF") == {}


def test_a_wrong_password_is_named_and_never_quoted(tmp_path, monkeypatch, capsys):
    secrets(monkeypatch, mqtt_user="s3cret-user", mqtt_password="s3cret-word")
    with Broker(tmp_path, ("s3cret-user", "another")) as broker:
        board = Display(broker.section)
        assert "refuses the login" in board.until(board.problem)
        said = json.dumps(board.status())
    with Broker(tmp_path, ("s3cret-user", "s3cret-word")) as broker:
        board = Display(broker.section).join(broker)
        said += json.dumps(board.tell("command", {}))
        said += str([message.payload for message in board.client.heard])
    assert "s3cret" not in said + "".join(capsys.readouterr())


@pytest.mark.parametrize("given", [{"mqtt_password": "s3cret"}, {"mqtt_user": ["s3cret"]}])
def test_a_login_that_cannot_be_sent_leaves_the_rest_running(broker, monkeypatch, given):
    secrets(monkeypatch, **given)
    board = Display(broker.section)
    assert max(board.run(0.3)) > 0
    assert "MQTT is off" in board.problem() and "s3cret" not in board.problem()


def test_a_board_without_wifi_runs_on_and_says_so(broker, monkeypatch):
    monkeypatch.setitem(sys.modules, "backlit_controller.features.mqtt.link", None)  # no `socket`
    monkeypatch.delattr(network, "WLAN")
    board = Display(broker.section)
    assert max(board.run(0.3)) > 0 and board.problem() == "MQTT is off: this board has no Wi-Fi"


def test_a_broker_that_says_nothing_costs_no_frame_and_is_given_up(scripted):
    board, far = scripted
    board.run(2)
    assert board.status()["fps"] >= 61 and not board.problem()
    board.skip(8)
    assert "no answer" in board.problem() and far.recv(1) == b""


def test_a_broker_that_falls_silent_is_given_up(scripted):
    board, far = scripted
    far.sendall(ACCEPTED), board.until(lambda: board.status()["mqtt"]["connected"])
    board.skip(20), board.until(lambda: b"\xc0\0" in waiting(far))
    assert not board.problem()
    board.skip(10)
    assert "no answer" in board.problem()


def test_an_idle_connection_is_kept_alive(broker):
    board = Display(broker.section).join(broker)
    for _ in range(5):
        board.leap(21), board.tell("value/t", "1"), board.tell("value/t", "2")
    assert board.client.all("hall/availability") == ["online"]


def test_packets_may_come_a_byte_at_a_time(scripted):
    board, far = scripted
    for byte in ACCEPTED + b"\x30\x83\1\0\x09hall/text" + b"x" * 120:
        far.sendall(bytes([byte])), board.run(0.021)
    board.until(lambda: board.status()["scenes"]["text"] == "x" * 120)


@pytest.mark.parametrize(
    ("sent", "why"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n", "no MQTT broker"),
        (b"\x20\0", "no MQTT broker"),
        (b"\x20\2\0\3", "code 3"),
        (b"\x30\x0d\0\x0ahall/light0", "no MQTT broker"),
        (ACCEPTED + b"\x30\xff\xff\xff\xff\xff", "no MQTT broker"),
        (ACCEPTED + b"\x30\3\0\x09h", "no MQTT broker"),
        (ACCEPTED + b"\x30\0", "no MQTT broker"),
        (ACCEPTED + b"\x30\3\0\1\xff", "MQTT broker"),
        (ACCEPTED + b"\x90\x08\0\1\0\0\x80\0\0\0", "subscribe"),
    ],
)
def test_a_malformed_packet_ends_the_connection_and_not_the_light(scripted, sent, why):
    board, far = scripted
    far.sendall(sent)
    assert why in board.until(board.problem)
    assert not board.status()["mqtt"]["connected"] and max(board.run(0.2)) > 0


def answer_for(asked):
    record = bytes.fromhex("c00c 0001 8001 0000003c 0004 7f000001")
    return asked[:2] + b"\x84\0\0\1\0\1\0\0\0\0" + asked[12:] + record


@pytest.fixture
def names(monkeypatch):
    """The name server, and a stand-in on loopback for the group that .local names are asked of."""
    server, group = Server(), Server()
    monkeypatch.setattr(network.WLAN, "ifconfig", lambda _: ("127.0.0.1", "", "", "127.0.0.1"))
    monkeypatch.setattr(dns, "DNS_PORT", server.port)
    monkeypatch.setattr(dns, "MDNS", ("127.0.0.1", group.port))
    with server.udp, group.udp:
        yield server, group


@pytest.mark.parametrize("borrows", [False, True])
def test_a_local_name_is_answered_by_its_own_host(broker, names, monkeypatch, borrows):
    def none_free():
        raise OSError(12)

    if borrows:
        monkeypatch.setattr(dns, "_OwnSocket", none_free)
    board = Display(broker.section | {"host": "HomeAssistant.local"}, inputs={"ddp": {"port": 0}})
    board.run(0.05)
    asked, peer = names[1].udp.recvfrom(512)
    assert b"\x0dhomeassistant\5local\0" in asked
    with socket.socket(type=socket.SOCK_DGRAM) as member:
        member.sendto(answer_for(asked), peer)
    board.join(broker)
    assert board.status()["bad"] == 0 and not names[0].heard(0)


def test_a_local_name_that_no_host_owns_goes_to_the_name_server_and_costs_no_frame(broker, names):
    board = Display(broker.section | {"host": "broker.local"})
    board.run(3.1)
    assert "no answer to its name" in board.problem() and board.status()["fps"] >= 61
    names[0].reply(answer_for(board.until(lambda: names[0].heard(0))))
    board.join(broker)
