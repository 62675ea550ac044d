"""LEDs and devices are broken and mended on the page, by mouse and by key."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from view_page import DARK, LIT, PROBE, WHITE, click, device, level, point

from rigs.support import board_file, eventually

pytestmark = pytest.mark.slow


def test_a_broken_led_is_reported_in_place_and_mended(page, watch):
    simulation = watch("pico_ape5035", WHITE)
    eventually(lambda: level(page, 5, 9) > LIT)
    expect(page.locator("#picture")).to_be_visible()
    expect(page.locator("#current")).to_have_text("3.84 A")  # 384 zones of 10 mA
    point(page, 5, 9)
    expect(page.locator("#tip")).to_contain_text("APE5035 · chip 0, device 3 of 4")
    expect(page.locator("#tip")).to_contain_text("channel 221 · LED29 · duty 100 % · 9.99 mA")

    click(page, 5, 9)
    page.check("[value=short]")
    click(page, 23, 0)
    faults = page.locator("#faults")
    expect(faults).to_contain_text(re.compile("open LED: .* at x 5, y 9"))
    expect(faults).to_contain_text(re.compile("shorted LED: .* at x 23, y 0"))
    expect(page.locator("#flaws .reported")).to_have_count(2)
    box = page.locator("#flaws .open").bounding_box()
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    assert middle == pytest.approx(page.evaluate(PROBE, [5, 9])["at"], abs=2)
    eventually(lambda: level(page, 5, 9) < DARK)

    click(page, 23, 0)  # a second click mends
    expect(faults).to_have_text("open LED: chip 0, device 3 of 4, channel 221, at x 5, y 9")
    page.click("#mend")
    expect(faults).to_have_text("None")
    eventually(lambda: level(page, 5, 9) > LIT and level(page, 23, 0) > LIT)
    assert not simulation.circuit.violations


def test_the_firmware_answers_heat_and_a_power_cut(page, watch):
    simulation = watch("pico_ape5035", WHITE)
    eventually(lambda: level(page, 0, 15) > LIT)
    device(page, 3).get_by_label("power").uncheck()
    eventually(lambda: level(page, 0, 15) < DARK)
    expect(page.locator("#faults")).to_contain_text("no answer")
    device(page, 3).get_by_label("power").check()
    expect(page.locator("#restores")).to_have_text(re.compile("^[1-9]"))
    eventually(lambda: level(page, 0, 15) > LIT)

    device(page, 1).get_by_label("warning").check()
    expect(page.locator("#faults")).to_contain_text("temperature warning: chip 0, device 2 of 4")
    expect(page.locator("#derating")).to_have_text(re.compile(r"to [2-7]\d %"))
    eventually(lambda: 0 < simulation.light()[0] < 0.8)
    device(page, 1).get_by_label("shutdown").check()
    expect(page.locator("#faults")).to_contain_text("overtemperature")
    assert simulation.light()[96] == 0
    device(page, 1).get_by_label("cool").check()
    eventually(lambda: simulation.light()[96] > 0)
    assert not simulation.circuit.violations


def test_the_longest_chain_is_drawn_and_reached_by_keyboard(page, watch):
    board = board_file(panel={"width": 126, "height": 96}, vsync={"pin": 22, "hz": 60})
    board["chips"][0]["devices"] = 126
    board["controller"] = {"brightness": 1, "idle_level": 255}
    simulation = watch(board)
    eventually(lambda: level(page, 125, 95) > LIT)
    click(page, 125, 95)
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.locator("#tip")).to_contain_text("device 126 of 126")
    eventually(lambda: simulation.circuit.twins[0].leds == {12095: "open", 12094: "open"})
    expect(page.locator(".device")).to_have_count(126)


def test_the_keyboard_has_a_focus_and_a_cursor_that_stays(page, watch):
    simulation = watch("pico_lp5868t")
    ring = "getComputedStyle(document.getElementById('panel'), '::after').borderTopWidth"
    assert page.evaluate(ring) == "0px"
    page.keyboard.press("Tab")
    expect(page.locator("#tip")).to_contain_text("x 0, y 0")
    assert page.evaluate(ring) == "2px"
    for key in ("ArrowRight", "ArrowRight", "ArrowDown", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("#tip")).to_be_hidden()
    point(page, 9, 5)
    page.mouse.move(0, 0)
    page.keyboard.press("Shift+Tab")
    expect(page.locator("#tip")).to_contain_text("x 2, y 1")
    page.keyboard.press("Enter")
    eventually(lambda: simulation.circuit.twins[0].leds == {20: "open"})
    page.get_by_label("read", exact=True).check()
    click(page, 3, 1)
    page.click("#mend")
    eventually(lambda: simulation.circuit.twins[0].leds == {})


def test_a_fault_names_its_colour(page, watch):
    watch("pico_lp5860tevm", np.full((11, 6, 3), 255, np.uint8))
    page.get_by_label("green", exact=True).check()
    click(page, 2, 3)
    expect(page.locator("#faults")).to_have_text(re.compile("^open LED: .*green at x 2, y 3$"))
