import json
import random
import socket
import struct
import sys
from types import SimpleNamespace

import pytest

from backlit_controller import features
from backlit_controller.features import udp as udp_source
from backlit_tools.virtual.onboard import network
from rigs.inputs import ARTNET, DDP, E131, Rig
from rigs.packets import ART_POLL, ART_SYNC, artnet, command, ddp, e131, e131_sync, picture, tpm2

STREAM = random.Random(4).randbytes(1200)  # 400 pixels


def grey(level):
    return bytes([level]) * 12


def dmx(name, stream, sequence=0, slots=510, **options):
    parts = [stream[at : at + slots] for at in range(0, len(stream), slots)]
    if name == "e131":
        return [e131(part, 1 + n, sequence, **options) for n, part in enumerate(parts)]
    return [artnet(part, n, sequence) for n, part in enumerate(parts)]


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize(("kind", "size"), [(0, 3), (1, 3), (11, 3), (0x8B, 3), (0x23, 1), (27, 4)])
def test_ddp_types_over_several_packets(kind, size, depth):
    with Rig(DDP, 290, depth) as rig:
        first, second = ddp(STREAM[:100], 0, False, kind), ddp(STREAM[100:], 100, True, kind, 0x50)
        assert not rig.send("ddp", first)
        assert rig.send("ddp", second)
        assert (rig.light, rig.status.source) == (picture(STREAM, 290, depth, size), "ddp")


def test_ddp_waits_for_a_push_once_it_has_seen_one():
    with Rig(DDP) as rig:
        assert rig.send("ddp", ddp(grey(1), push=False))
        assert not rig.send("ddp", ddp(b""), ddp(grey(2), push=False))
        assert rig.light == bytes([1] * 4)
        assert rig.send("ddp", ddp(b""))
        assert rig.light == bytes([2] * 4)


def test_ddp_that_never_pushes_and_falls_short_of_the_panel():
    with Rig(DDP, 8) as rig:
        assert rig.send("ddp", ddp(grey(1), push=False), ddp(grey(2), push=False))
        assert rig.light == bytes([1] * 4) + bytes(4)
        assert rig.wait(100)
        assert rig.light == bytes([2] * 4) + bytes(4)


def test_ddp_stops_waiting_for_a_push_that_never_comes():
    with Rig(DDP) as rig:
        rig.send("ddp", ddp(grey(1)))
        rig.wait(3000)  # a pause alone changes nothing
        assert not rig.send("ddp", ddp(grey(2), push=False)) and not rig.wait(3900)
        assert rig.wait(200) and rig.send("ddp", ddp(grey(3), push=False))


@pytest.mark.parametrize("name", ["e131", "artnet"])
def test_a_sender_that_skips_unchanged_universes_neither_tears_nor_blanks(name):
    with Rig(E131 | ARTNET, 400) as rig:
        rig.send(name, *dmx(name, STREAM))
        rig.send(name, dmx(name, STREAM, 1)[0], dmx(name, STREAM, 2)[0])
        rig.wait(100)
        *most, last = dmx(name, STREAM[::-1], 3)
        assert not rig.send(name, *most) and rig.send(name, last)
        rig.wait(3000)
        rig.send(name, dmx(name, STREAM, 0)[0])  # with its sequence started again
        rig.wait(100)
        assert rig.light == picture(STREAM[:510] + STREAM[::-1][510:], 400)


def test_an_empty_datagram_gets_esp32_a_new_socket(monkeypatch):
    monkeypatch.setattr(udp_source, "sys", SimpleNamespace(platform="esp32"))
    with Rig(DDP) as rig:
        listener = rig.first_source.listeners[0]
        old = listener.udp
        rig.send("ddp", b"")
        assert listener.udp is not old and rig.send("ddp", ddp(grey(1)))


def test_a_datagram_that_finds_no_heap_is_dropped_and_counted():
    def no_room(_):
        raise MemoryError

    with Rig(DDP) as rig:
        listener = rig.first_source.listeners[0]
        udp = listener.udp
        listener.udp = SimpleNamespace(recvfrom=no_room, recv=udp.recv, fileno=udp.fileno)
        assert not rig.send("ddp", ddp(grey(1)))
        assert [(each["cause"], each["count"]) for each in rig.status.traces()] == [("no_heap", 1)]
        listener.udp = udp
        assert rig.send("ddp", ddp(grey(2))) and rig.light == bytes([2] * 4)


