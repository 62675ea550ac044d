"""The LP586x driver against its twin. Expected values are from the LP5868T datasheet."""

import time
from types import SimpleNamespace

import pytest
from machine import I2C, SPI, Pin

from backlit.chips.lp586x import PARTS, LP586x
from rigs.lp586x import CS, EN, Pulses, buses, light_up, modes
from rigs.lp586x import make_fixture as make_fixture

# Table of section 4: dots, and the most current per sink.
COMPARISON = {
    "LP5860": (198, 50), "LP5861": (18, 50), "LP5862": (36, 50), "LP5864": (72, 50),
    "LP5866": (108, 50), "LP5868": (144, 50), "LP5860T": (198, 100), "LP5861T": (18, 125),
    "LP5866T": (108, 100), "LP5868T": (144, 100),
}  # fmt: skip


@buses
@modes
@pytest.mark.parametrize("part", COMPARISON)
def test_every_dot_of_every_part_gets_its_own_duty(make, part, mode, bus):
    dots, most_ma = COMPARISON[part]
    chip, twin = make(bus, mode, part.lower(), most_ma)
    assert part in PARTS
    assert (len(chip), len(twin), twin.mode) == (dots, dots, mode)
    assert twin.light() == [0] * dots
    assert twin.channel_ma() == [most_ma] * dots
    duties = [65535 - 331 * dot for dot in range(dots)]
    for dot, duty in enumerate(duties):
        chip[dot] = duty
    chip.show()
    half_step = 1e-9 if mode == 3 else 0.5 / 255
    assert twin.light() == pytest.approx([duty / 65535 for duty in duties], abs=half_step)
    assert twin.frames == 1
    with pytest.raises(ValueError, match=f"current_ma.* to {most_ma}$"):
        chip.current_ma(most_ma + 0.1)


@buses
def test_fewer_lines(make, bus):
    chip, twin = make(bus, 3, lines=6, current_ma=75)
    light_up(chip)
    assert twin.light() == [1] * len(chip) == [1] * 108
    assert twin.registers[1] >> 3 == 6
    assert twin.supply_ma() == pytest.approx(18 * 75) == chip.settings.full_ma * 108


@pytest.mark.parametrize(
    ("ma", "range_code", "color_code"),
    [(1.004, 0, 17), (1, 0, 16), (7.5, 0, 127), (7.6, 1, 77), (12.5, 1, 127), (25, 2, 127),
     (37.5, 3, 127), (50, 4, 127), (75, 5, 127), (100, 6, 127)],
)  # fmt: skip
def test_current_takes_the_lowest_range_and_rounds_down(make, ma, range_code, color_code):
    chip, twin = make(current_ma=ma)
    assert twin.registers[4] >> 1 & 7 == range_code
    assert list(twin.registers[9:12]) == [color_code] * 3
    assert chip.current_ma() == pytest.approx(twin.channel_ma()[0])
    assert chip.current_ma() <= ma


@buses
@modes
@pytest.mark.parametrize(("old", "new"), [(7.5, 13), (13, 7.5), (50, 76), (76, 50), (20, 24)])
def test_current_never_overshoots_while_it_changes(make, bus, mode, old, new):
    chip, twin = make(bus, mode, current_ma=old, lines=1)
    light_up(chip)
    twin.record()
    chip.current_ma(new)
    assert max(twin.peak_ma) <= max(old, new)
    assert twin.channel_ma() == pytest.approx([new] * 18, rel=0.02)
    assert twin.light() == [1] * 18
    if mode == 1 or old == 20:
        assert twin.least_light == [1] * 18


def test_trading_colour_current_for_dot_current_does_not_overshoot(make):
    chip, twin = make(lines=1, color_current=(0.5, 1, 1))
    twin.record()
    chip.configure(color_current=(1, 1, 1), dot_current={0: 0.5})
    assert 12 < twin.peak_ma[0] <= 12.5


def test_the_design_example_of_table_8_1(make):
    chip, twin = make("i2c", current_ma=100, color_current=(1, 0.9, 0.8))
    light_up(chip)
    assert twin.channel_ma()[141:] == pytest.approx([100, 90, 80], abs=100 / 127)
    assert chip.settings.full_ma == 12.5
    assert twin.supply_ma() == pytest.approx(48 * (12.5 + 11.25 + 10), rel=0.005)
    chip.current_ma(50)
    assert twin.channel_ma()[:3] == pytest.approx([50, 45, 40], abs=50 / 127)


