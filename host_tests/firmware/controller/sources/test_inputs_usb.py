"""The second USB port, on a USBDevice that ends its transfers as TinyUSB does."""

import json
import random
import time
from collections import deque
from types import SimpleNamespace

import machine
import pytest

from backlit_tools import boards, cautions
from backlit_tools.deploy import bundle
from rigs import packets
from rigs.benches import load
from rigs.inputs import Rig
from rigs.packets import command, tpm2
from rigs.support import board_file

pytestmark = pytest.mark.slow

USB = {"usb": True}
OUT, IN = 0x04, 0x84


class Device:
    """The host's writes go in packets of 64 bytes, with no empty one after a full one."""

    BUILTIN_DEFAULT = SimpleNamespace(
        itf_max=2, ep_max=3, str_max=5, desc_dev=b"", desc_cfg=bytes([9, 2, 9, 0, 2, 1, 0, 128, 0])
    )

    def __init__(self):
        self.is_active, self.enumerations, self.reads = False, 0, True
        self.packets, self.transfers, self.filled, self.heard = deque(), {}, 0, []
        # As on rp2 from 1.29: the packet after a short one opens the next transfer, and ends none.
        self.double_buffers, self.early = False, b""

    def config(self, _device, _configuration, _strings, **callbacks):
        self.on = SimpleNamespace(**callbacks)

    def active(self, value=None):
        if value:
            self.is_active = True
            self.enumerate()
        return self.is_active

    def enumerate(self):
        self.enumerations += 1
        self.transfers, self.filled = {}, 0
        self.on.reset_cb()
        self.on.open_itf_cb(b"")

    def submit_xfer(self, endpoint, buffer):
        assert endpoint not in self.transfers
        self.transfers[endpoint] = buffer
        if endpoint == OUT:
            self.store(buffer, self.early)
            self.early = b""
        return True

    def store(self, buffer, packet):
        """Whole, even if it passes the end of what was submitted."""
        memoryview(buffer.obj)[self.filled : self.filled + len(packet)] = packet
        self.filled += len(packet)

    def clear_halt(self, endpoint):
        return self.on.control_xfer_cb(1, bytes([2, 1, 0, 0, endpoint, 0, 0, 0]))

    def write(self, data):
        self.packets.extend([data[at : at + 64] for at in range(0, len(data), 64)] or [b""])

    def carry(self, most=1000):
        for _ in range(most):
            if self.packets and OUT in self.transfers:
                packet, buffer = self.packets.popleft(), self.transfers[OUT]
                self.store(buffer, packet)
                if len(packet) < 64 or self.filled >= len(buffer):
                    if self.double_buffers and self.packets and self.filled <= len(buffer) - 64:
                        self.early = self.packets.popleft()
                    count, self.filled = self.filled, 0
                    del self.transfers[OUT]
                    self.on.xfer_cb(OUT, 0, count)
        while self.reads and IN in self.transfers:
            self.heard.append(self.transfers.pop(IN))
            self.on.xfer_cb(IN, 0, len(self.heard[-1]))


@pytest.fixture
def device(monkeypatch):
    device = Device()
    monkeypatch.setattr(machine, "USBDevice", lambda: device, raising=False)
    from backlit.ports import usb_serial

    monkeypatch.setattr(usb_serial, "USBDevice", lambda: device)
    monkeypatch.setattr(usb_serial, "_port", None)
    at_once = SimpleNamespace(schedule=lambda call, given: call(given))
    monkeypatch.setattr(usb_serial, "micropython", at_once)
    return device


@pytest.fixture
def rp2_device(device, monkeypatch):
    monkeypatch.setattr("backlit.ports.usb_serial.sys", SimpleNamespace(platform="rp2"))
    device.double_buffers = True
    return device


def deliver(rig, device, *writes, at_a_time=1000):
    """Until all is in, and for 3 ms more. Returns each frame that the loop would have shown."""
    for write in writes:
        device.write(write)
    shown, polls_left = [], 10
    while polls_left:
        polls_left = 10 if device.packets else polls_left - 1
        device.carry(at_a_time)
        time.sleep_us(300)
        if rig.inputs.poll():
            shown.append(rig.light)
    return shown


def noise(count, seed=0):
    return random.Random(seed).randbytes(count)


@pytest.mark.parametrize("length", [6, 63, 64, 65, 128, 1536, 1541, 2047, 2048, 2049, 4096])
def test_a_packet_of_any_length_is_shown_without_a_byte_after_it(device, length):
    with Rig(USB, pixels=length - 5) as rig:
        for seed in range(3):
            pixels = noise(length - 5, seed)
            assert deliver(rig, device, tpm2(pixels)) == [pixels]
        assert (rig.counts, rig.status.source) == ((3, 0, 0), "tpm2")


