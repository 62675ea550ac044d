"""The page and MQTT together on a Pico W's own IP stack, in a network that is only a model.

One boot serves all tests of an image.
"""

import json
from ipaddress import IPv4Address
from itertools import pairwise

import pytest

from backlit_tools.deploy import web
from bench.network.browser import Browser, Page, curl, request
from bench.network.displays import FEATURES, small
from bench.network.tasks import pause, together, until
from rigs.benches import KINDS, RUNNING, load
from rigs.emulated import needs_emulator, record_edges
from rigs.images import PICO_W_1_24, PICO_W_1_27

pytestmark = needs_emulator

BOARD = {
    "format": 1,
    "mcu": "rp2040",
    "chips": [KINDS["ape5035"].entry | {"devices": 1}],
    "vsync": RUNNING,
    "panel": {"width": 12, "height": 8, "gamma": 1},
    "controller": {"brightness": 1},
}
MDNS = "224.0.0.251"


@pytest.fixture(scope="module", params=[PICO_W_1_27, PICO_W_1_24])
def booted(request):
    from bench.network.pico_w import PicoW

    with PicoW(load(BOARD | FEATURES), request.param) as board:
        board.await_start()
        assert board.run(until(board.network, board.is_online, 5))
        board.selects = record_edges(board.circuit, BOARD["chips"][0]["cs"])
        board.is_old = "v1.24" in request.param.name
        yield board


@pytest.fixture
def board(booted):
    yield booted
    booted.network.round_trip_s = 0.005
    assert booted.circuit.violations == []


def await_light(board, level):
    def is_there():
        return board.circuit.twins[0].look() == pytest.approx([level] * 96, abs=0.03)

    assert board.run(until(board.network, is_there, 2)), board.circuit.twins[0].look()


def state_of(board):
    return json.loads(board.broker.retained["backlit/wall/state"])


def longest_stall_s(board, steps):
    """The controller reads its chip every 20 ms, unless something holds the loop up."""
    with board.pico.lock:
        start_ns = board.network.now_ns
        board.selects.clear()
        board.run(steps)
        times_ns = [start_ns, *(time_ns for time_ns, _ in board.selects), board.network.now_ns]
    return max(later - earlier for earlier, later in pairwise(times_ns)) / 1e9


def test_the_page_loads_whole_and_follows_the_board(board):
    page = Page(browser := Browser(board.network))
    bodies = board.run(page.load())
    for name, content in web.files(board.config).items():
        if not name.endswith(".gz"):
            assert bodies["/" + name.removeprefix(web.FOLDER).removesuffix("index.html")] == content
    page.waiting.append({"set": {"brightness": 0.5}})
    staying = board.start(page.stay_open())
    await_light(board, 0.5)
    assert board.run(until(board.network, lambda: page.pictures >= 3, 2))
    with board.pico.lock:
        staying.cancel()
        browser.close()
    assert (page.status["web"], page.status["left_out"]) == ("http://wall.local", [])
    assert page.failures == []


def test_home_assistant_is_told_of_the_board_and_of_a_change_from_either_side(board):
    (config,) = [body for topic, body in board.broker.retained.items() if "homeassistant/" in topic]
    assert json.loads(config)["cmps"]["light"]["cmd_t"] == "backlit/wall/light"
    assert board.run(board.publish("light", '{"state": "ON", "brightness": 51}')) == {}
    await_light(board, 0.2)
    assert board.run(curl(board.network, {"set": {"brightness": 1}})).code == 200
    assert board.run(until(board.network, lambda: state_of(board)["brightness"] == 255, 1))


def test_its_name_is_answered(board):
    network, question = board.network, b"\4wall\5local\0\0\1\0\1"
    with board.pico.lock:
        network.received.clear()
        network.send(b"\x12\x34\0\0\0\1" + bytes(6) + question, 5353, MDNS)

    def answers():
        return [each.data for each in network.received if each.data.startswith(b"\x12\x34")]

    if board.is_old:  # as the guide says
        assert not board.run(until(network, answers, 1))
    else:
        assert board.run(until(network, answers, 1))
        assert b"\0\4" + IPv4Address(network.board_address).packed in answers()[0]


