"""Features' own settings and commands, and what a board loads and carries for them."""

import json
from pathlib import Path

import pytest

from backlit_controller.features import strobe
from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import config_of
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import run_on_micropython

SETTINGS = Path("backlit_settings.json")
FOR_DISPLAYS = (
    "scenes",
    "fonts",
    "night",
    "timekeeping",
    "effects",
    "scroll",
    "sharing",
    "dead_man",
)


def save(**settings):
    SETTINGS.write_text(json.dumps({"format": 1, "settings": settings}))


def test_a_setting_starts_its_feature_and_brings_it_back_after_a_restart():
    board = Board(brightness=1)
    assert "strobe" not in board.status()["settings"]
    assert "strobe: 7" in board.set(brightness=0.5, strobe=7)["error"]
    assert board.status()["settings"]["brightness"] == 1
    assert board.set(strobe=0.3)["settings"]["strobe"] == 0.3
    board.controller.close()
    assert Board(strobe=0.5).status()["settings"]["strobe"] == 0.3
    assert Board().status()["settings"]["strobe"] == 0.3


def test_where_it_cannot_start_the_cause_is_given_and_its_saved_value_is_kept(monkeypatch):
    def no_room(_):
        raise MemoryError

    save(strobe=0.3)
    board = Board(config_of("lp_i2c_mode1"))
    assert board.set(strobe=0.5) == {"error": "strobe: only APE503x chips can do this"}
    assert board.set(hold_s=1)["problem"] is None
    board.controller.close()
    assert json.loads(SETTINGS.read_text())["settings"] == {"strobe": 0.3, "hold_s": 1}
    monkeypatch.setattr(strobe, "start", no_room)
    board = Board()
    assert board.status()["left_out"] == ["strobe"]
    assert "too little heap" in board.set(strobe=0.5)["error"]


@pytest.mark.parametrize("cut_bytes", [0, 12])
def test_a_damaged_setting_that_dims_leaves_the_panel_off(cut_bytes):
    save(brightness=1, idle_level=255, on=True, strobe="30%")
    SETTINGS.write_text(SETTINGS.read_text()[: -cut_bytes or None])
    board = Board()
    assert not any(board.run(0.3)) and "on is false until" in board.status()["problem"]
    assert board.set(on=True, strobe=1)["problem"] is None and any(board.run(0.3))


LOADED = """
import sys
from backlit_controller.app import Controller
controller = Controller()
controller._start()
controller.status()
print(*sys.modules)
controller.close()
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pico_ape5035_zones", "pico_ap4201"])
def test_a_backlight_neither_loads_nor_carries_what_a_display_needs(name):
    config = boards.load(name)[1]
    left_by_a_display = json.dumps({"format": 1, "settings": {"text": "Hi", "scene": 1}}).encode()
    files = {"board.json": bundle.board_file(config), SETTINGS.name: left_by_a_display}
    loaded = run_on_micropython(LOADED, wiring.wire(config), files=files).split()
    words = {word for module in loaded for word in module.split(".")}
    assert "light" in words and not words & {*FOR_DISPLAYS, "strobe", "assembly", "parts"}
    carried = {word for module in bundle.needed(config) for word in module.split(".")}
    assert not carried & {"scenes", "night", "timekeeping", "effects", "scroll"}
    assert ("strobe" in carried) == ("ape" in name)
