"""The live view in headless Chromium, with the firmware running behind it."""

import contextlib
import io
import json
import re
import shutil
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from backlit_tools import boards, paths
from backlit_tools.media import pictures
from backlit_tools.virtual import interpreter
from backlit_tools.virtual.simulation import Simulation
from backlit_tools.virtual.view.server import LiveView
from rigs.support import Sim, board_file, eventually, micropython

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
WHITE = np.full((16, 24, 3), 255, np.uint8)
LIT, DARK = 200, 140  # on screen; an unlit LED still catches its neighbours' glow

# The page's position of a pixel's middle, and the colour that is painted there.
PROBE = """([x, y]) => {
  const { x: left, y: top, width, height } = document.getElementById("marks").viewBox.baseVal;
  const canvas = document.getElementById("light"), box = canvas.getBoundingClientRect();
  const u = (x + 0.5 - left) / width, v = (y + 0.5 - top) / height;
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, -Math.floor(u * canvas.width), -Math.floor(v * canvas.height));
  return { at: [box.x + u * box.width, box.y + v * box.height],
           rgb: [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)] };
}"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium is on PATH; install it to test the live view")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page()


@pytest.fixture
def page(tab):
    """Fails the test on a script error, or on anything that the page's own policy blocked."""
    problems = []

    def on_error(error):
        problems.append(str(error))

    def on_console(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            problems.append(message.text)

    tab.set_viewport_size({"width": 1000, "height": 640})
    tab.on("pageerror", on_error)
    tab.on("console", on_console)
    yield tab
    tab.goto("about:blank")
    tab.remove_listener("pageerror", on_error)
    tab.remove_listener("console", on_console)
    assert not problems


@pytest.fixture
def watch(page, tmp_path):
    """Start a board, with a picture or a script, and open its page."""
    with contextlib.ExitStack() as stack:

        def start(board, picture=None, script=None):
            if isinstance(board, dict):
                (tmp_path / "board.json").write_text(json.dumps(board))
                board = tmp_path / "board.json"
            runner = micropython() if script else interpreter.find()
            simulation = Simulation(boards.load(board)[1], runner, script)
            stack.callback(simulation.close)
            view = stack.enter_context(contextlib.closing(LiveView(simulation, 0)))
            simulation.wait_until_listening()
            if picture is not None:
                simulation.play(pictures.still(picture), loop=True)
            page.goto(view.url)
            expect(page.locator("#life")).to_contain_text(re.compile("Running|finished"))
            return simulation

        yield start
        assert page.locator("#notice").is_hidden() or "ended" in page.inner_text("#notice")


def color(page, x, y):
    return page.evaluate(PROBE, [x, y])["rgb"]


def level(page, x, y):
    return max(color(page, x, y))


def point(page, x, y):
    page.mouse.move(*page.evaluate(PROBE, [x, y])["at"])


def click(page, x, y):
    page.mouse.click(*page.evaluate(PROBE, [x, y])["at"])


def device(page, number):
    return page.get_by_role("group", name=f"chip 0, device {number + 1} of 4", exact=True)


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


def test_colours_and_gaps_follow_the_wiring_on_a_narrow_window(page, watch):
    page.set_viewport_size({"width": 340, "height": 700})
    panel = {"width": 2, "height": 2, "color": "GRB", "map": [10, -1, 0, 1], "max_ma": 40}
    picture = np.array([[[255, 0, 0], [255] * 3], [[0, 255, 0], [0, 0, 255]]], np.uint8)
    simulation = watch(board_file("pico_ap4201", panel=panel), picture)
    eventually(lambda: level(page, 0, 0) > LIT)
    assert [np.argmax(color(page, *at)) for at in ((0, 0), (0, 1), (1, 1))] == [0, 1, 2]
    expect(page.locator("#limit")).to_have_text("limiting")
    point(page, 1, 0)
    expect(page.locator("#tip")).to_contain_text("no LED")
    assert level(page, 1, 0) < DARK

    for name, channel in (("red", 31), ("green", 30), ("blue", 32)):
        page.get_by_label(name, exact=True).check()
        click(page, 0, 0)
        eventually(lambda channel=channel: list(simulation.circuit.twins[0].leds)[-1:] == [channel])
    expect(page.locator("#faults")).to_contain_text("A broken LED is not reported")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_on_a_phone_pixel_art_is_sharp_and_the_tip_hides_no_led(page, watch):
    page.set_viewport_size({"width": 375, "height": 700})
    picture = np.zeros((8, 18, 3), np.uint8)
    picture[:, ::2, 0] = picture[:, 1::2, 2] = 255
    watch("pico_lp5868t", picture)
    point(page, 9, 1)
    panel, tip = (page.locator(name).bounding_box() for name in ("#panel", "#tip"))
    assert panel["y"] + panel["height"] <= tip["y"] <= 700 - tip["height"] + 1

    def colours():
        with Image.open(io.BytesIO(page.locator("#picture").screenshot())) as shot:
            middle = np.asarray(shot.convert("RGB"))[shot.height // 2, 2:-2]
        return set(map(tuple, middle.tolist()))

    eventually(lambda: colours() == {(255, 0, 0), (0, 0, 255)})  # the picture loads by itself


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


def test_text_stays_text_and_a_hidden_page_asks_for_nothing(page, watch):
    markup = '<b id="bold">Tom & "Jerry"</b>'
    simulation = watch(board_file("pico_apw8739") | {"name": markup})
    simulation.circuit.violate(markup)
    expect(page.locator("h1")).to_have_text(markup)
    expect(page.locator("#violations")).to_have_text(markup)
    assert page.locator("#bold").count() == 0

    asked = """async (hidden) => {
      Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
      const real = window.fetch;
      let count = 0;
      window.fetch = (...all) => (count++, real(...all));
      await new Promise((resolve) => setTimeout(resolve, 300));
      window.fetch = real;
      return count;
    }"""
    assert page.evaluate(asked, True) == 0
    eventually(lambda: page.evaluate(asked, False))


@pytest.mark.parametrize(
    ("board", "example"),
    [
        ("pico_ape5035", "ape5035_sweep"),
        ("pico_ap4201", "ap4201_wave"),
        ("pico_lp5868t", "lp5868t_scroll"),
    ],
)
def test_an_example_moves_on_the_page(page, watch, board, example):
    simulation = watch(board, script=paths.FIRMWARE / "examples" / f"{example}.py")
    seen = set()
    eventually(lambda: seen.add(page.evaluate("light.toDataURL()")) or len(seen) > 3)
    expect(page.locator("#rate")).to_have_text(re.compile(r"^[1-9]\d fps"))
    expect(page.locator("#derating")).to_have_text("unknown")
    expect(page.locator("#faults")).to_contain_text("Unknown")
    assert not simulation.circuit.violations and not simulation.board.error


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


ASYNCIO = """
import asyncio
from machine import I2C, Pin
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel

panel = Panel(LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=10, en=Pin(6)), 18, 8)

async def line(y, pause_ms):
    for x in range(18):
        panel.pixel(x, y, 255)
        panel.show()
        await asyncio.sleep_ms(pause_ms)

async def main():
    await asyncio.gather(line(0, 10), line(7, 30))

asyncio.run(main())
"""


def test_an_asyncio_script_then_the_end_then_the_next_run(page, tmp_path):
    micropython()
    script = tmp_path / "lines.py"
    script.write_text(ASYNCIO)
    with Sim("pico_lp5868t", "--run", script, "--seconds", 300) as sim:
        page.goto(sim.listening["page"])
        expect(page.locator("#life")).to_have_text("Program finished")
        eventually(lambda: level(page, 17, 7) > LIT)
        assert level(page, 17, 0) > LIT and level(page, 17, 4) < DARK
        assert sum(sim.stop()["light"]) == 36
    expect(page.locator("#notice")).to_contain_text("The simulation has ended")
    expect(page.locator("[name=tool][value=short]")).to_be_disabled()
    with Sim("pico_apw8739", "--page-port", urlsplit(sim.listening["page"]).port):
        expect(page.locator("h1")).to_contain_text("APW8739")
        expect(page.locator("#notice")).to_be_hidden()


def test_a_click_on_next_holds_the_next_scene(page, watch):
    watch(board_file("pico_lp5868t_scenes", scenes=[{"text": "Hi", "seconds": 999}, {"text": "A"}]))
    expect(page.get_by_text("scene 0: text")).to_be_visible()
    button = page.get_by_role("button", name="next", exact=True)
    expect(button).to_have_accessible_description(re.compile("Click: .*next scene.*Hold 1 s: "))
    button.click()
    expect(page.get_by_text("scene 1: text, held")).to_be_visible()


FAILS_AT_A_PRESS = """
from machine import Pin
from backlit_controller.app import Controller

button = Pin(15, Pin.IN, Pin.PULL_UP)
while button():
    pass
Controller("<b>.json").run()
"""


def test_the_page_says_why_the_program_failed(page, tmp_path):
    (tmp_path / "fails.py").write_text(FAILS_AT_A_PRESS)
    with Sim("pico_lp5868t", "--run", tmp_path / "fails.py") as sim:
        page.goto(sim.listening["page"])
        page.locator("#buttons button").click()
        assert sim._process.wait(60) == 1
    expect(page.locator("#life")).to_have_text("Program failed")
    expect(page.locator("#notice")).to_contain_text("read <b>.json")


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


def test_a_fault_names_its_colour(page, watch):
    watch("pico_lp5860tevm", np.full((11, 6, 3), 255, np.uint8))
    page.get_by_label("green", exact=True).check()
    click(page, 2, 3)
    expect(page.locator("#faults")).to_have_text(re.compile("^open LED: .*green at x 2, y 3$"))


@pytest.mark.parametrize("brightness", [0.005, 0.03])
def test_a_dim_picture_keeps_its_hue(page, watch, brightness):
    picture = np.zeros((11, 6, 3), np.uint8)
    picture[0], picture[5] = (0x10, 0x20, 0x60), (0xFF, 0x20, 0x10)
    watch(board_file("pico_lp5860tevm", controller={"brightness": brightness}), picture)
    for y, strongest in ((0, 2), (5, 0)):
        eventually(lambda y=y: level(page, 2, y) > level(page, 2, 10) + 10)
        shown = color(page, 2, y)
        assert shown.pop(strongest) > 2 * max(shown)


DIMS_BY_CURRENT = """
from machine import I2C, Pin
from backlit.chips.lp586x import LP586x

chip = LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=10, en=Pin(6))
chip[0] = 65535
chip.show()
button = Pin(15, Pin.IN, Pin.PULL_UP)
while button():
    pass
chip.configure(dot_current={0: 0.2})
"""


def test_dimming_by_current_alone_shows_and_the_tip_keeps_the_duty(page, watch, tmp_path):
    (tmp_path / "dims.py").write_text(DIMS_BY_CURRENT)
    simulation = watch("pico_lp5868t", script=tmp_path / "dims.py")
    eventually(lambda: level(page, 0, 0) > LIT)
    page.locator("#buttons button").click()
    eventually(lambda: 100 < level(page, 0, 0) < LIT)
    point(page, 0, 0)
    expect(page.locator("#tip")).to_contain_text(re.compile(r"duty 100 % · (2|1\.9\d|2\.0\d) mA"))
    assert simulation.light()[0] == pytest.approx(0.2)