def test_connections_are_not_used_up(board):
    network, sessions = board.network, board.broker.sessions

    def come_and_go():
        for number in range(12):
            assert (yield from curl(network, {"set": {}})).code == 200
            other = network.connect(80)
            other.send(request("/api")[: 40 * number])
            yield from pause(network, 0.03)
            if number % 3:
                other.has_vanished = True
            else:
                other.reset()
        return (yield from together(network, curl(network), curl(network)))

    assert [answer.code for answer in board.run(come_and_go())] == [200, 200]
    assert board.run(board.publish("command", "{}"))["mqtt"]["connected"]
    assert board.broker.sessions == sessions


def test_a_dozing_phone_loads_the_page_without_holding_up_the_light(board):
    board.network.round_trip_s = 0.2
    page = Page(browser := Browser(board.network))
    assert longest_stall_s(board, page.load()) < 0.15
    with board.pico.lock:
        browser.close()
    assert page.failures == []


def vanish(network, asked):
    """A client that is gone once its answer has begun to come, or at once if it asks nothing."""
    client = network.connect(80)
    client.send(asked)
    has_come = yield from until(
        network, lambda: client.received if asked else client.is_accepted, 0.9
    )
    assert has_come, "the board had no connection for it"  # or it would try again after a second
    if not asked:
        yield  # the handshake's end
    client.has_vanished = True


def test_phones_and_a_broker_that_vanish_neither_hold_up_the_light_nor_lock_out(board):
    network, broker, codes = board.network, board.broker.client, []
    unpacked = request("/page.css").replace(b"gzip", b"none")
    last = unpacked.replace(b"keep-alive", b"close")

    def crowd():
        board.broker.publish("backlit/wall/command", b"{}")
        yield
        broker.has_vanished = True
        for asked in (unpacked, last, unpacked, b"", request("/api", password="no"), last, b""):
            yield from vanish(network, asked)
            yield from pause(network, 0.1)
        codes.append((yield from curl(network, {"set": {"brightness": 0.6}})).code)

    assert longest_stall_s(board, crowd()) < 0.15
    assert codes == [200]
    await_light(board, 0.6)
    broker.has_vanished = False
    assert board.run(until(network, lambda: state_of(board)["brightness"] == 153, 6))


def test_clients_that_never_close_give_their_connections_back(board):
    network = board.network

    def leave_open():
        for _ in range(4):
            client = network.connect(80)
            client.send(request("/api", {"set": {}}).replace(b"keep-alive", b"close"))
            assert (yield from until(network, lambda each=client: each.has_ended, 1.6))
            assert client.received.endswith(b"}\n") and not client.was_reset
        return (yield from curl(network, {"set": {}}))

    assert board.run(leave_open()).code == 200


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_clients_that_vanish_with_a_long_status_leave_room_for_the_owners(image):
    from bench.network.pico_w import PicoW

    values = {f"value{number}": "ü" * 64 for number in range(16)}
    with PicoW(small("web"), image) as board:
        board.await_start()
        network = board.network

        def crowd():
            for name, value in values.items():
                assert (yield from browser.fetch("/api", {"values": {name: value}})).code == 200
            for _ in range(5):
                yield from vanish(network, request("/api", {"set": {}}))
            yield from pause(network, 0.5)
            answer = yield from curl(network, {"set": {"brightness": 0.2}})
            return (yield from curl(network)) if answer.code in (202, 503) else answer

        browser = Browser(network)
        answer = board.run(crowd())
        assert answer.code == 200 and json.loads(answer.body)["values"] == values


def test_it_comes_back_after_the_broker_and_after_the_wifi(board):
    network, broker = board.network, board.broker
    with board.pico.lock:
        broker.stop()
    assert longest_stall_s(board, pause(network, 1.5)) < 0.15
    with board.pico.lock:
        broker.start()
    assert board.run(until(network, board.is_online, 35))
    assert any("homeassistant/" in topic for topic in broker.retained)
    sessions = broker.sessions
    with board.pico.lock:
        network.switch_off()
    board.run(pause(network, 0.2))
    with board.pico.lock:
        network.in_range, network.board_address = True, "192.0.2.77"
    for _ in range(8):
        if not board.run(until(network, lambda: broker.sessions > sessions, 1)):
            board.pico.jump_ticks(15)
    assert board.run(until(network, board.is_online, 1))
    assert board.run(board.publish("command", "{}"))["address"] == "192.0.2.77"
    assert board.run(curl(network)).code == 200