def test_the_panel_hears_of_every_change_of_current(make):
    chip, _ = make(current_ma=100)
    heard = []
    chip.owner = SimpleNamespace(retune=lambda _, settings: heard.append(settings.full_ma))
    chip.current_ma(50)
    chip.configure(dot_current=[0.2] * 144)
    chip.configure(brightness=0.5)
    chip.write(0x100, 255)
    assert heard == pytest.approx([6.25, 1.25, 6.25])


@buses
@pytest.mark.parametrize(
    ("name", "value", "register", "byte"),
    [
        ("pwm_hz", 62500, 1, 0x41), ("blank_us", 0.5, 2, 0x08), ("exponential", True, 2, 0x04),
        ("phase_shift", True, 2, 0x02), ("sink_delay", True, 2, 0x01),
        ("compensation1", 3, 3, 0x0C), ("compensation2", 1, 3, 0x10), ("compensation3", 2, 3, 0x80),
        ("open_removal", True, 3, 0x02), ("short_removal", True, 3, 0x01),
        ("down_deghost", "strong", 4, 0xC5), ("up_deghost_v", 3, 4, 0x65),
        ("up_deghost_v", "gnd", 4, 0x75), ("up_deghost", False, 4, 0x44),
        ("brightness", 0.2, 5, 51), ("group1_brightness", 0, 6, 0),
        ("group2_brightness", 0.4, 7, 102), ("group3_brightness", 0.6, 8, 153),
        ("dot_group", {143: 2}, 0x33, 0x08), ("dot_group", [1, 2, 3], 0x0C, 0x39),
        ("dot_on", {"142": False}, 0x5A, 0x02), ("dot_on", {27: False}, 0x47, 0xFD),
        ("dot_current", {143: 0.502}, 0x18F, 128),
    ],
)  # fmt: skip
def test_a_setting_changes_its_field_and_nothing_else(make, bus, name, value, register, byte):
    chip, twin = make(bus)
    expected = bytearray(twin.registers)
    expected[register] = byte
    chip.configure(**{name: value})
    assert twin.registers == expected


@modes
def test_deghosting_takes_effect_while_lit(make, mode):
    chip, twin = make(mode=mode)
    light_up(chip)
    chip.configure(down_deghost="medium")
    assert twin.applied_config3 >> 6 == 2
    assert twin.light() == [1] * 144


def test_dot_group_and_global_dimming_multiply(make):
    chip, twin = make(
        brightness=0.6, group2_brightness=0.2, dot_group={1: 2, 2: 3}, dot_on={3: False}
    )
    light_up(chip)
    assert twin.light()[:5] == pytest.approx([0.6, 0.12, 0.6, 0, 0.6])


@buses
def test_mode_1_sends_a_small_change_alone(make, bus):
    chip, twin = make(bus)
    chip.fill(65535)
    chip.show_channels(141, 2)
    assert twin.light() == [0] * 141 + [1, 1, 0]
    with pytest.raises(ValueError, match="count"):
        chip.show_channels(143, 2)


def test_a_small_change_is_refused_with_vsync(make):
    with pytest.raises(ValueError, match="vsync"):
        make(mode=2)[0].show_channels(0)


def test_four_straps_and_broadcast(make):
    chips, twins = zip(*[make("i2c", address=strap) for strap in range(4)], strict=True)
    assert I2C(0).scan() == [*range(0x40, 0x50), *range(0x54, 0x58)]
    light_up(chips[2])
    assert [twin.light()[0] for twin in twins] == [0, 0, 1, 0]
    chips[0].write(0x200, [51], broadcast=True)
    assert [twin.light()[0] for twin in twins] == [0.2] * 4


def test_chips_share_one_enable_pin(make):
    first, first_twin = make(cs=17)
    light_up(first)
    second, second_twin = make(cs=13)
    light_up(second)
    second.deinit()
    second.deinit()
    assert first_twin.light() == [1] * 144
    assert (second_twin.state, second_twin.supply_ma()) == ("standby", 0)


def test_chips_latch_on_one_pulse(make, circuit):
    vsync = Pulses(circuit)
    for cs in (17, 13):
        chip, _ = make(mode=3, vsync=vsync, cs=cs)
        chip.fill(65535)
        chip.send()
    assert circuit.light() == [0] * 288
    vsync.pulse()
    assert circuit.light() == [1] * 288