def test_the_network_delivers_nothing_but_frames():
    with Rig(DDP) as rig:
        rig.answer = pytest.fail
        settings = ddp(b'{"brightness": 0}', destination=250)
        assert not rig.send("ddp", command("{}"), settings, ddp(grey(9), flags=0x42))
        assert not rig.send("ddp", ddp(grey(9))[:-1], ddp(grey(9), kind=0x0C))
        assert (rig.light, rig.counts) == (bytes(4), (0, 0, 3))


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("slots", [510, 512])
@pytest.mark.parametrize("name", ["e131", "artnet"])
def test_a_frame_shows_with_its_last_universe(name, slots, depth):
    with Rig({name: (E131 | ARTNET)[name] | {"slots": slots}}, 400, depth) as rig:
        *most, last, surplus = dmx(name, STREAM + bytes(600), slots=slots)
        assert not rig.send(name, *most)
        assert rig.send(name, last, surplus)
        assert (rig.light, rig.counts) == (picture(STREAM, 400, depth), (1, 0, 0))


@pytest.mark.parametrize("name", ["e131", "artnet"])
def test_a_sender_with_fewer_universes_than_the_panel(name):
    with Rig(E131 | ARTNET, 400) as rig:
        assert not rig.send(name, *dmx(name, STREAM[:600]))
        assert rig.wait(100)
        assert rig.light == picture(STREAM[:600], 400)
        for sequence in (1, 2):  # at speed, it learns where a frame ends
            rig.send(name, *dmx(name, STREAM[sequence:][:600], sequence))
        assert rig.light == picture(STREAM[2:602], 400)


@pytest.mark.parametrize(("name", "sync"), [("e131", e131_sync(77)), ("artnet", ART_SYNC)])
def test_sync_holds_frames_only_while_it_keeps_coming(name, sync):
    with Rig(E131 | ARTNET) as rig:
        assert rig.send(name, *dmx(name, grey(1), 1, sync=77))
        assert not rig.send(name, sync, *dmx(name, grey(2), 2, sync=77))
        assert not rig.send("e131", e131_sync(78))
        assert not rig.wait(200)
        assert rig.send(name, sync)
        assert rig.light == bytes([2] * 4)
        for sequence in range(3, 9):
            shown = rig.send(name, *dmx(name, grey(sequence), sequence, sync=77))
            assert shown == (sequence > (5 if name == "e131" else 7))
            rig.wait(900)


def test_e131_ignores_what_is_not_new_levels():
    with Rig(E131) as rig:
        assert rig.send("e131", e131(grey(1), sequence=5))
        stale = [e131(grey(9), sequence=sequence) for sequence in (5, 4, 242)]
        other = [e131(grey(9), 1, 6, options=0x80), e131(grey(9), 1, 7, start_code=0xDD)]
        assert not rig.send("e131", *stale, *other, e131(grey(9), 2, 8))
        assert rig.send("e131", e131(grey(2), sequence=241))
        assert rig.counts == (2, 0, 0)


def test_the_winner_rule():
    with Rig(DDP | E131 | {"serial": True}) as rig:
        assert rig.write(tpm2(grey(1)))
        assert not rig.send("ddp", ddp(grey(2)))
        assert not rig.send("e131", e131(grey(3)))
        assert rig.send("e131", e131(grey(4), cid=b"desk", priority=101))
        assert not rig.write(tpm2(grey(5)))
        assert (rig.light, rig.counts) == (bytes([4] * 4), (5, 3, 0))
        rig.send("e131", e131(b"", sequence=1, cid=b"desk", options=0x40))
        assert rig.send("ddp", ddp(b"\6\6\6"))
        assert rig.light == b"\6\0\0\0"
        rig.wait(2400)
        assert not rig.write(tpm2(grey(7)))
        rig.wait(200)
        assert rig.write(tpm2(grey(8)))


def test_art_poll_is_answered_for_each_universe():
    with Rig({"artnet": {"port": 0, "universe": 0x12FF, "slots": 510}}, 200) as rig:
        assert not rig.send("artnet", ART_POLL)
        for index, universe in enumerate((0x12FF, 0x1300), 1):
            reply = rig.udp.recv(999)
            assert len(reply) == 239
            assert reply[:16] == b"Art-Net\0\0\x21\x7f\0\0\1" + struct.pack("<H", 6454)
            assert reply[18] << 8 | reply[19] << 4 | reply[190] == universe
            assert reply[26:33] == reply[44:51] == b"Wall ?\0"
            assert (reply[172:175], reply[211]) == (b"\0\1\x80", index)


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("name", ["ddp", "e131", "artnet"])
def test_fuzz(name, depth):
    rng = random.Random(name)
    seeds = {
        "ddp": [ddp(STREAM[:60]), ddp(STREAM[:9], 595, kind=0x1B), ddp(b"", flags=0x50)],
        "e131": [e131(STREAM[:20]), e131(STREAM[:512], 2, sync=9), e131_sync(9)],
        "artnet": [artnet(STREAM[:21]), artnet(STREAM[:512], 1), ART_SYNC, ART_POLL],
    }[name]
    with Rig(DDP | E131 | ARTNET, 200, depth) as rig:
        for _ in range(1000):
            packet = bytearray(rng.choice(seeds))
            for _ in range(rng.randrange(4)):
                packet[rng.randrange(min(len(packet), 126))] = rng.choice(
                    [0, 255, *rng.randbytes(2)]
                )
            rig.send(name, packet[: rng.choice([None, rng.randrange(len(packet))])])
        assert rig.status.bad > 200
        rig.wait(4100)
        assert rig.send(name, *([ddp(STREAM)] if name == "ddp" else dmx(name, STREAM)))
        assert rig.light == picture(STREAM, 200, depth)


