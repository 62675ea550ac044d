"""The page's buttons, knob and lines reach the board."""

import re

import pytest
from playwright.sync_api import expect
from view_page import LIT, PROBE, click, device, level, point

from backlit_tools import paths
from rigs.support import board_file, eventually

pytestmark = pytest.mark.slow


def test_the_knob_example_dims_a_single_backlight(page, watch):
    watch("pico_apw8739", script=paths.FIRMWARE / "examples" / "apw8739_knob.py")
    eventually(lambda: level(page, 0, 0) > LIT)
    page.fill("#knob", "50")
    point(page, 0, 0)
    expect(page.locator("#tip")).to_contain_text(re.compile(r"ISEN1-4 · duty 2[45]"))
    eventually(lambda: level(page, 0, 0) < LIT)


def test_a_button_is_held_by_mouse_finger_and_key(page, watch):
    page.set_viewport_size({"width": 375, "height": 700})
    simulation = watch(board_file(controller={"brightness": 0.25, "up": 2, "down": 3}))
    up, down = (page.get_by_role("button", name=name, exact=True) for name in ("up", "down"))
    fingers = page.context.new_cdp_session(page)

    def touch(kind, *points):
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def brightness():
        return simulation.board.status["settings"]["brightness"]

    def hold(pin, press, release):
        before = brightness()
        press()
        eventually(lambda: (brightness() - before) * (1 if pin == 2 else -1) > 0.05)
        assert simulation.circuit.level(pin) == 0
        release()
        eventually(lambda: simulation.circuit.level(pin) == 1)

    up.hover()
    hold(2, page.mouse.down, lambda: (page.mouse.move(5, 5), page.mouse.up()))
    down.scroll_into_view_if_needed()
    box = down.bounding_box()
    at = {"x": box["x"] + 9, "y": box["y"] + 9}
    hold(3, lambda: touch("touchStart", at), lambda: touch("touchEnd"))
    up.focus()
    hold(2, lambda: page.keyboard.down(" "), lambda: page.keyboard.up(" "))
    down.hover()
    hold(3, page.mouse.down, lambda: page.goto("about:blank"))
    page.mouse.up()


COUNTER = """
import time
from machine import I2C, Pin
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel

panel = Panel(LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=10, en=Pin(6)), 18, 8)
button = Pin(15, Pin.IN, Pin.PULL_UP)
for x in range(18):
    for awaited in (0, 1):
        while button() != awaited:
            time.sleep_ms(50)
    panel.pixel(x, 0, 255)
    panel.show()
"""


def test_a_script_that_polls_slowly_sees_each_click_on_its_input(page, watch, tmp_path):
    (tmp_path / "counter.py").write_text(COUNTER)
    simulation = watch("pico_lp5868t", script=tmp_path / "counter.py")
    expect(page.locator("#buttons button")).to_have_text(["pin 15"])
    page.locator("#buttons button").click(click_count=3)
    eventually(lambda: sum(simulation.light()) == 3)


