"""The LP586x driver through standby, resets, faults, power cuts and bus errors."""

import time

import pytest
from machine import I2C, Pin

from backlit.chips import FAULT, LOST
from backlit.chips.lp586x import LP586x
from rigs.lp586x import CS, EN, Pulses, buses, light_up, modes
from rigs.lp586x import make_fixture as make_fixture


def test_a_frame_that_follows_a_repair_waits_for_a_gap_of_its_own(make, circuit):
    vsync = Pulses(circuit, 300)  # the frame fits between two pulses, but not after the repair
    chip, twin = make("i2c", 3, vsync=vsync)
    circuit.fail_transfer()
    with pytest.raises(OSError):
        chip.configure(phase_shift=True)
    light_up(chip)
    vsync.wait()
    assert (twin.light(), circuit.violations) == ([1] * 144, [])


@buses
@modes
def test_standby_holds_settings_and_frames_until_waking(make, bus, mode):
    chip, twin = make(bus, mode, standby=True)
    light_up(chip)
    chip.current_ma(50)
    chip.clear_faults()
    assert (twin.state, chip.poll()) == ("standby", 0)
    chip.configure(standby=False)
    assert (twin.light(), twin.channel_ma()) == ([1] * 144, [50] * 144)
    chip.configure(standby=True)
    assert twin.light() == [0] * 144


@modes
def test_waking_does_not_flash_the_frame_from_before_standby(make, mode):
    chip, twin = make(mode=mode, lines=1)
    light_up(chip)
    chip.configure(standby=True)
    chip.current_ma(100)
    chip.fill(0)
    twin.record()
    chip.configure(standby=False)
    assert (twin.state, twin.most_light) == ("normal", [0] * 18)


@buses
@pytest.mark.parametrize("end", [LP586x.deinit, lambda chip: chip.configure(standby=True)])
def test_the_next_call_finishes_a_standby_that_a_bus_error_cut_short(make, circuit, bus, end):
    chip, twin = make(bus)
    light_up(chip)
    circuit.fail_transfer()
    with pytest.raises(OSError):
        end(chip)
    assert twin.state == "normal"
    chip.show()
    transfers = circuit.transfers
    chip.show()
    assert (twin.state, circuit.transfers) == ("standby", transfers)


def test_a_raw_toggle_of_chip_en_keeps_the_frame(make):
    chip, twin = make(mode=3)
    light_up(chip)
    chip.write(0x000, 0)
    chip.write(0x000, 1)
    assert twin.light() == [1] * 144


@buses
def test_reset_clears_the_frame_and_keeps_the_settings(make, bus):
    chip, twin = make(bus, 3, phase_shift=True)
    fresh = bytes(twin.registers)
    light_up(chip)
    chip.reset()
    chip.show()
    assert (twin.registers, twin.light()) == (fresh, [0] * 144)


def test_a_restarted_microcontroller_finds_the_chip_lit_and_darkens_it(make):
    chip, twin = make("i2c", exponential=True, dot_on=[False])
    light_up(chip)
    chip = LP586x(I2C(0), current_ma=5, en=Pin(EN))
    assert twin.light() == [0] * 144
    chip.fill(13107)
    chip.show()
    assert twin.light() == [0.2] * 144


@buses
@modes
def test_opens_and_shorts_are_reported_by_dot(make, bus, mode):
    chip, twin = make(bus, mode)
    light_up(chip)
    for dot, state in {0: "open", 27: "short", 125: "open", 143: "short"}.items():
        twin.set_led(dot, state)
    time.sleep_ms(1)
    assert chip.poll() == FAULT
    assert chip.faults() == [("open", 0), ("open", 125), ("short", 27), ("short", 143)]
    for dot in (0, 27, 125):
        twin.set_led(dot, "ok")
    assert len(chip.faults()) == 4
    chip.clear_faults()
    time.sleep_ms(1)
    assert chip.faults() == [("short", 143)]
    twin.set_led(143, "ok")
    chip.clear_faults()
    assert (chip.poll(), chip.faults()) == (0, [])


@pytest.mark.parametrize(
    ("wiring", "mode"),
    [("spi without MISO", 1), *((bus, mode) for bus in ("i2c", "spi") for mode in (1, 2, 3))],
)
def test_a_chip_that_lost_power_is_set_up_again(make, wiring, mode):
    reads = wiring != "spi without MISO"
    chip, twin = make(
        wiring[:3], mode, current_ma=3, reads=reads, pwm_hz=62500, dot_current={5: 0.3},
        dot_on={6: False}, dot_group={7: 1}, group1_brightness=0.5,
    )  # fmt: skip
    light_up(chip)
    before = bytes(twin.registers), twin.light(), twin.channel_ma()
    twin.set_power(0, False)
    assert chip.poll() == (LOST if reads else 0)
    if reads:
        with pytest.raises(OSError, match=r"LP5868T .* does not answer"):
            chip.restore()
    twin.set_power(0, True)
    time.sleep_ms(1)
    chip.restore()
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(1)
    chip.show()
    assert chip.poll() == (LOST if reads else 0)
    chip.restore()
    chip.show()
    assert (twin.registers, twin.light(), twin.channel_ma()) == before
    assert chip.poll() == 0


def test_a_power_dip_during_a_restore_does_not_raise_the_current(make):
    chip, twin = make(mode=3, current_ma=7.5)

    def read_then_dip(register, count):
        del chip.link.read
        found = chip.link.read(register, count)
        twin.set_power(0, False)
        twin.set_power(0, True)
        time.sleep_ms(1)
        return found

    chip.link.read = read_then_dip
    chip.restore()  # which notices the dip, and starts the chip afresh
    light_up(chip)
    assert (twin.light(), twin.channel_ma()) == ([1] * 144, [7.5] * 144)


@pytest.mark.parametrize("mode", [2, 3])
def test_an_unread_chip_with_vsync_is_restored_after_a_power_cut(make, mode):
    chip, twin = make(mode=mode, current_ma=7.5, reads=False)
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(1)
    chip.restore()
    light_up(chip)
    assert twin.light() == [1] * 144
    assert twin.channel_ma() == pytest.approx([chip.current_ma()] * 144)
    assert 7.3 < chip.current_ma() <= 7.5


@modes
@pytest.mark.parametrize(("bus", "reads"), [("i2c", True), ("spi", True), ("spi", False)])
def test_restoring_a_healthy_chip_does_not_flicker(make, bus, reads, mode):
    chip, twin = make(bus, mode, "LP5861T", reads=reads)
    light_up(chip)
    twin.record()
    chip.restore()
    assert twin.least_light == [1] * 18 and twin.peak_ma == pytest.approx([chip.current_ma()] * 18)


@buses
@modes
def test_a_bus_error_at_any_point_of_a_call_is_made_good(make, circuit, bus, mode):
    chip, twin = make(bus, mode, current_ma=7.5, lines=1)
    light_up(chip)
    start = circuit.transfers
    chip.current_ma(13)
    for failing in range(circuit.transfers - start):
        chip.current_ma(7.5)
        twin.record()
        circuit.fail_transfer(after=failing)
        with pytest.raises(OSError):
            chip.current_ma(13)
        assert circuit.level(CS) == (bus == "spi")
        chip.show()
        assert twin.light() == [1] * 18
        assert twin.channel_ma() == pytest.approx([chip.current_ma()] * 18)
        assert 12.9 < max(twin.peak_ma) <= 13
