"""An LP586x with fewer than 18 LEDs to a line. Register addresses here are the datasheet's."""

import time

import pytest
from machine import I2C

from backlit.chips.lp586x import LP586x
from backlit.panel import Panel
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from rigs.lp586x import Pulses, buses, light_up, modes
from rigs.lp586x import make_fixture as make_fixture


def lit(twin):
    return [channel for channel, duty in enumerate(twin.light()) if duty]


@buses
@modes
@pytest.mark.parametrize(("sinks", "lines"), [(16, 8), (16, 1), (1, 8), (7, 3)])
def test_a_panel_lands_on_the_sinks_in_use_and_on_no_other(make, bus, mode, sinks, lines):
    chip, twin = make(bus, mode, sinks=sinks, lines=lines)
    assert len(chip) == sinks * lines
    panel = Panel(chip, sinks, lines, gamma=1)
    panel.buffer[:] = bytes(range(1, len(chip) + 1))
    panel.show()
    time.sleep_ms(1)
    assert [round(255 * duty) for duty in twin.light()] == list(range(1, len(chip) + 1))

    size = 2 if mode == 3 else 1
    for line in range(lines):
        duties = twin.registers[0x200 + 18 * size * line :][: 18 * size]
        assert duties[size - 1] == 1 + sinks * line
        assert not any(duties[size * sinks :])
        assert twin.registers[0x100 + 18 * line :][:18] == (b"\xff" * sinks).ljust(18, b"\0")
        assert int.from_bytes(twin.registers[0x43 + 3 * line :][:3], "little") == 2**sinks - 1


@buses
@modes
@pytest.mark.parametrize(("sinks", "lines"), [(15, 8), (16, 1), (8, 1), (3, 8)])
def test_a_colour_panel_with_gains_runs_on_across_two_chips(make, circuit, bus, mode, sinks, lines):
    vsync = Pulses(circuit)
    chips = [
        make(bus, mode, vsync=vsync, sinks=sinks, lines=lines, **place)[0]
        for place in ([{"cs": 17}, {"cs": 13}] if bus == "spi" else [{}, {"address": 1}])
    ]
    leds = 2 * sinks * lines // 3
    for gains in (None, [1, 0.5] * (leds // 2) + [1] * (leds % 2)):
        panel = Panel(chips, leds, 1, color="GRB", gamma=1, gains=gains)
        expected = []
        for led in range(leds):
            panel.pixel(led, 0, (2 * led, 200, 254 - 2 * led))
            gain = gains[led] if gains else 1
            expected += [200 * gain, 2 * led * gain, (254 - 2 * led) * gain]
        panel.show()
        time.sleep_ms(1)
        found = [round(255 * duty) for duty in circuit.light()]
        assert found == expected + [0] * (2 * sinks * lines % 3)


@buses
def test_part_of_a_frame_may_span_lines(make, bus):
    chip, twin = make(bus, sinks=5)
    chip.fill(65535)
    chip.show_channels(9, 7)
    assert lit(twin) == list(range(9, 16))
    with pytest.raises(ValueError, match="count: 2"):
        chip.show_channels(39, 2)


def test_per_dot_settings_count_channels(make):
    chip, twin = make(
        sinks=16, dot_on={16: False}, dot_current={"33": 0.2}, dot_group={127: 3},
        group3_brightness=0,
    )  # fmt: skip
    light_up(chip)
    assert set(range(128)) - set(lit(twin)) == {16, 127}
    assert (twin.registers[0x46], twin.registers[0x125], twin.registers[0x32]) == (0xFE, 51, 0xC0)
    with pytest.raises(ValueError, match=r"dot_on channel: 128.*0 to 127"):
        chip.configure(dot_on={128: True})


@modes
def test_only_sinks_in_use_report_faults(make, mode):
    chip, twin = make(mode=mode, sinks=16)
    light_up(chip)
    time.sleep_ms(1)
    assert (chip.poll(), chip.faults()) == (0, [])
    twin.set_led(16, "open")
    twin.set_led(127, "short")
    time.sleep_ms(1)
    assert chip.faults() == [("open", 16), ("short", 127)]
    assert chip.read(0x68) + chip.read(0x9C) == b"\x01\x80"


def test_the_twin_flags_floating_sinks_that_are_driven(circuit):
    LP586xTwin(circuit, "LP5862", bus=0, sinks=16)
    chip = LP586x(I2C(0), part="LP5862", current_ma=5)
    light_up(chip)
    time.sleep_ms(1)
    assert chip.faults() == [("open", dot) for dot in (16, 17, 34, 35)]


def test_polls_reach_the_last_dot_and_unused_sinks_are_off_again_after_a_power_cut(make):
    chip, twin = make(sinks=4)
    before = twin.registers[:0x200]
    twin.registers[0x100 + 18 * 7 + 3] = 1
    assert any(chip.poll() for _ in range(len(chip)))
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(1)
    chip.restore()
    assert twin.registers[:0x200] == before


@modes
def test_the_limit_counts_the_sinks_in_use(make, mode):
    chip, twin = make(mode=mode, sinks=10)
    for max_ma, least_ma in ((251, 249), (100, 95)):
        panel = Panel(chip, 10, 8, max_ma=max_ma)
        panel.fill(255)
        panel.show()
        time.sleep_ms(1)
        assert least_ma < twin.supply_ma() <= max_ma
        assert panel.current_ma() == pytest.approx(twin.supply_ma(), rel=0.02)


def test_a_colour_without_a_sink_draws_nothing(make):
    chip, twin = make(sinks=2, color_current=(0.2, 0.4, 1))
    assert chip.settings.full_ma == pytest.approx(max(twin.channel_ma()) / 8)


@pytest.mark.parametrize("sinks", [0, 19, 16.5, True])
def test_wrong_counts_are_refused(sinks):
    with pytest.raises(ValueError, match=r"sinks: .*1 to 18"):
        LP586x(None, current_ma=5, sinks=sinks)


def test_it_is_fixed_at_construction(make):
    with pytest.raises(ValueError, match=r"sinks: .*constructor"):
        make()[0].configure(sinks=16)
