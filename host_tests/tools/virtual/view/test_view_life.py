"""The page follows a run from its start to its end, and shows its words as text."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from view_page import DARK, LIT, level

from rigs.support import Sim, board_file, eventually, micropython

pytestmark = pytest.mark.slow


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