@pytest.mark.parametrize(("most_behind", "levels"), [(0, [2]), (4, [1, 2, 3, 4, 6])])
def test_only_a_few_frames_in_a_row_are_shown_with_the_next_in(device, most_behind, levels):
    with Rig(USB, pixels=4) as rig:
        rig.first_source._most_behind, shown = most_behind, []
        for level in range(1, 10):
            device.write(tpm2(bytes([level] * 4)))
        for _ in levels:
            device.carry(1000)
            assert rig.inputs.poll()
            shown.append(rig.light[0])
        assert shown == levels


@pytest.mark.parametrize("wrap", [tpm2, packets.adalight, packets.ledfx, packets.awa])
@pytest.mark.parametrize("seed", range(4))
def test_frames_arrive_in_any_pieces(device, wrap, seed):
    pick = random.Random(seed)
    frames = [noise(300, seed + n) for n in range(8)]
    stream, writes = b"".join(map(wrap, frames)), []
    while stream:
        size = pick.choice([0, 1, 5, 61, 63, 64, 64, 128, 305, 320])
        writes, stream = [*writes, stream[:size]], stream[size:]
    with Rig(USB, pixels=100, depth=3) as rig:
        shown = deliver(rig, device, *writes, at_a_time=seed + 1)
        assert shown == [frame for frame in frames if frame in shown] and shown[-1] == frames[-1]
        assert rig.counts == (8, 8 - len(shown), 0)


@pytest.mark.parametrize("length", [6, 9, 59, 60, 61, 63, 64])
@pytest.mark.parametrize("then", [64, 70, 192, 2048, 4096])
def test_a_short_packet_that_ends_no_transfer_is_shown_and_so_is_the_next(rp2_device, length, then):
    small, large = noise(length - 5), b"\x80" * (then - 5)
    with Rig(USB, pixels=len(small)) as rig:
        assert deliver(rig, rp2_device, tpm2(bytes(len(small))), tpm2(small))[-1] == small
        assert deliver(rig, rp2_device, tpm2(large)) == [large[: len(small)]]
        assert (rig.counts[0], rig.counts[2]) == (3, 0)


@pytest.mark.parametrize("seed", range(12))
def test_frames_arrive_in_any_pieces_with_double_buffering(rp2_device, seed):
    pick = random.Random(seed)
    frames = [noise(2700, seed + n) for n in range(4)]
    stream, writes = b"".join(map(tpm2, frames)), []
    while stream:
        size = pick.choice([0, 1, 5, 61, 63, 64, 128, 2112])
        writes, stream = [*writes, stream[:size]], stream[size:]
    with Rig(USB, pixels=900, depth=3) as rig:
        assert deliver(rig, rp2_device, *writes, at_a_time=seed + 1) == frames


@pytest.mark.parametrize(("buffer_control", "enumerations"), [(0, 2), (0x440, 1)])
def test_a_clear_halt_that_drops_the_transfer_is_survived(
    rp2_device, monkeypatch, buffer_control, enumerations
):
    monkeypatch.setattr(machine, "mem32", {0x501000A4: buffer_control}, raising=False)
    with Rig(USB) as rig:
        rp2_device.clear_halt(IN)  # where nothing is under way
        assert rp2_device.clear_halt(OUT) is False  # TinyUSB answers it
        assert rp2_device.enumerations == enumerations
        assert deliver(rig, rp2_device, tpm2(b"abcd")) == [b"abcd"]


def test_a_whole_packet_never_goes_through_the_parser(device):
    """Not even if its transfer ends in the middle of a poll, as it does at 480 Hz."""
    with Rig(USB, pixels=100) as rig:
        source = rig.first_source
        peek = source._peek

        def peek_too_early():
            count = peek()
            device.carry()
            return count

        source._peek, source._parser.feed = peek_too_early, pytest.fail
        device.write(tpm2(noise(100)))
        assert [rig.inputs.poll(), rig.inputs.poll()] == [False, True]
        assert rig.light == noise(100)


@pytest.mark.parametrize("at", [0, 1, 3, -1])
def test_a_packet_of_the_right_length_is_still_checked(device, at):
    wrong = bytearray(tpm2(b"\x80" * 100))
    wrong[at] ^= 4
    with Rig(USB, pixels=100) as rig:
        assert deliver(rig, device, wrong) == []
        assert deliver(rig, device, tpm2(noise(100))) == [noise(100)]
        assert rig.counts == (1, 0, 1)


def test_a_pause_cuts_a_frame_off_if_it_is_the_senders_and_not_the_loops(device):
    packet = tpm2(noise(187))
    with Rig(USB, pixels=187) as rig:
        deliver(rig, device, packet[:64])
        device.write(packet[64:])
        device.carry()
        time.sleep_ms(150)
        assert deliver(rig, device) == [noise(187)]
        deliver(rig, device, packet[:64])
        rig.wait(150)
        assert (rig.counts, list(rig.traces)) == ((1, 0, 1), ["cut_off"])


