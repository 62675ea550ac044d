"""The APE503x driver in each framing that its twin offers."""

import pytest
from machine import SPI, Pin

from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from rigs.ape503x import CS, EN, both_parts, polled, show
from rigs.ape503x import build_fixture as build_fixture

# The twin's options and the driver's settings, for three devices.
FRAMINGS = [
    ({"spi_mode": 1}, {"spi_mode": 1}),
    ({"spi_mode": 2, "read_model": "bit"}, {"spi_mode": 2, "padding": 1}),
    ({"spi_mode": 3, "padding": 0}, {"spi_mode": 3, "padding": 0}),
    ({"padding": 4, "read_model": "aligned"}, {"padding": 4}),
    ({"read_model": "header"}, {"padding": 4 + 2}),
    ({"padding": 255, "farthest_first": True}, {"padding": 255}),
]


@both_parts
@pytest.mark.parametrize(("really", "settings"), FRAMINGS)
def test_it_lights_polls_and_finds_faults(build, circuit, part, really, settings):
    chip, twin = build(part, 3, really, **settings)
    assert len(chip.frame) == chip.settings.frame_bytes
    panel = Panel(chip, len(chip), 1)
    last = len(chip) - 1
    panel.buffer[1] = panel.buffer[last] = 255
    panel.show()
    assert [channel for channel, duty in enumerate(twin.light()) if duty] == [1, last]
    assert polled(chip, twin) == [0, 0, 0]
    twin.set_led(last, "open")
    circuit.advance_to(circuit.now_ns + 300_000_000)
    assert chip.faults() == [("open", last)]


@pytest.mark.parametrize("en", [EN, None])
@pytest.mark.parametrize("way", ["darken", "deinit"])
@pytest.mark.parametrize(("really", "settings"), FRAMINGS)
def test_the_bus_alone_darkens_it(circuit, really, settings, way, en):
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=CS, devices=3, **really)  # EN is tied high
    pins = {"en": Pin(en)} if en else {}
    chip = APE5035(SPI(0, 24_000_000), Pin(CS), current_ma=10, devices=3, **pins, **settings)
    show(chip)
    assert all(twin.light())
    chip.darken(True) if way == "darken" else chip.deinit()
    assert not any(twin.light()) and circuit.violations == []


@pytest.mark.parametrize("really", [really for really, _ in FRAMINGS])
def test_the_usual_framing_fails_on_each_and_leaves_it_off(build, circuit, really):
    with pytest.raises(OSError, match="APE5035: device"):
        build(APE5035, 3, really)
    assert not circuit.level(EN)
    circuit.violations.clear()


def test_without_spi_mode_the_bus_stays_as_it_was_made(circuit):
    twin = APE503xTwin(circuit, "APE5035", bus=0, cs=CS, spi_mode=3)
    show(APE5035(SPI(0, 24_000_000, polarity=1, phase=1), Pin(CS), current_ma=10))
    assert all(twin.light()) and circuit.violations == []


@pytest.mark.parametrize("bad", [{"spi_mode": 4}, {"spi_mode": "1"}, {"padding": -1}])
def test_a_bad_value_is_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        APE5035(None, Pin(CS), current_ma=10, **bad)


@pytest.mark.parametrize("name", ["spi_mode", "padding"])
def test_only_the_constructor_takes_them(build, name):
    with pytest.raises(ValueError, match="only in the constructor"):
        build()[0].configure(**{name: 1})
