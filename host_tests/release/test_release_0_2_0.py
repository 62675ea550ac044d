"""What release 0.2.0 added: its board-file keys, clips, the scenes' settings, and drawing."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from release_rig import deployed_board_file
from release_tools import assert_holds, spawn

from rigs.controller import Board, flash_fixture  # noqa: F401

FILES = Path(__file__).parent / "0.2.0"
DEPLOYED = FILES / "deployed_board.json"  # for Asia/Manila, with two palettes of "#0000xx"


@pytest.mark.parametrize("name", ["backlight", "matrix"])
def test_a_board_file_opens_whole(name):
    typed = json.loads((FILES / f"{name}.json").read_bytes())
    for scene in typed.get("scenes", ()):
        scene.pop("clip", None)  # which gets its folder
    assert_holds(deployed_board_file(FILES / f"{name}.json"), typed)


def test_a_deployed_file_keeps_its_blues_on_the_board_and_on_the_pc():
    from backlit.colors import gradient
    from backlit_controller.boardfile.plan import read

    stored = json.loads(DEPLOYED.read_bytes())["scenes"]
    for config in (read(str(DEPLOYED)).config, deployed_board_file(DEPLOYED)):
        for scene, was in zip(config["scenes"][:2], stored[:2], strict=True):
            blues = was["palette"]
            evenly = np.interp(range(256), np.linspace(0, 255, len(blues)), blues)
            assert list(gradient(scene["palette"])) == pytest.approx(evenly, abs=12)


def test_a_file_deployed_for_manila_keeps_its_zone():
    done = spawn("check", DEPLOYED)
    assert done.returncode == 0 and "zone <+08>-8" in done.stdout, done.stderr
    assert "blue" not in done.stderr


def test_a_clip_plays_its_frames_at_their_pace():
    from backlit.clip import Clip

    panel = SimpleNamespace(width=4, height=5, color=None, buffer=memoryview(bytearray(20)))
    clip, seen = Clip(panel, str(FILES / "two_frames.clip")), []
    for ms in (0, 99, 100, 399, 400):
        clip.draw(ms)
        seen.append(list(panel.buffer[:8]))
    clip.close()
    first, second = [255, 0, 0, 0, 0, 127, 0, 0], [0, 0, 66, 0, 0, 0, 0, 255]
    assert seen == [first, first, second, second, first] and clip.duration_ms == 400


def test_the_scenes_settings_come_back(tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    status = Board(json.loads((FILES / "matrix.json").read_bytes())).status()
    assert status["settings"]["brightness"] == 0.25
    assert status["scenes"]["held"] == 2 and "Back at 5" in json.dumps(status["scenes"])


def test_a_program_that_draws_still_runs(tmp_path):
    program = shutil.copy(FILES / "program.py", tmp_path)
    done = spawn("sim", FILES / "backlight.json", "--run", program, "--json")
    assert done.returncode == 0 and "[16, 32, 48] 17 7 256" in done.stderr, done.stderr
