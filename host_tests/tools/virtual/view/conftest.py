"""The live view in headless Chromium, with the firmware running behind it."""

import contextlib
import json
import re

import pytest
from playwright.sync_api import expect

from backlit_tools import boards
from backlit_tools.media import pictures
from backlit_tools.virtual import interpreter
from backlit_tools.virtual.simulation import Simulation
from backlit_tools.virtual.view.server import LiveView
from rigs.browser import browser_fixture as browser_fixture
from rigs.support import micropython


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
