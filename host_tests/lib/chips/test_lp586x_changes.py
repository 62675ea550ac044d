"""While settings change, no dot of an LP586x is brighter than both before and after."""

import time
from itertools import permutations

import pytest

from backlit.panel import Panel
from rigs.lp586x import light_up, modes
from rigs.lp586x import make_fixture as make_fixture

# Ways to hold channel 6 down: the setting that does, and the one that lets go.
HOLDS = {
    "brightness": ({"brightness": 0.1}, {"brightness": 1}),
    "group's brightness": ({"group1_brightness": 0.1}, {"group1_brightness": 1}),
    "colour": ({"color_current": (1, 0.1, 1)}, {"color_current": (1, 1, 1)}),
    "group": ({"dot_group": {6: 2}}, {"dot_group": {6: 1}}),
    "off": ({"dot_on": {6: False}}, {"dot_on": {6: True}}),
    "dot current": ({"dot_current": {6: 0.1}}, {"dot_current": {6: 1}}),
}


def assert_stays_between(twin, call):
    before = twin.mean_ma()
    twin.record()
    call()
    for most, old, new in zip(twin.most_mean_ma, before, twin.mean_ma(), strict=True):
        assert most <= max(old, new)


@pytest.mark.parametrize(("old", "new"), list(permutations(HOLDS, 2)))
def test_one_call_may_swap_what_holds_a_dot_down(make, old, new):
    settings = {"dot_group": {6: 1}, "group2_brightness": 0.1} | HOLDS[old][0]
    chip, twin = make(sinks=5, lines=2, **settings)
    light_up(chip)
    assert_stays_between(twin, lambda: chip.configure(**HOLDS[old][1] | HOLDS[new][0]))
    assert twin.mean_ma()[6] == pytest.approx(0 if new == "off" else 2.5, abs=0.15)


@modes
@pytest.mark.parametrize("hold", HOLDS)
def test_one_of_them_changes_with_brightness_and_colour_without_a_blink(make, mode, hold):
    chip, twin = make(mode=mode, sinks=5, lines=2, dot_group={6: 1})
    light_up(chip)
    twin.record()
    chip.configure(**{"brightness": 0.8, "color_current": (1, 1, 0.5)} | HOLDS[hold][0])
    assert twin.least_light == twin.light()


@modes
def test_a_fade_of_every_group_does_not_blink(make, mode):
    chip, twin = make(mode=mode, lines=1, dot_group=[1, 2, 3])
    light_up(chip)
    twin.record()
    chip.configure(group1_brightness=0.2, group2_brightness=0.4, group3_brightness=0.6)
    assert twin.least_light == twin.light()


@modes
@pytest.mark.parametrize(("old_ma", "config3", "color"), [(51, 0x41, 127), (7.5, 0x4D, 10)])
def test_a_raw_burst_may_trade_range_for_colour_current(make, mode, old_ma, config3, color):
    chip, twin = make(mode=mode, current_ma=old_ma, lines=1)
    light_up(chip)
    assert_stays_between(twin, lambda: chip.write(4, [config3] + [255] * 4 + [color] * 3))
    assert twin.mean_ma() == pytest.approx([7.5 if color == 127 else 1000 / 127] * 18)


@modes
def test_a_current_that_is_lowered_in_a_raw_standby_holds_on_waking(make, mode):
    chip, twin = make(mode=mode, current_ma=100, lines=1)
    light_up(chip)
    chip.write(0, 0)
    chip.write(9, [1, 1, 1])
    twin.record()
    chip.write(0, 1)
    chip.show()
    assert max(twin.most_mean_ma) <= chip.current_ma() == pytest.approx(100 / 127)
    assert twin.light() == [1] * 18


@modes
def test_max_ma_holds_through_a_raw_burst(make, mode):
    chip, twin = make(mode=mode, current_ma=7.5, lines=1, sinks=6)
    panel = Panel(chip, 6, 1, max_ma=30)
    panel.fill(255)
    panel.show()
    twin.record()
    chip.write(4, [0x4D] + [255] * 4 + [10] * 3)
    assert 25 < sum(twin.most_mean_ma) <= 30


def test_the_twin_shows_a_frame_as_it_was_corrupted(make):
    chip, twin = make(lines=1)
    twin.tamper = lambda device, data, is_frame: b"\xff" + data[1:]
    chip.show()
    assert twin.light() == [1] + [0] * 17


def test_a_chip_that_keeps_writes_in_standby_wakes_no_higher_than_its_reset_current(make):
    """The limit that docs/chips/lp586x.md states, should that assumption be wrong."""
    chip, twin = make(current_ma=1, reads=False, lines=1)
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(1)
    twin._accepts = lambda register, at_ns: True
    light_up(chip)
    twin.record()
    chip.restore()
    assert 1 < max(twin.most_mean_ma) <= 9.5
    assert twin.mean_ma() == pytest.approx([chip.current_ma()] * 18)
