"""The bundled wall display, and its guide followed as test_guides.py follows the others."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from test_guides import flash, open_guide  # noqa: F401

from backlit_tools import boards, cli, paths, scenes
from backlit_tools.commands.check import wiring
from backlit_tools.deploy import bundle
from backlit_tools.deploy.heap.estimate import estimate
from rigs.support import eventually

pytestmark = pytest.mark.slow

WALL = "pico_lp5868t_wall"


def picture(light):
    return np.hstack(np.reshape(light, (4, 8, 6, 3)))


def test_the_guide_ends_with_the_readers_script(open_guide, flash):  # noqa: F811
    reader = open_guide("wall")
    name, source = re.search(r"as `(\w+\.py)`:\n\n```python\n([^`]*)```", reader.page).groups()
    Path(name).write_text(source)
    Image.new("RGBA", (8, 8), "red").save("home.png")

    for command in ("sim", "deploy", "value", "notify"):
        reader.types(command)
    assert {"backlit_scripts/gauge.mpy", "lib/backlit/fonts/small_cyrillic.mpy"} < set(flash.files)
    eventually(lambda: reader.sim.status()["scenes"]["notice"] == "Doorbell")
    reader.types("set")
    shown = reader.sim.status()
    assert shown["values"] == {"outside": 21.5, "tank": 70} and shown["night"]["active"]
    assert (shown["scenes"]["name"], shown["scenes"]["failed"]) == ("Night", [])
    reader.types("status"), reader.types("set")
    assert reader.sim.stop()["violations"] == []

    for command in ("check", "sim", "deploy", "value", "set"):
        reader.types(command)
    assert [name for name in flash.files if "_scripts" in name] == ["backlit_scripts/rain.mpy"]
    drawn = reader.sim.status()["scenes"]["drawn"]
    eventually(lambda: reader.sim.status()["scenes"]["drawn"] > drawn + 40)

    before = dict(flash.files)  # converting the board's own file leaves its scenes' files alone
    assert cli.main(["deploy", "--port", reader.sim.listening["serial"]]) == 0
    assert {name for name in before if name.startswith("backlit_")} < set(flash.files)

    green = picture(reader.final_light())[7, :, 1]
    assert (green > green.max() / 2).tolist() == [True] * 9 + [False] * 15


def test_the_guide_is_wired_as_the_bundled_board(open_guide):  # noqa: F811
    reader, config = open_guide("wall"), boards.load(WALL)[1]
    wires = sorted(wiring(config))
    assert sorted(wiring(boards.load(reader.file)[1])) == wires
    assert {int(pin) for pin in re.findall(r"GP(\d+)", reader.page)} == {pin for pin, _ in wires}


def test_it_fits_a_pico_and_a_usb_port():
    made = scenes.prepare(boards.load(WALL)[1])
    assert made.warnings == [] and estimate(made.config).warning() is None
    assert made.config["panel"]["max_ma"] <= 300


@pytest.mark.parametrize("name", ["pico_ape5035_zones", "pico_apw8739_monitor"])
def test_a_backlight_gets_none_of_it(name):
    installed = bundle.needed(boards.load(name)[1])
    assert not [each for each in installed if re.search("scenes|fonts|effects|clip|layers", each)]


def test_its_recording_stays_small():
    assert (paths.ROOT / "docs/wall.gif").stat().st_size < 600_000