def test_the_firmware_follows_a_scalers_lines_and_the_temperature(page, watch):
    def light_becomes(share):
        eventually(lambda: simulation.light()[0] == pytest.approx(share, abs=0.02))

    page.set_viewport_size({"width": 340, "height": 700})
    ntc = {"pin": 27, "ohms": 10000, "beta": 3950, "series_ohms": 10000, "from_c": 65, "off_c": 90}
    lines = {"enable": {"pin": 10, "invert": True}, "adjust": {"pin": 11, "signal": "pwm"}}
    simulation = watch(board_file(controller={"brightness": 1, "ntc": ntc, **lines}))
    light_becomes(1)
    expect(page.locator("#ntc-reading")).to_have_text(re.compile(r"(25\.[01]|24\.9) °C"))
    page.get_by_role("switch").uncheck()
    expect(page.locator("#enable-reading")).to_have_text("Firmware: disabled")
    light_becomes(0)
    page.get_by_role("switch").check()

    page.get_by_label("PWM frequency").press("End")
    page.get_by_label("Dimming").fill("40")
    expect(page.locator("#hz-value")).to_have_text("20 kHz")
    expect(page.locator("#adjust-reading")).to_have_text(re.compile(r"(39\.[5-9]|40\.[0-5]) %"))
    light_becomes(0.4)
    assert simulation.lines.adjust.hz == 20_000

    page.get_by_label("shorted").check()
    expect(page.locator("#ntc-reading")).to_have_text("Firmware: broken sensor")
    expect(page.locator("#faults")).to_have_text("the NTC or its wiring is shorted")
    page.get_by_label("intact").check()
    page.get_by_label("Temperature").fill("100")
    light_becomes(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert not simulation.circuit.violations


def test_a_click_on_next_holds_the_next_scene(page, watch):
    watch(board_file("pico_lp5868t_scenes", scenes=[{"text": "Hi", "seconds": 999}, {"text": "A"}]))
    expect(page.get_by_text("scene 0: text")).to_be_visible()
    button = page.get_by_role("button", name="next", exact=True)
    expect(button).to_have_accessible_description(re.compile("Click: .*next scene.*Hold 1 s: "))
    button.click()
    expect(page.get_by_text("scene 1: text, held")).to_be_visible()


BOXES = """() => [...document.querySelectorAll("input, button")].filter((each) => each.offsetWidth)
  .map((each) => each.getBoundingClientRect()).map((box) => [box.y + scrollY, box.height])"""


def test_on_a_phone_no_control_moves_and_all_are_in_reach(page, watch):
    def tap(x, y):
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    page.set_viewport_size({"width": 390, "height": 750})
    fingers = page.context.new_cdp_session(page)
    lines = {"brightness": 1, "idle_level": 255, "enable": {"pin": 10}, "knob": 26, "up": 2}
    simulation = watch(board_file(controller=lines))
    before = page.evaluate(BOXES)
    assert min(height for _, height in before) >= 44
    for name in ("warning", "power"):
        expect(device(page, 3).get_by_label(name)).to_be_in_viewport(ratio=1)

    page.evaluate("scrollTo(0, 400)")
    expect(page.locator("#panel")).to_be_in_viewport(ratio=1)
    switch = page.locator("#enable").bounding_box()
    tap(*page.evaluate(PROBE, [5, 9])["at"])
    expect(page.locator("#tip")).to_contain_text("x 5, y 9")
    expect(page.locator("#faults")).to_contain_text("open LED")
    assert page.evaluate(BOXES) == before
    tap(switch["x"] + 20, switch["y"] + 20)
    eventually(lambda: not simulation.lines.enable.on)
    assert page.evaluate(BOXES) == before


def test_an_arrow_key_turns_the_knob_and_mending_relights_an_apw8739(page, watch):
    simulation = watch(board_file("pico_apw8739", controller={"knob": 26, "idle_level": 255}))
    expect(page.locator("#knob-reading")).to_have_text("Firmware: brightness 100 %")
    for _ in range(5):
        page.get_by_label("Knob").press("ArrowLeft")
    expect(page.locator("#knob-value")).to_have_text("90 %")
    expect(page.locator("#knob-reading")).to_have_text(re.compile(r"brightness 8\d"))

    click(page, 0, 0)
    expect(page.locator("#faults")).to_contain_text("A broken LED is not reported")
    assert simulation.light() == [0]
    page.click("#mend")
    eventually(lambda: simulation.light()[0] > 0.8)
    expect(page.locator("#faults")).to_have_text("None")


def test_the_followed_vsync_changes_its_rate_varies_and_stops(page, watch):
    simulation = watch(board_file(vsync={"pin": 22, "follow": 5, "hz": 165}))
    reading = page.locator("#vsync-reading")
    expect(reading).to_have_text("Firmware: carrying on by itself")
    page.get_by_role("slider", name="Refresh rate").fill("82")
    expect(reading).to_have_text("Firmware: following 82 Hz")
    page.get_by_label("varying").check()
    eventually(lambda: simulation.lines.vsync.rates() == (40, 82))
    expect(page.locator("#refresh-value")).to_have_text("up to 82 Hz")
    page.locator("[name=signal][value=off]").check()
    expect(reading).to_have_text("Firmware: carrying on by itself")
    assert not simulation.circuit.violations
