"""The controller on a Pico W's own Wi-Fi driver and IP stack, in a network that is only a model.

One boot serves all tests of an image, since the start is what takes the time.
"""

import json
from ipaddress import IPv4Address

import pytest
import serial

from backlit_tools.deploy import bundle
from backlit_tools.link import control
from backlit_tools.virtual import wiring
from rigs.benches import KINDS, RUNNING, load
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_24, PICO_W_1_27
from rigs.packets import ART_POLL, DDP_STATUS_QUERY, artnet, ddp, e131

pytestmark = needs_emulator

PIXELS, HALF = 288, 144  # in two universes
DDP, E131, ARTNET = 4048, 5568, 6454
GROUPS = ["239.255.0.1", "239.255.0.2"]
BOARD = {
    "format": 1,
    "name": "Wall",
    "mcu": "rp2040",
    "chips": [KINDS["ape5035"].entry | {"devices": 3}],
    "vsync": RUNNING,  # by PIO, and frames by DMA: the radio uses both too
    "panel": {"width": PIXELS, "height": 1},
    "inputs": {"ddp": True, "e131": {"slots": 3 * HALF}, "artnet": {"slots": 3 * HALF}},
}


class PicoW:
    def __init__(self, pico, circuit, image):
        self.pico, self.network, self.circuit = pico, pico.network, circuit
        self.queue_limit = 1 if "v1.24" in image.name else 4
        self._frames = 0

    def status(self):
        with serial.Serial(self.pico.port) as port:
            return control.ask(port, {}, timeout_s=120)

    def traces(self):
        return {trace["cause"]: trace for trace in self.status()["not_shown"]}

    def send(self, port, packets, to=(None, None), gap_s=0.02):
        """With no gap, all reach the radio before the CPU runs again."""
        for packet, address in zip(packets, to, strict=False):
            with self.pico.lock:
                self.network.send(packet, port, address)
                if gap_s:
                    self.pico.run_for(gap_s)

    def new_frame(self):
        """Two lit pixels that no earlier frame had, and the two halves that carry them."""
        self._frames += 1
        half = bytes(3 * self._frames) + b"\xff" * 3 + bytes(3 * (HALF - self._frames - 1))
        return [self._frames, HALF + self._frames], half

    def await_lit(self, pixels):
        def lit():
            return [index for index, level in enumerate(self.circuit.light()) if level]

        wait_until(self.pico, lambda: lit() == pixels, 0.5)
        assert self.circuit.violations == []

    def show_ddp(self, **options):
        pixels, half = self.new_frame()
        self.send(DDP, [ddp(half, push=False), ddp(half, len(half))], **options)
        return pixels

    def show_multicast(self):
        pixels, half = self.new_frame()
        packets = [e131(half, universe, self._frames) for universe in (1, 2)]
        self.send(E131, packets, GROUPS)
        self.await_lit(pixels)

    def await_groups(self, seconds):
        wait_until(self.pico, lambda: self.network.groups >= set(GROUPS), seconds)

    def try_each_way(self):
        for _ in range(2):
            self.pico.jump_ticks(15)
            self.pico.run_for(0.15)

    def replies_to(self, query, port, count, to=None):
        with self.pico.lock:
            self.network.received.clear()
            self.network.send(query, port, to, from_port=port)

        def replies():
            return [each for each in self.network.received if each.source[1] == port]

        wait_until(self.pico, lambda: len(replies()) >= count, 0.5)
        assert {each.destination for each in replies()} == {("192.0.2.1", port)}
        return [each.data for each in replies()]


@pytest.fixture(scope="module", params=[PICO_W_1_27, PICO_W_1_24])
def booted(request):
    config = load(BOARD)
    circuit = wiring.wire(config)
    secrets = {"wifi.json": b'{"ssid": "backlit", "password": "emulated"}'}
    files = bundle.files(config, "armv6m") | secrets
    with boot(circuit, files, library=False, image=request.param) as pico:
        board = PicoW(pico, circuit, request.param)
        board.await_groups(10)
        yield board


@pytest.fixture
def board(booted):
    booted.pico.jump_ticks(3)  # the last test's sender gives up the panel
    return booted


def test_it_joins_and_tells_its_address(board):
    status = board.status()
    assert (status["address"], status["problem"]) == (board.network.board_address, None)


