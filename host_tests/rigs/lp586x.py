"""An LP586x on its twin, in any mode and on either bus."""

import time

import pytest
from machine import I2C, SPI, Pin

from backlit.chips.lp586x import LP586x
from backlit_tools.virtual.twins.lp586x import LP586xTwin

CS, EN, VSYNC = 17, 6, 22
buses = pytest.mark.parametrize("bus", ["i2c", "spi"])
modes = pytest.mark.parametrize("mode", [1, 2, 3])


class Pulses:
    """Stands in for VSync: free-running at `hz`, or single pulses."""

    width_us = 250
    follows = False

    def __init__(self, circuit, hz=None):
        self.circuit, self.rate = circuit, hz
        if hz:
            circuit.wave(VSYNC, 1e9 / hz, self.width_us * 1000)

    def hz(self):
        return self.rate

    def wait(self):
        while self.rate and not self.circuit.level(VSYNC):
            time.sleep_us(50)
        while self.circuit.level(VSYNC):
            time.sleep_us(50)

    def pulse(self):
        if not self.rate:
            self.circuit.wave(VSYNC, None, self.width_us * 1000)


class RecordingTwin(LP586xTwin):
    """Notes the highest current and the range of light after every register write."""

    def mean_ma(self):
        """Each dot's current, over its line's turn."""
        return [duty * ma for duty, ma in zip(self.light(), self.channel_ma(), strict=True)]

    def record(self):
        self.peak_ma, self.least_light = self.channel_ma(), self.light()
        self.most_light, self.most_mean_ma = self.light(), self.mean_ma()

    def _store(self, register, value, at_ns):
        super()._store(register, value, at_ns)
        if hasattr(self, "peak_ma"):
            self.peak_ma = list(map(max, self.peak_ma, self.channel_ma()))
            self.least_light = list(map(min, self.least_light, self.light()))
            self.most_light = list(map(max, self.most_light, self.light()))
            self.most_mean_ma = list(map(max, self.most_mean_ma, self.mean_ma()))


@pytest.fixture(name="make")
def make_fixture(circuit):
    def make(bus="spi", mode=1, part="LP5868T", current_ma=25, vsync=None, cs=CS, **settings):
        cs = cs if bus == "spi" else None
        twin = RecordingTwin(
            circuit, part, bus=0, cs=cs, address=settings.get("address", 0), en=EN, vsync=VSYNC,
            miso=settings.get("reads", True), sinks=settings.get("sinks", 18),
        )  # fmt: skip
        if mode > 1:
            settings |= {"vsync": vsync or Pulses(circuit), "bits": 8 if mode == 2 else 16}
        wires = SPI(0, 12_000_000) if cs else I2C(0, freq=1_000_000)
        chip = LP586x(
            wires, part=part, current_ma=current_ma, cs=cs and Pin(cs), en=Pin(EN), **settings
        )
        return chip, twin

    yield make
    assert circuit.violations == []


def light_up(chip):
    chip.fill(65535)
    chip.show()
