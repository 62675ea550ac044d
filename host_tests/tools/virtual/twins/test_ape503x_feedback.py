"""The APE503x twin's feedback current, the supply that it raises, and what that fakes."""

import time

import pytest

from backlit.chips.ape5039 import APE5039
from rigs.ape503x import CS, Sync, both_parts, show
from rigs.ape503x import build_fixture as build_fixture

WIRED = {"fb_wired": True}


def fb1_after(chip, ms):
    time.sleep_ms(ms)
    return chip.status()["fb1_ua"]


def about(ua):
    return pytest.approx(ua, abs=3)


def record(circuit, look):
    """A list that grows by the time in ms and what `look` returns, after each transfer."""
    seen, start_ns = [], circuit.now_ns
    circuit.watch(CS, lambda up: up and seen.append(((circuit.now_ns - start_ns) / 1e6, look())))
    return seen


@both_parts
def test_an_open_is_flagged_at_the_top_and_then_the_current_decays(build, part):
    chip, twin = build(part, twin=WIRED, on_open="off", fb_up_us=256, fb_down_us=2048)
    slower = 8 if part is APE5039 else 1  # its steps are 1/8 uA
    twin.set_led(3, "open")
    show(chip)
    assert fb1_after(chip, 32 * slower) == about(125) and chip.faults() == []
    assert fb1_after(chip, 34 * slower) >= 255 and chip.faults() == [("open", 3)]
    assert twin.supply_rise_v() == pytest.approx(5.1) and twin.supply_rise_v(2) == 0
    assert fb1_after(chip, 120) >= 255
    assert fb1_after(chip, 8 + 205 * slower) == about(155)
    assert fb1_after(chip, 320 * slower) == 0


def test_the_rates_follow_the_settings(build):
    rates = dict(fb_up_us=16, fb_up_factor=2, fb_down_us=512, fb_down_factor=4, fb_decay_ms=16)
    chip, twin = build(APE5039, twin=WIRED, on_open="report", **rates)
    twin.set_led(3, "open")
    show(chip)
    assert fb1_after(chip, 32) == about(125)
    time.sleep_ms(100)
    twin.set_led(3, "ok")
    assert fb1_after(chip, 16 + 1638) == about(156)


@pytest.mark.parametrize("wiring", [{}, WIRED])
@pytest.mark.parametrize(("hold", "ua"), [(False, 0), (True, 125)])
def test_a_climb_between_two_frames_is_not_missed(build, wiring, hold, ua):
    chip, twin = build(twin=wiring, fb1_hold=hold, on_open="report")
    twin.set_led(3, "open")
    show(chip)
    time.sleep_ms(32)
    show(chip, 0)
    assert fb1_after(chip, 100) == about(125)
    assert fb1_after(chip, 500) == about(ua)


@pytest.mark.parametrize("looks", [1, 7, 270])
def test_retries_pump_the_supply_however_seldom_one_looks(build, looks):
    chip, twin = build(twin=WIRED, on_open="retry", retry_ms=900)
    twin.set_led(3, "open")
    show(chip)
    for _ in range(looks):
        time.sleep_us(2_930_000 // looks)
        twin.light()
    assert chip.status()["fb1_ua"] == about((2930 - 3 * 965.28) / 0.256)


@pytest.mark.parametrize(("wiring", "level_v", "fakes"), [(WIRED, 5, 1), (WIRED, 6, 0), ({}, 5, 0)])
def test_an_open_fakes_shorts_on_all_that_share_its_supply(build, wiring, level_v, fakes):
    chip, twin = build(twin=wiring, short_level_v=level_v, on_open="off", feedback=[1, 2] * 48)
    twin.set_led(0, "open")
    show(chip)
    time.sleep_ms(2000)  # by when the supply is down again
    shorts = [("short", channel) for channel in range(2, 192, 2)]
    assert chip.faults() == [("open", 0)] + shorts * fakes
    assert twin.supply_rise_v() == 0


def test_a_chain_shares_what_its_strings_need(build):
    chip, twin = build(devices=3, twin=WIRED, short_level_v=3)
    twin.needed_ua = 200
    show(chip)
    assert fb1_after(chip, 500) == 66 and twin.supply_rise_v() == pytest.approx(4)
    assert chip.faults() == [] and chip.status()["starved"] == []


def test_a_supply_that_cannot_rise_far_enough_fakes_opens(build):
    chip, twin = build(twin=WIRED)
    twin.needed_ua = 300
    show(chip)
    time.sleep_ms(70)
    assert chip.faults() == [("open", channel) for channel in range(192)]


@pytest.mark.parametrize("wiring", [{}, WIRED])
@pytest.mark.parametrize(
    ("step", "up_ms", "down_ms"),
    [(64, 0.064, 0.064), (128, 0.128, 0.128), ("feedback", 0.256, 2.048)],
)
def test_the_self_test_ramps_up_waits_and_ramps_down(build, circuit, wiring, step, up_ms, down_ms):
    chip, twin = build(twin=wiring, vsync=Sync(circuit, 60), test_step_us=step, test_fb1_ua=200)
    show(chip)
    seen = record(circuit, lambda: twin.light() and twin.chain[0]["idac_fb1_counter"])
    assert chip.self_test() == []
    falls_ms = 200 * up_ms + 2 * 1000 / 60
    for ms, ua in seen:
        expected = max(0, min(ms / up_ms, 200, 200 - (ms - falls_ms) / down_ms))
        assert ua == about(expected)
    assert max(ua for _, ua in seen) == 200 and seen[-1][1] == 0


@both_parts
@pytest.mark.parametrize(
    ("devices", "ua", "fails"), [(1, 255, True), (1, 100, False), (2, 100, True)]
)
def test_the_self_test_fails_sound_strings_if_it_goes_too_high(build, part, devices, ua, fails):
    chip, twin = build(part, devices, WIRED, short_level_v=4, on_short="off", test_fb1_ua=ua)
    show(chip)
    assert chip.self_test() == (list(range(len(chip))) if fails else [])
    assert all(twin.light()) and twin.supply_rise_v() == 0


def test_the_self_test_returns_to_a_manual_current(build):
    chip, twin = build(devices=1, twin=WIRED, fb1_manual=True, fb1_ua=40)
    twin.short_v = 3
    twin.set_led(7, "short")
    show(chip)
    assert chip.faults() == [] and chip.self_test() == [7]
    assert fb1_after(chip, 500) == 40