def test_discovery(board):
    (reply,) = board.replies_to(DDP_STATUS_QUERY, DDP, 1)
    assert json.loads(reply[10:])["status"]["mod"] == "Wall"
    replies = board.replies_to(ART_POLL, ARTNET, 2, to="255.255.255.255")
    address = IPv4Address(board.network.board_address).packed
    assert [(each[10:14], each[26:31], each[190]) for each in replies] == [
        (address, b"Wall\0", universe) for universe in (0, 1)
    ]


def test_art_net(board):
    pixels, half = board.new_frame()
    board.send(ARTNET, [artnet(half, 0), artnet(half, 1)])
    board.await_lit(pixels)


def test_e131_by_multicast(board):
    board.show_multicast()


def test_ddp_and_two_datagrams_that_come_together(board):
    board.await_lit(board.show_ddp())
    assert "queue_full" not in board.traces()
    with board.pico.lock:
        pixels = board.show_ddp(gap_s=0)
    board.pico.run_for(0.05)
    if board.queue_limit > 1:
        board.await_lit(pixels)
    board.await_lit(board.show_ddp())
    trace = board.traces().get("queue_full")
    if board.queue_limit > 1:
        assert trace is None
    else:
        assert (trace["input"], trace["count"]) == ("ddp", 1)
        assert "before MicroPython 1.26" in trace["why"]


def test_a_burst_that_is_longer_than_the_queue_is_counted(board):
    before = board.traces().get("queue_full", {"count": 0})["count"]
    with board.pico.lock:
        for part in range(6):
            board.network.send(ddp(bytes(HALF), part * HALF, push=part == 5), DDP)
    board.pico.run_for(0.05)
    board.await_lit(board.show_ddp())
    trace = board.traces()["queue_full"]
    assert (trace["count"], trace["value"]) == (before + 1, board.queue_limit)


def test_it_regains_a_lost_link_under_a_new_address(board):
    pico, network = board.pico, board.network
    with pico.lock:
        network.switch_off()
    pico.run_for(0.1)  # in which the first try fails
    status = board.status()
    assert status["address"] is None and "no such network" in status["problem"]
    with pico.lock:
        network.in_range, network.board_address = True, "192.0.2.77"
        password, network.password = network.password, "another"
    board.try_each_way()
    assert board.status()["problem"] == "Wi-Fi is not connected: the password is wrong"
    with pico.lock:
        assert not network.groups
        network.password = password
    board.try_each_way()
    board.await_groups(3)
    pico.run_for(0.05)
    status = board.status()
    assert (status["address"], status["problem"]) == ("192.0.2.77", None)
    board.show_multicast()
    pico.jump_ticks(3)
    board.await_lit(board.show_ddp())


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_wpa3_on_channel_13_and_the_time_by_name_beside_three_inputs(image):
    config = load(
        BOARD | {"panel": {"width": 36, "height": 8}, "scenes": [{"clock": "%M"}]}
        | {"time": {"ntp": "time.invalid"}}
    )  # fmt: skip
    circuit = wiring.wire(config)
    secrets = {"wifi.json": b'{"ssid": "backlit", "password": "emulated", "country": "DE"}'}
    files = bundle.files(config, "armv6m") | secrets
    pico = boot(circuit, files, library=False, image=image)
    network = pico.network
    network.channel, network.wpa3 = 13, True

    def answer(port, make):
        def asked():
            return [each for each in network.received if each.destination[1] == port]

        wait_until(pico, asked, 3)
        with pico.lock:
            network.send(make(asked()[0].data), asked()[0].source[1], from_port=port)

    with pico:
        board = PicoW(pico, circuit, image)
        wait_until(pico, lambda: any(circuit.light()), 10)
        pico.run_for(0.15)
        pico.jump_ticks(3)
        record = bytes.fromhex("c00c 0001 0001 0000003c 0004 c0000201")
        answer(53, lambda asked: asked[:2] + b"\x81\x80\0\1\0\1\0\0\0\0" + asked[12:] + record)
        in_2030 = (4_102_444_800).to_bytes(4) + bytes(4)
        answer(123, lambda asked: b"\x24\2" + bytes(22) + asked[40:] + 2 * in_2030)
        pico.run_for(0.4)
        status = board.status()
    assert (status["problem"], status["bad"], status["not_shown"]) == (None, 0, [])
    assert status["time"]["problem"] is None, status
    assert (status["time"]["set_by"], status["time"]["local"][:10]) == ("ntp", "2030-01-01")
