"""Background SPI transfers on stock firmware, seen from the wires."""

from dataclasses import dataclass, field
from itertools import pairwise

import pytest

from backlit_tools.errors import Failure
from backlit_tools.virtual.circuit import Circuit
from rigs.emulated import boot, mpremote, needs_emulator

pytestmark = needs_emulator

BUS = "spi = SPI(0, 24_000_000, sck=18, mosi=19, miso=16)"
SETUP = f"""
import micropython, rp2, time
from machine import SPI, Pin, Signal, SoftSPI
from backlit.chips.spi import senders
from backlit.ports.rp2_dma import attach
{BUS}
cs, other_cs = Pin(17, Pin.OUT, value=1), Pin(20, Pin.OUT, value=1)
first = bytearray((bytes(range(256)) * 13)[:3108])
second = bytearray((bytes(range(255, 4, -1)) * 13)[:3108])
"""
FIRST = (bytes(range(256)) * 13)[:3108]
SECOND = (bytes(range(255, 4, -1)) * 13)[:3108]


@dataclass
class Transfer:
    cs: int
    fell_ns: int
    data: bytearray = field(default_factory=bytearray)
    last_bit_ns: int = 0
    rose_ns: int = 0


class Analyser:
    """Listens on both buses, and answers each byte with its inverse."""

    def __init__(self, circuit):
        self.circuit, self.transfers, self.stray = circuit, [], 0
        for bus in (0, 1):
            circuit.spi_twins[bus].append(self)
        for pin in (17, 20):
            circuit.watch(pin, lambda level, pin=pin: self._on_cs(pin, level), idle=1)

    def _on_cs(self, pin, level):
        if level:
            self.transfers[-1].rose_ns = self.circuit.now_ns
        else:
            self.transfers.append(Transfer(pin, self.circuit.now_ns))

    def spi_exchange(self, data, hz, mode):
        if self.transfers and not self.transfers[-1].rose_ns:
            self.transfers[-1].data += data
            self.transfers[-1].last_bit_ns = self.circuit.now_ns
        else:
            self.stray += len(data)
        return bytes(byte ^ 0xFF for byte in data)

    @property
    def seen(self):
        assert not self.stray
        assert all(transfer.rose_ns for transfer in self.transfers)
        return [(transfer.cs, transfer.data) for transfer in self.transfers]


@pytest.fixture(scope="module")
def booted():
    circuit = Circuit()
    analyser = Analyser(circuit)
    with boot(circuit) as pico:
        pico.exec(SETUP)
        yield pico, analyser


@pytest.fixture
def board(booted):
    pico, analyser = booted
    analyser.transfers.clear()
    yield booted
    pico.exec(f"for each in list(senders.values()): each.close()\n{BUS}")


@pytest.mark.parametrize("bus", ["spi", "SPI(1, 12_000_000, sck=10, mosi=11, miso=12)"])
def test_sends_what_the_blocking_write_sends(board, bus):
    pico, analyser = board
    pico.exec(f"""
spi = {bus}
cs(0); spi.write(first); cs(1)
sender = attach(spi)
sender.start(cs, first)
sender.start(other_cs, memoryview(second)[:1])
sender.start(Signal(cs), second)
sender.close()
""")
    assert analyser.seen == [(17, FIRST), (17, FIRST), (20, SECOND[:1]), (17, SECOND)]


def test_chip_select_rises_by_itself_after_the_last_bit(board):
    pico, analyser = board
    took_us = pico.exec("""
import machine
sender = attach(spi)
sender.start(cs, first)
sender.wait()
state = machine.disable_irq()
started = time.ticks_us()
sender.start(cs, second)
took_us = time.ticks_diff(time.ticks_us(), started)
while time.ticks_diff(time.ticks_us(), started) < 2000:
    pass
machine.enable_irq(state)
print(took_us)
""")
    assert analyser.seen == [(17, FIRST), (17, SECOND)]
    assert all(0 <= each.rose_ns - each.last_bit_ns < 1000 for each in analyser.transfers)
    assert int(took_us) < 500, "start() returns while the 1,036 us transfer runs"


def test_back_to_back_frames_allocate_nothing(board):
    pico, analyser = board
    pico.exec("""
def frames(sender):
    sender.start(cs, second)
    micropython.heap_lock()
    for _ in range(3):
        sender.start(cs, first)
        sender.start(cs, second)
    sender.wait()
    micropython.heap_unlock()
frames(attach(spi))
""")
    assert analyser.seen == [(17, SECOND)] + [(17, FIRST), (17, SECOND)] * 3
    assert all(a.rose_ns < b.fell_ns for a, b in pairwise(analyser.transfers))


def test_a_drivers_read_waits_for_the_transfer(board):
    pico, analyser = board
    output = pico.exec("""
from backlit.chips.spi import SpiDevice
device = SpiDevice(spi, cs)
sender = attach(spi)
for count in (4, 40):
    reply = bytearray(count)
    sender.start(cs, first)
    device.transfer(bytes(range(count)), reply)
    print(reply == bytes(255 - byte for byte in range(count)))
""")
    assert output == "True\nTrue\n"
    assert [data for _, data in analyser.seen] == [FIRST, FIRST[:4], FIRST, FIRST[:40]]


def test_channels_are_shared_counted_and_given_back(board):
    pico, _ = board
    pico.exec("""
assert attach(SoftSPI(sck=2, mosi=3, miso=4)) is None
taken = [rp2.DMA() for _ in range(10)]
assert attach(spi) is None and not senders
taken.pop().close()
sender = attach(spi)
assert sender and attach(spi) is sender and senders == {spi: sender}
sender.close()
sender.start(cs, first)
sender.close()
sender.close()
assert not senders and cs()
for channel in taken + [rp2.DMA() for _ in range(3)]:
    channel.close()
""")


def test_a_stalled_transfer_is_an_error_and_the_next_one_works(board):
    pico, analyser = board
    pico.exec("sender = attach(spi)")
    with pytest.raises(Failure, match="stalled"):
        pico.exec("sender.start(cs, first); sender._feed.active(0); sender.wait()")
    pico.exec("sender.start(cs, second); sender.wait()")
    (_, cut_short), (_, whole) = analyser.seen
    assert (len(cut_short) < len(FIRST), whole) == (True, SECOND)


def test_a_soft_reset_in_a_transfer_leaves_the_bus_usable(board):
    pico, analyser = board
    pico.exec("import machine; spi.init(baudrate=2_000_000); sender = attach(spi)")
    mpremote(pico, "resume", "exec", "--no-follow", "sender.start(cs, first); machine.soft_reset()")
    pico.run_for(0.05)
    assert "soft reboot" in pico.console
    pico.exec(SETUP + "sender = attach(spi); sender.start(cs, second); sender.close()")
    assert analyser.seen == [(17, FIRST), (17, SECOND)]
