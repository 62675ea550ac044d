"""docs/internals/architecture.md's recipe for a chip, followed for one that does not exist."""

import inspect

import pytest
from machine import Pin

from backlit.checks import number
from backlit.chips import Chip, ChipSettings
from backlit.chips.fields import Field, bits, find
from backlit.chips.spi import SpiDevice
from backlit.panel import Panel

# The GLOW12 has twelve 10-bit sinks. A message is a register, then its data.

CONFIG, CURRENT, DUTY = 0, 1, 2
FIELDS = {"pwm_hz": Field(CONFIG, bits(5, 4), (500, 2000, 8000))}
MA_PER_STEP = 0.25


class Settings(ChipSettings):
    channels, frame_bytes, steps, big_endian = 12, 25, 1023, True

    def __init__(self, given):
        self.registers = bytearray(2)
        self.apply(given)

    def apply(self, changes):
        self.registers = bytearray(self.registers)
        for name, value in changes.items():
            if name == "current_ma":
                self.registers[CURRENT] = int(number(name, value, 1, 60) / MA_PER_STEP)
            else:
                find(FIELDS, name, ("current_ma",)).store(self.registers, name, value)
        self.full_ma = self.sink_ma = self.registers[CURRENT] * MA_PER_STEP


class Glow12(Chip):
    def __init__(self, spi, cs, **settings):
        super().__init__(Settings(settings), bytearray([DUTY]) + bytearray(24))
        self._link = SpiDevice(spi, cs)
        self._link.claim_pin()
        self.restore()

    def slot(self, channel):
        return 1 + 2 * channel

    def send(self):
        self._link.transfer(self.frame)

    def configure(self, **settings):
        self._adopt(self.settings.changed(settings))
        self.restore()

    def restore(self):
        self.send()
        self._link.transfer(bytes([CONFIG]) + self.settings.registers)


# The end of the driver.


class Wire:
    def __init__(self):
        self.messages = {}

    def write(self, data):
        self.messages[data[0]] = bytes(data[1:])

    def duties(self):
        data = self.messages[DUTY]
        return [data[at] << 8 | data[at + 1] for at in range(0, len(data), 2)]


@pytest.fixture
def wire(circuit):
    return Wire()


def test_the_driver_is_under_60_lines():
    source = inspect.getsource(inspect.getmodule(Glow12))
    assert source[: source.index("# The end")].strip().count("\n") + 1 < 60


def test_a_panel_maps_pixels_onto_it(wire):
    panel = Panel(Glow12(wire, Pin(17), current_ma=10, pwm_hz=8000), 4, 3, serpentine=True, gamma=1)
    panel.pixel(0, 1, 255)
    panel.pixel(1, 0, 51)
    panel.show()
    assert wire.duties() == [0, 205, 0, 0, 0, 0, 0, 1023, 0, 0, 0, 0]
    assert wire.messages[CONFIG] == bytes((0x20, 40))


def test_a_panel_limits_its_current_through_a_change(wire):
    chip = Glow12(wire, Pin(17), current_ma=10)
    panel = Panel(chip, 2, 2, color="RGB", max_ma=60)
    panel.fill(0xFFFFFF)
    for ma in (10, 40):
        chip.configure(current_ma=ma)
        panel.show()
        assert 58 < sum(wire.duties()) / 1023 * ma <= 60


def test_it_refuses_as_the_other_drivers_do(wire):
    with pytest.raises(ValueError, match="pwm_hx: unknown key"):
        Glow12(wire, Pin(17), current_ma=10, pwm_hx=500)
    assert not wire.messages