def test_a_host_that_is_kept_waiting_has_its_newest_frame_shown(device):
    with Rig(USB) as rig:
        shown = deliver(rig, device, tpm2(b"aaaa"), tpm2(b"bbbb"))
        assert (shown, rig.counts) == ([b"bbbb"], (2, 1, 0))


def test_a_frame_that_ends_while_the_last_is_taken_does_not_replace_it(device):
    with Rig(USB) as rig:
        source = rig.first_source
        finish = source._finish
        source._finish = lambda *frame: (finish(*frame), device.carry())
        shown = deliver(rig, device, tpm2(b"aaaa"), tpm2(b"bbbb"), at_a_time=1)
        assert (shown, rig.counts) == ([b"aaaa", b"bbbb"], (2, 0, 0))


@pytest.mark.parametrize("length", [63, 64, 128])
def test_an_answer_goes_to_the_port_that_asked_and_ends_in_a_short_packet(device, length):
    text = "x" * (length - len('backlit {"got": {"a": ""}}\n'))
    with Rig(USB) as rig:
        deliver(rig, device, command(json.dumps({"a": text})))
        assert b"".join(device.heard) == b'backlit {"got": {"a": "%s"}}\n' % text.encode()
        assert len(device.heard[-1]) % 64 or not device.heard[-1]
        with pytest.raises(BlockingIOError):
            rig.line.recv(1)


def test_a_host_that_never_reads_holds_nothing_up(device):
    device.reads = False
    with Rig(USB) as rig:
        assert deliver(rig, device, *[command("{}")] * 20, tpm2(b"abcd")) == [b"abcd"]
        device.reads = True
        device.carry()
        assert len(device.heard) == 4


def test_frames_go_on_after_a_bus_reset_in_the_middle_of_one(device):
    with Rig(USB, pixels=100) as rig:
        deliver(rig, device, tpm2(noise(100))[:64])
        device.enumerate()
        assert deliver(rig, device, tpm2(noise(100, 1))) == [noise(100, 1)]


def test_a_second_run_keeps_the_board_on_the_bus_and_shows_nothing_stale(device):
    with Rig(USB):
        pass
    device.write(tpm2(b"old!"))
    device.carry()
    with Rig(USB) as rig:
        assert deliver(rig, device) == []
        assert deliver(rig, device, tpm2(b"new!")) == [b"new!"]
    assert device.enumerations == 1


def test_the_console_takes_frames_only_if_serial_says_so(device):
    with Rig(USB) as rig:
        assert not rig.write(tpm2(b"abcd")) and "serial_off" in rig.traces
    with Rig(USB | {"serial": True}) as rig:
        assert rig.write(tpm2(b"abcd"))
        assert deliver(rig, device, tpm2(b"efgh")) == [] and "outranked" in rig.traces


def test_without_usbdevice_the_console_stands_in():
    with Rig(USB) as rig:
        assert rig.write(tpm2(b"abcd")) and rig.light == b"abcd"
        assert "no machine.USBDevice" in rig.problem


@pytest.mark.parametrize(
    ("release", "adds_port"), [((1, 25, 0), 0), ((1, 26, 1), 0), ((1, 27, 0), 1)]
)
def test_an_esp32_adds_no_port_if_usb_would_not_come_back(device, monkeypatch, release, adds_port):
    board = SimpleNamespace(platform="esp32", implementation=SimpleNamespace(version=release))
    monkeypatch.setattr("backlit_controller.features.usb.sys", board)
    with Rig(USB) as rig:
        assert (device.enumerations, bool(rig.write(tpm2(b"abcd")))) == (adds_port, not adds_port)
        assert adds_port or "before MicroPython 1.27" in rig.problem


def test_another_programs_usb_device_is_left_alone(device):
    device.is_active = True
    with Rig(USB) as rig:
        assert rig.write(tpm2(b"abcd")) and "another program" in rig.problem
    assert device.enumerations == 0


def test_the_key_is_true_or_false():
    assert "usb" not in load(board_file(inputs={"usb": False}))["inputs"]
    with pytest.raises(ValueError, match=r"inputs\.usb.*true or false"):
        load(board_file(inputs={"usb": {"baud": 9600}}))


@pytest.mark.parametrize(
    ("name", "usb", "installed"),
    [("pico_ape5035", True, True), ("pico_ape5035", False, False), ("esp32_ape5035", True, False)],
)
def test_only_a_board_that_can_use_it_installs_it(name, usb, installed):
    path, config = boards.load(name)
    config["inputs"] |= {"usb": True} if usb else {}
    assert ("backlit.ports.usb_serial" in bundle.needed(config)) == installed
    warned = any("inputs.usb" in text for text in cautions.about(path, config))
    assert warned == (usb and not installed)
