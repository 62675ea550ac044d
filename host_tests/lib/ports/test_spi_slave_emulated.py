"""The SPI slave's PIO program and DMA, driven edge by edge on the emulated RP2040."""

import ast

import pytest

from backlit_tools.virtual import wiring
from rigs.benches import KINDS, load
from rigs.emulated import boot, needs_emulator, wait_until

pytestmark = needs_emulator

MOSI, SCK, CS = 10, 11, 12
SIZE = 24
DATA = bytes(range(1, 250, 7))
LISTEN = f"""
from backlit.ports.rp2_spi_slave import SpiSlave
buffers = [bytearray({SIZE} + 4) for _ in range(4)]
lengths, count = [0] * 3, 0
def on_end(bits):
    global count
    lengths[count] = bits
    count += 1
    return buffers[count]
slave = SpiSlave({MOSI}, {SCK}, {CS}, %d, {SIZE}, on_end, buffers[0])
"""


class Link:
    def __init__(self, pico, circuit):
        self.pico, self.circuit, self.video = pico, circuit, circuit.video

    def listen(self, mode=0, hz=12_000_000):
        with self.pico.lock:
            self.video.layout["mode"], self.video.spi_hz = mode, hz
            self.circuit.drive(SCK, mode >> 1)
        self.pico.exec(LISTEN % mode)

    def send(self, data, bits=None):
        with self.pico.lock:
            self.video.send(data, bits)
        self.settle(self.video.end_ns)

    def drive(self, *steps):
        for pin, level in steps:
            with self.pico.lock:
                self.circuit.drive(pin, level)
            self.settle(self.pico.now_ns)

    def settle(self, after_ns):
        wait_until(self.pico, lambda: self.pico.now_ns > after_ns + 400_000)

    def heard(self):
        """The length of each transfer and its stored bytes. No buffer may have overrun."""
        source = "slave.close(); print((lengths[:count], [bytes(each) for each in buffers]))"
        lengths, buffers = ast.literal_eval(self.pico.exec(source))
        assert not any(any(buffer[SIZE:]) for buffer in buffers)
        return [(bits, data[:SIZE]) for bits, data in zip(lengths, buffers, strict=False)]


@pytest.fixture(scope="module")
def link():
    zones = {"mosi": MOSI, "sck": SCK, "cs": CS, "layout": {"bits": 8}}
    board = {"format": 1, "mcu": "rp2040", "chips": [KINDS["ap4201"].entry]}
    config = load(board | {"panel": {"width": 4, "height": 1}, "inputs": {"zones": zones}})
    circuit = wiring.wire(config)
    with boot(circuit) as pico:
        yield Link(pico, circuit)


@pytest.mark.parametrize("hz", [1_000_000, 12_000_000])
@pytest.mark.parametrize("mode", range(4))
def test_each_mode_stores_the_first_bytes_and_counts_all_bits(link, mode, hz):
    link.listen(mode, hz)
    link.send(DATA[:SIZE])
    link.send(DATA[::-1])
    assert link.heard() == [(8 * SIZE, DATA[:SIZE]), (8 * len(DATA), DATA[::-1][:SIZE])]


@pytest.mark.parametrize("bits", [3, 8 * SIZE - 1, 8 * SIZE + 1, 40_000])
def test_a_transfer_of_any_length_leaves_the_next_in_step(link, bits):
    link.listen()
    link.send(b"\xff" * 5000, bits)
    link.send(DATA[:SIZE])
    (first, _), second = link.heard()
    assert first == bits and second == (8 * SIZE, DATA[:SIZE])


def test_a_clock_for_another_device_is_ignored(link):
    link.listen()
    link.drive((SCK, 1), (SCK, 0))
    link.send(DATA[:SIZE])
    link.drive((SCK, 1), (SCK, 0), (SCK, 1), (SCK, 0))
    link.send(DATA[:SIZE])
    assert link.heard() == [(8 * SIZE, DATA[:SIZE])] * 2


def test_a_transfer_that_was_under_way_at_the_start_is_not_taken(link):
    link.drive((CS, 0))
    link.listen()
    link.drive((SCK, 1), (SCK, 0), (CS, 1))
    link.send(DATA[:SIZE])
    (first, _), second = link.heard()
    assert first <= 0 and second == (8 * SIZE, DATA[:SIZE])


def test_a_transfer_that_ends_while_it_starts_does_not_stop_it(link):
    source = f"""
import machine, time
from backlit.ports import rp2_spi_slave
class Slow:
    Pin, mem32, enable_irq = machine.Pin, machine.mem32, staticmethod(machine.enable_irq)
    def disable_irq():
        time.sleep_ms(3)
        return machine.disable_irq()
buffer, ends = bytearray({SIZE}), bytearray(1)
def on_end(bits):
    ends[0] += 1
    return buffer
rp2_spi_slave.machine = Slow
slave = rp2_spi_slave.SpiSlave({MOSI}, {SCK}, {CS}, 0, {SIZE}, on_end, buffer)
rp2_spi_slave.machine = machine
time.sleep_ms(5)
slave.close()
print(ends[0])
"""
    with link.pico.lock:
        link.circuit.wave(CS, 2e6, 1.5e6)
    printed = link.pico.exec(source)
    link.drive((CS, 1))
    assert printed.strip() in ("2", "3", "4")


def test_an_interrupt_that_raised_is_armed_again(link):
    link.listen()
    link.pico.exec("count = None")
    link.send(DATA[:SIZE])
    link.send(DATA[:SIZE])
    link.pico.exec("count = 0; slave.keep_armed()")
    link.send(DATA[:SIZE])
    link.pico.exec("slave.keep_armed()")
    link.send(DATA[::-1][:SIZE])
    (first, _), second = link.heard()
    assert first == -1 and second == (8 * SIZE, DATA[::-1][:SIZE])


def test_it_starts_again_after_a_soft_reset_that_left_its_dma_running(link):
    link.listen()
    # What a soft reset does before MicroPython 1.27, whose `close` was the first to abort.
    link.pico.exec("slave.cs.irq(None); slave._sm.active(0); slave._dma.close()")
    link.pico.exec(LISTEN % 0, timeout_s=0.2)
    link.send(DATA[:SIZE])
    assert link.heard() == [(8 * SIZE, DATA[:SIZE])]
