"""Follows the two guides, with the files and the commands that their pages show.

The simulator that a guide starts then stands for the reader's board, and the doctor runs with
`--virtual`. A deploy copies to a flash in RAM, whose Pico machine code cannot run here, so it is
the simulator that answers afterwards. Installing and soldering are not followed.
"""

import contextlib
import json
import re
import shlex
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from backlit_tools import boards, cli, paths
from backlit_tools.commands.check import wiring
from backlit_tools.deploy import target
from backlit_tools.link import connection
from backlit_tools.virtual import interpreter
from backlit_tools.virtual.simulation import Simulation
from rigs.flash import PICO, Board
from rigs.support import Sim, eventually

pytestmark = pytest.mark.slow

FLASH_BLOCKS = 352  # a Pico's


class Reader:
    """Saves the guide's board file, and types its commands in their order."""

    def __init__(self, guide, capsys, stack):
        self.page = (paths.ROOT / f"docs/guides/{guide}.md").read_text("utf-8")
        self.file, content = re.search(r"as `(.*)`:\n\n```json\n([^`]*)```", self.page).groups()
        Path(self.file).write_text(content)
        self.left = [
            (shlex.split(line)[1:], shown if line == block.splitlines()[-1] else "")
            for block, shown in re.findall(
                r"```sh\n([^`]*)```(?:\n\n```text\n([^`]*)```)?", self.page
            )
            for line in block.splitlines()
            if line.startswith("backlit ")
        ]
        self._capsys, self._stack = capsys, stack

    def types(self, command):
        (typed, *arguments), shown = self.left.pop(0)
        assert typed == command
        if command == "sim":
            self.sim = self._stack.enter_context(Sim(*arguments))
            return
        port = [] if command in ("check", "doctor") else ["--port", self.sim.listening["serial"]]
        code = cli.main([command, *arguments, *port, *["--virtual"] * (command == "doctor")])
        printed, warnings = self._capsys.readouterr()
        assert (code, warnings) == (0, "")
        lines = (
            r"(.*\n)*?" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines()
        )
        assert re.search("^" + "".join(lines), printed, re.MULTILINE), printed

    def final_light(self):
        end = self.sim.stop()
        assert self.left == [] and end["violations"] == []
        return np.array(end["light"])


@pytest.fixture
def open_guide(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    with contextlib.ExitStack() as stack:
        yield lambda guide: Reader(guide, capsys, stack)


@pytest.fixture
def flash(monkeypatch):
    board = Board(FLASH_BLOCKS)
    monkeypatch.setattr(
        connection, "raw_repl", lambda _: contextlib.nullcontext(connection.Repl(board))
    )
    monkeypatch.setattr(target, "identify", lambda _: PICO)
    yield board
    board.process.communicate()


def matrix_picture(light):
    """Rows of red, green and blue, by the guide's words: 6 columns a chip, and a row a line."""
    return np.hstack(np.reshape(light, (3, 8, 6, 3)))


@pytest.mark.parametrize("guide", ["matrix", "backlight"])
def test_the_wiring_table_has_the_board_files_pins(open_guide, guide):
    reader = open_guide(guide)
    listed = {
        int(pin): set(re.findall(r"\w+", words))
        for pins, words in re.findall(r"^\| (GP.*?) \| (.*) \|$", reader.page, re.MULTILINE)
        for pin in re.findall(r"\d+", pins)
    }
    wires = list(wiring(boards.load(reader.file)[1]))
    assert listed.keys() == {pin for pin, _ in wires}
    for pin, end in wires:
        name = re.match(r"(?:LP5868T \d|APE5035) (\w+)|the (?:video chip's )?(\w+)", end)
        assert name[name.lastindex] in listed[pin], end


def test_the_matrix_guide_ends_with_the_readers_picture(open_guide, flash):
    picture = np.zeros((8, 18, 3), np.uint8)
    picture[0, :4, 0] = picture[3, 7:9, 1] = picture[5:, 17, 2] = 255  # a colour on each chip
    Image.fromarray(picture).save("picture.png")
    reader = open_guide("matrix")
    for command in ("check", "sim", "doctor", "deploy", "set", "play", "status"):
        reader.types(command)
    assert json.loads(flash.files["board.json"])["name"] == "My matrix"
    assert matrix_picture(reader.final_light()) == pytest.approx(picture / 255 / 2, abs=0.01)


def test_the_matrix_first_says_hi_in_red(open_guide):
    with Sim(open_guide("matrix").file) as sim:
        eventually(lambda: sim.status()["scenes"]["drawn"] > 10)
        picture = matrix_picture(sim.stop()["light"])
    assert not picture[..., 1:].any()
    rows = ["".join("#" if red else " " for red in row).strip() for row in picture[..., 0]]
    assert [row for row in rows if row] == [
        "#   # #",
        "#   #",
        "#   # #",
        "##### #",
        "#   # #",
        "#   # #",
        "#   # #",
    ]  # fmt: skip


def test_the_backlight_guide_ends_with_the_video_boards_zones(open_guide, flash):
    reader = open_guide("backlight")
    for command in ("check", "sim", "doctor", "deploy", "status"):
        reader.types(command)
    assert json.loads(flash.files["board.json"])["name"] == "My backlight"
    # The light rises over 30 frames, for which questions without a pause would leave no time.
    eventually(lambda: time.sleep(0.5) or reader.sim.status()["received"] > 45, seconds=60)
    light = reader.final_light()
    assert light.max() > 0.5 and np.median(light) < 0.2  # a moon in the night


def test_the_backlights_lines_do_what_the_guide_says(open_guide):
    reader = open_guide("backlight")
    window = np.zeros((16, 24), np.uint8)
    window[2:6, 3:9] = 255
    simulation = Simulation(boards.load(reader.file)[1], interpreter.find())
    lines = simulation.lines

    def after(act, *arguments, share):
        with simulation.board.lock:
            act(*arguments)
        expected = pytest.approx(share * window.ravel() / 255, abs=0.015)
        eventually(lambda: np.array(simulation.light()) == expected)

    def said(row):
        percent = re.search(rf"\| {row} \| (?:goes out|falls to (\d+) %)", reader.page)[1]
        return int(percent or 0) / 100

    with contextlib.closing(simulation):
        simulation.wait_until_listening()
        after(simulation.circuit.video.show_pixels, window.tobytes(), share=1)
        after(lines.enable.set, False, share=said("enable off"))
        after(lines.enable.set, True, share=1)
        after(lines.adjust.set, 40, 1000, share=said("dimming at 40 %"))
        after(lines.adjust.set, 100, 1000, share=1)
        after(lines.ntc.set, 80, "ok", share=said("the NTC at 80 °C"))
        after(lines.ntc.set, 80, "open", share=said("the NTC open"))
        after(lines.ntc.set, 95, "ok", share=said("the NTC at 95 °C"))
        assert simulation.circuit.violations == []


def test_the_doorbell_takes_no_pin_of_a_board_with_scenes(open_guide):
    page = (paths.ROOT / "docs/guides/own-program.md").read_text("utf-8")
    pin = int(re.search(r"button = Pin\((\d+)", page)[1])
    assert f"from GP{pin} to GND" in page
    for name in (open_guide("matrix").file, "pico_lp5868t_wall", "pico_lp5868t_scenes"):
        assert pin not in dict(wiring(boards.load(name)[1]))