def test_a_port_in_use_leaves_the_others_working():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        with Rig({"ddp": {"port": port}} | E131) as rig:
            assert rig.problem == f"ddp is off: UDP port {port} is in use"
            assert rig.send("e131", e131(grey(1)))


@pytest.fixture
def secrets(tmp_path, monkeypatch):
    """In place of /wifi.json. A patch of the module that reads it would be unloaded with it."""

    def open_on_board(name, *arguments, **options):
        return open_on_pc(path if name == "/wifi.json" else name, *arguments, **options)

    path, open_on_pc = tmp_path / "wifi.json", open
    monkeypatch.setattr("builtins.open", open_on_board)
    return path


@pytest.fixture
def socket_calls(monkeypatch):
    """Records what the firmware asks of its sockets, and lets none of it leave loopback."""
    calls = []

    class Recorder(socket.socket):
        def bind(self, address):
            calls.append(address[0])
            super().bind(("127.0.0.1", address[1]))

        def setsockopt(self, level, option, value):
            assert (level, option) == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP)
            calls.append((socket.inet_ntoa(value[:4]), socket.inet_ntoa(value[4:])))

    module = type(socket)("socket")
    vars(module).update(vars(socket), socket=Recorder)
    monkeypatch.setitem(sys.modules, "socket", module)
    return calls


def test_the_virtual_board_stays_on_loopback(socket_calls):
    with Rig(DDP | E131 | ARTNET) as rig:
        rig.send("e131", e131(grey(1), sync=9))
        rig.wait(100)
        assert (socket_calls, rig.problem) == (["127.0.0.1"] * 3, None)


def test_a_real_board_reconnects_and_joins_its_groups_again(secrets, socket_calls, monkeypatch):
    secrets.write_text(json.dumps({"format": 1, "ssid": "home", "password": "hunter22"}))
    monkeypatch.setattr(network.WLAN, "ifconfig", lambda _: ("192.0.2.7",))
    groups = [(f"239.255.{group}", "192.0.2.7") for group in ("0.1", "0.2", "1.44")]
    with Rig(E131 | {"serial": True}, 200) as rig:
        rig.send("e131", e131(grey(1), sync=300))
        rig.wait(2600)
        assert socket_calls == ["0.0.0.0", *groups]
        network.drop()
        rig.wait(100)
        assert (rig.problem, rig.report()["address"]) == ("Wi-Fi is not connected", None)
        assert rig.write(tpm2(grey(2)))
        network.restore()
        rig.wait(15_100)
        assert (rig.problem, socket_calls[4:]) == (None, groups)
        assert rig.report()["address"] == "192.0.2.7"


@pytest.mark.parametrize(
    "text",
    [
        None,
        '{"format": 1, "ssid": "home", "password": "hunter22"',
        '{"format": 2, "ssid": "home", "password": "hunter22"}',
        '{"format": 1, "ssid": "home", "password": ["hunter22"]}',
        '{"format": 1, "password": "hunter22"}',
        '"hunter22"',
    ],
)
def test_bad_secrets_are_named_and_never_quoted(text, secrets, monkeypatch, capsys):
    if text:
        secrets.write_text(text)
    monkeypatch.setattr(network.WLAN, "isconnected", lambda _: False)
    with Rig(DDP | {"serial": True}) as rig:
        assert "/wifi.json" in rig.problem and ("missing" in rig.problem) == (text is None)
        assert "hunter22" not in rig.problem
        assert (rig.status.ports, capsys.readouterr().out) == ({}, "")
        assert rig.write(tpm2(grey(2)))


def test_a_board_without_a_radio_carries_on(monkeypatch):
    monkeypatch.delattr(sys.modules["network"], "WLAN")
    monkeypatch.setitem(sys.modules, "socket", None)
    monkeypatch.delitem(sys.modules, "backlit_controller.features.udp")
    monkeypatch.setattr(features, "udp", features.udp)  # to be put back
    with Rig(DDP | {"serial": True}) as rig:
        assert rig.problem == "network inputs are off: this board has no Wi-Fi"
        assert rig.write(tpm2(grey(2)))
