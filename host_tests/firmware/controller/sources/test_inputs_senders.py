"""Real senders against `backlit sim`, on real MicroPython."""

import socket

import pytest
import sacn
import serial
from stupidArtnet import StupidArtnet

from rigs.inputs import BARE_HOST
from rigs.packets import ART_POLL, adalight, awa, ddp, ledfx, tpm2
from rigs.support import Sim, board_file, eventually, micropython, run_on_micropython

pytestmark = pytest.mark.slow

ZONES = 384
LIT = [zone for zone in range(ZONES) if zone % 7 == 0]
STREAM = bytes(
    255 * (zone in LIT and zone % 3 == part) for zone in range(ZONES) for part in range(3)
)
UNIVERSES = [STREAM[at : at + 510] for at in range(0, len(STREAM), 510)]


def sim_with(**inputs):
    micropython()
    return Sim(board_file(inputs=inputs, controller={"hold_s": 3600}))


def assert_shows_the_stream(sim, source, frames):
    status = eventually(
        lambda: (now := sim.status())["received"] >= frames and now["source"] and now
    )
    assert (status["source"], status["bad"]) == (source, 0)
    eventually(lambda: sim.status()["current_ma"] > 0)
    last = sim.stop()
    assert last["violations"] == []
    assert [zone for zone, duty in enumerate(last["light"]) if duty] == LIT


@pytest.mark.parametrize("line", [True, {"uart": 1, "rx": 5, "tx": 4}], ids=["usb", "uart"])
def test_pyserial(line):
    with sim_with(serial=line) as sim:
        with serial.Serial(sim.listening["serial"]) as port:
            other = b"\x03" * len(STREAM)
            port.write(tpm2(other) + adalight(other) + ledfx(other) + awa(STREAM))
        assert_shows_the_stream(sim, "awa", 4)


def test_sacn(monkeypatch):
    with sim_with(e131={"port": 0}) as sim:
        monkeypatch.setattr("sacn.sending.sender_socket_udp.DEFAULT_PORT", sim.listening["e131"])
        sender = sacn.sACNsender(bind_address="127.0.0.1", bind_port=0, universeDiscovery=False)
        for universe, slots in enumerate(UNIVERSES, 1):
            sender.activate_output(universe)
            sender[universe].multicast = False
            sender[universe].destination = "127.0.0.1"
            sender[universe].dmx_data = tuple(slots)
        sender.start()
        try:
            assert_shows_the_stream(sim, "e131", 2)
        finally:
            sender.stop()


def test_stupid_artnet_with_sync_and_a_poll():
    with sim_with(artnet={"port": 0}) as sim:
        port = sim.listening["artnet"]
        senders = [StupidArtnet("127.0.0.1", n, 510, port=port) for n in range(len(UNIVERSES))]
        for parts in ([b"\xff" * 510] * 3, UNIVERSES):
            for sender, slots in zip(senders, parts, strict=True):
                sender.set(bytearray(slots.ljust(510, b"\0")))
                sender.show()
            senders[0].send_artsync()
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as desk:
            desk.settimeout(30)
            desk.sendto(ART_POLL, ("127.0.0.1", port))
            replies = [desk.recv(999) for _ in UNIVERSES]
        assert [(len(reply), reply[190]) for reply in replies] == [(239, 0), (239, 1), (239, 2)]
        name = board_file()["name"].encode()
        assert replies[0][10:14] + replies[0][26:44] == b"\x7f\0\0\1" + name[:17] + b"\0"
        assert_shows_the_stream(sim, "artnet", 2)


def test_ddp():
    with sim_with(ddp={"port": 0}) as sim, socket.socket(type=socket.SOCK_DGRAM) as sender:
        far = ddp(b"\xff" * 9, 0xFFFFFFF0, push=False)
        for packet in (far, ddp(STREAM[:700], push=False), ddp(STREAM[700:], 700)):
            sender.sendto(packet, ("127.0.0.1", sim.listening["ddp"]))
        assert_shows_the_stream(sim, "ddp", 1)


def test_idle_network_inputs_allocate_nothing():
    printed = run_on_micropython(
        BARE_HOST
        + """
import micropython, time
options = {"port": 0, "universe": 1, "slots": 510}
wanted = {"ddp": options, "e131": options, "artnet": options}
host = bare_host(wanted, 2, 2)
inputs, status = host.frames, host.status
def run():
    inputs.poll()
    micropython.heap_lock()
    for _ in range(100):
        inputs.poll()
        host.chores[0](time.ticks_ms())
        time.sleep_ms(1)
    micropython.heap_unlock()
run()
print(len(status.ports), status.problem(None))
"""
    )
    assert printed.split() == ["3", "None"]
