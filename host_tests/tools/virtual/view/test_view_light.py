"""The page draws the light as it would look."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from view_page import DARK, LIT, click, color, level, point

from backlit_tools import paths
from rigs.support import board_file, eventually

pytestmark = pytest.mark.slow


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


def test_a_pixels_colours_may_come_from_any_channels(page, watch):
    entries = [[7, 20, 1], [2, 8, -1], [40, 3, 9]]
    panel = {"width": 3, "height": 1, "color": "GRB", "map": entries}
    picture = np.array([[[0, 0, 255], [255, 0, 0], [0, 255, 0]]], np.uint8)
    watch(board_file("pico_ap4201", panel=panel), picture)
    eventually(lambda: level(page, 1, 0) > LIT)
    assert [np.argmax(color(page, x, 0)) for x in range(3)] == [2, 0, 1]
    point(page, 1, 0)
    expect(page.locator("#tip")).to_contain_text(re.compile("channel 2 .*channel 8 "))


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