@buses
def test_no_pwm_write_falls_in_a_free_running_pulse(make, circuit, bus):
    vsync = Pulses(circuit, 240)
    chip, twin = make(bus, 3, vsync=vsync)
    for step in range(12):
        time.sleep_us(370 * step)
        chip.write(0x200, bytes(288))
        circuit.fail_transfer()
        with pytest.raises(OSError):
            chip.configure(brightness=step / 11)
        light_up(chip)
    vsync.wait()
    assert twin.light() == [1] * 144


@buses
def test_raw_access_crosses_300h(make, bus):
    chip, twin = make(bus, 3)
    chip.write(0x2FE, b"\x01\x02\x03\x04")
    assert twin.registers[0x2FE:0x302] == chip.read(0x2FE, 4) == b"\x01\x02\x03\x04"


@modes
def test_raw_writes_become_settings(make, mode):
    chip, twin = make(mode=mode)
    chip.write(0x002, 0x08)
    chip.write(0x004, 0x41)
    chip.configure(phase_shift=True)
    assert chip.read(0x002) == b"\x0a"
    assert chip.current_ma() == twin.channel_ma()[0] == 7.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda chip: chip.configure(brightness=0.5, pwm_hz=1000), "pwm_hz: 1000.*125000, 62500"),
        (
            lambda chip: chip.configure(color_current=(0, 0, 0), brightnes=1),
            "brightnes: unknown key.* brightness,",
        ),
        (lambda chip: chip.configure(color_current=(1, 1)), "color_current.*three"),
        (lambda chip: chip.configure(color_current=(1, 1, 2)), "color_current: 2"),
        (lambda chip: chip.configure(dot_on={144: True}), "dot_on channel: 144.*143"),
        (lambda chip: chip.configure(dot_group=[4]), "dot_group: 4"),
        (lambda chip: chip.configure(dot_current=0.5), "dot_current: 0.5.*list"),
        (lambda chip: chip.configure(lines=4), "lines: 4.*constructor"),
        (lambda chip: chip.current_ma(0), "current_ma: 0.*0.1"),
        (lambda chip: chip.write(0x004, 0x4F), "Maximum_Current: 7"),
        (lambda chip: chip.write(0x005, 256), "data: 256"),
        (lambda chip: chip.write(0x3FF, b"ab"), "length of data: 2"),
        (lambda chip: chip.write(0x005, 1, broadcast=True), "broadcast"),
        (lambda chip: chip.read(0x400), "register: 1024"),
    ],
)
def test_a_bad_call_changes_nothing(make, circuit, call, message):
    chip, twin = make()
    transfers, registers = circuit.transfers, bytes(twin.registers)
    with pytest.raises(ValueError, match=message):
        call(chip)
    assert circuit.transfers == transfers
    chip.current_ma(25)
    chip.restore()
    assert twin.registers == registers


class ShortPulses:
    width_us = 199


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"part": "LP5863"}, "part: 'LP5863'.*LP5868T"),
        ({"address": 4}, "address: 4"),
        ({"lines": 9}, "lines: 9.*1 to 8"),
        ({"bits": 16}, "bits: 16.*vsync"),
        ({"bits": 12}, "bits: 12"),
        ({"reads": False}, "reads: False"),
        ({"vsync": ShortPulses()}, "width_us: 199.*200"),
        ({"blank_us": 2}, "blank_us: 2"),
    ],
)
def test_a_bad_constructor_touches_nothing(circuit, arguments, message):
    with pytest.raises(ValueError, match=message):
        LP586x(I2C(0), current_ma=5, en=Pin(EN), **arguments)
    assert (circuit.transfers, circuit.level(EN)) == (0, 0)


def test_spi_without_cs_is_refused_by_name(circuit):
    with pytest.raises(ValueError, match=r"cs: None.*SPI"):
        LP586x(SPI(0), current_ma=5)


def test_without_a_bus_it_only_sizes(circuit):
    chip = LP586x(None, current_ma=50, cs=Pin(CS), en=Pin(EN), lines=4)
    assert (len(chip), chip.settings.full_ma, circuit.now_ns) == (72, 12.5, 0)


def test_an_absent_chip_is_named(circuit):
    with pytest.raises(OSError, match=r"LP5860 at I2C address 2 \(0x48\)"):
        LP586x(I2C(0), current_ma=5, part="LP5860", address=2)
    with pytest.raises(OSError, match=r"LP5868T on chip select Pin\(17\)"):
        LP586x(SPI(0), current_ma=5, cs=Pin(CS))
