"""Colour panels on chips with 16-bit codes side by side: their light, and DMA."""

import random
import sys

import pytest

from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel
from backlit_tools.virtual.wiring import wire
from rigs import emulated
from rigs.benches import KINDS, SPI, Bench, config_of, load

WHITE = [1, 0.5, 0.25]


def two_chains(**panel):
    """40 channels and then 384, so that an LED straddles the two, and a channel is left over."""
    first = {"part": "APE5039", "current_ma": 10, "spi": SPI, "cs": 15}
    chips = [first, KINDS["ape5035"].entry | {"devices": 4}]
    panel = {"color": "BRG", "white": WHITE, "gamma": 1} | panel
    return Bench(load({"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel}))


@pytest.mark.parametrize(
    "wiring",
    [
        {"width": 47, "height": 3},
        {"width": 5, "height": 3, "serpentine": True, "rotate": 90},
        {"width": 4, "height": 1, "map": [140, -1, 13, 0]},
        {"width": 16, "height": 1, "gains": [0.5] * 16},
    ],
)
def test_each_channel_shows_its_own_pixel_and_colour(wiring):
    bench = two_chains(**wiring)
    panel, gain = bench.panel, wiring.get("gains", [1])[0]
    panel.buffer[:] = levels = random.Random(5).randbytes(len(panel.buffer))
    panel.show()
    wanted = []
    for channel in range(424):
        place, color = panel.position(channel), (2, 0, 1)[channel % 3]
        level = levels[3 * (place[1] * panel.width + place[0]) + color] if place else 0
        wanted.append(level / 255 * WHITE[color] * gain)
    light = bench.light()
    assert light == pytest.approx(wanted, abs=1.2e-3)
    assert list(map(bool, light)) == list(map(bool, wanted))
    assert panel.current_ma() == pytest.approx(10 * sum(wanted), rel=0.01)


@pytest.mark.parametrize("wiring", [{"width": 141}, {"width": 50}, {"width": 2, "map": [13, 99]}])
def test_max_ma_holds(wiring):
    budget_ma = 4 * wiring["width"]
    bench, chance = two_chains(height=1, max_ma=budget_ma, **wiring), random.Random(6)
    bench.panel.fill(0xFFFFFF)
    bench.panel.show()
    assert 0.95 * budget_ma < bench.supply_ma() <= budget_ma
    for _ in range(10):
        bench.panel.buffer[:] = bytes(chance.choices([0, 1, 180, 255], k=3 * wiring["width"]))
        bench.panel.show()
        assert bench.supply_ma() <= budget_ma


class SlowSender:
    """Reads a frame only at the last moment that DMA could."""

    def __init__(self, spi):
        self.spi, self.pending, self.started = spi, None, 0

    def start(self, cs, buffer):
        self.wait()
        self.pending = cs, buffer, bytes(buffer)
        self.started += 1

    def wait(self):
        if self.pending:
            (cs, buffer, as_started), self.pending = self.pending, None
            assert buffer == as_started, "a frame changed while it was on the wire"
            cs(0)
            self.spi.write(buffer)
            cs(1)

    def learn(self, cs):
        pass

    close = wait


@pytest.fixture
def chain(monkeypatch):
    """Makes a bench of 288 channels, which is long enough for DMA."""

    def bench(**panel):
        config = config_of("ape5035", width=8, **panel)
        config["chips"][0]["devices"] = 3
        return Bench(config)

    bench(dma=False)
    monkeypatch.setattr(sys.modules["backlit.ports.rp2_dma"], "attach", SlowSender)
    return bench


def test_only_a_panel_that_asks_gets_dma_and_the_controller_asks(chain):
    def sends_by_dma(**options):
        chip = chain(dma=False).chip
        Panel(chip, 8, 1, **options)
        return chip.burst.sender is not None

    assert sends_by_dma(dma=True) and sends_by_dma(color="RGB", dma=True)
    assert not sends_by_dma() and not sends_by_dma(color="RGB")
    for devices, by_dma in ((103, True), (104, False)):  # a second frame would fill the heap
        chip = APE5035(None, object(), current_ma=10, devices=devices)
        Panel(chip, 8, 1, dma=True)
        assert (chip.burst.sender is not None) == by_dma
    assert chain(color="RGB").chip.burst.sender
    assert not chain(color="RGB", dma=False).chip.burst.sender


@pytest.mark.parametrize("options", [{}, {"gains": [1] * 8}])
def test_both_frames_are_whole_and_neither_changes_on_the_wire(chain, options):
    bench = chain(dma=False)
    bench.chip.fill(65535)  # which must survive in neither
    panel = Panel(bench.chip, 8, 1, color="RGB", dma=True, **options)
    for last in (2, 3, 4):
        for frame in range(last + 1):
            panel.fill(0)
            panel.pixel(frame, 0, 0x00FFFF)
            panel.show()
        bench.chip.burst.sender.wait()
        assert [n for n, duty in enumerate(bench.light()) if duty] == [3 * last + 1, 3 * last + 2]
    assert bench.chip.burst.sender.started == 12


@pytest.mark.parametrize("options", [{"color": "RGB"}, {"dma": False}])
def test_a_panel_leaves_the_wire_alone_when_a_later_one_brings_dma(chain, options):
    bench = chain(dma=False)
    panel = Panel(bench.chip, 8, 1, **options)
    Panel(bench.chip, 8, 1, dma=True).show()
    for level in (255, 0, 255):
        panel.buffer[0] = level
        panel.show()
    bench.chip.burst.sender.wait()
    assert [n for n, duty in enumerate(bench.light()) if duty] == [0]


ON_THE_PICO = """
import framebuf, micropython
from machine import SPI, Pin
from backlit.chips.ape5035 import APE5035
from backlit.displays import MonoDisplay
from backlit.fonts import tiny
from backlit.panel import Panel
from backlit.scroll import Scroll

spi = SPI(0, 24_000_000, sck=18, mosi=19, miso=16)
chip = APE5035(spi, Pin(17), current_ma=10, devices=3, en=Pin(20))
panel = Panel(chip, 5, 5, color="RGB", dma=True)
assert chip.burst.sender is not None
MonoDisplay(panel).show()
scroll = Scroll(panel, "°", font=tiny, color=0xFF0000, speed=1)
sprite = framebuf.FrameBuffer(bytearray(b"\\x1f\\0"), 1, 1, framebuf.RGB565)
def frames():
    micropython.heap_lock()
    for ms in (0, 5000):
        scroll.draw(ms)
        panel.line(3, 3, 9, 9, 0x00FF00)
        panel.pixel(4, 0, 0x0000FF)
        panel.blit(sprite, 0, 4)
        panel.show()
    micropython.heap_unlock()
frames()
chip.burst.sender.wait()
"""


class TestPico:
    pytestmark = emulated.needs_emulator

    def test_drawing_reaches_the_light_by_dma_and_allocates_nothing(self, chain):
        circuit = wire(chain().board.config)
        with emulated.boot(circuit) as pico:
            pico.exec(ON_THE_PICO)
            with pico.lock:
                lit = {divmod(n, 3) for n, duty in enumerate(circuit.light()) if duty}
        assert lit == {(0, 0), (1, 0), (5, 0), (6, 0), (18, 1), (24, 1), (4, 2), (20, 2)}
        assert circuit.violations == []
