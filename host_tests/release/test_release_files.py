"""Files that users typed, or that the release wrote for them, open with nothing lost."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from release_tools import BOARDS, FLASH, assert_holds, backlit, recorded, run_program

from backlit.colors import gradient
from backlit_controller.network import wifi_file

WRITTEN = ["every_key_esp32", "every_key_rp2040", "backlight", "matrix"]
BUNDLED = [name for name in recorded("boards") if name not in WRITTEN]


def as_deployed(board):
    """The plain file that the command makes of this file or bundled name, parsed."""
    with tempfile.TemporaryDirectory() as folder:
        done = backlit("check", board, "-o", plain := Path(folder, "board.json"))
        assert done.returncode == 0, done.stderr
        return json.loads(plain.read_bytes())


def saved(board, folder):
    shutil.copytree(BOARDS, folder, dirs_exist_ok=True)  # for the files that it names
    (folder / "board.json").write_text(json.dumps(board, ensure_ascii=False), "utf-8")
    return folder / "board.json"


def meant(board):
    """Without the empty values that a deploy wrote out, and clips' paths, which get a folder."""
    panel = {key: value for key, value in board["panel"].items() if value not in (None, [])}
    for scene in board.get("scenes", ()):
        scene.pop("clip", None)
    return {key: value for key, value in board.items() if value != {}} | {"panel": panel}


@pytest.mark.parametrize("name", WRITTEN)
def test_a_board_file_opens_whole(name):
    assert_holds(as_deployed(BOARDS / f"{name}.json"), meant(recorded("boards")[name]))


@pytest.mark.parametrize("name", WRITTEN + BUNDLED)
def test_a_deployed_board_file_opens_whole(name, tmp_path):
    released = recorded("boards")[name]
    assert_holds(as_deployed(saved(released, tmp_path)), meant(released))


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_board_keeps_its_wiring_and_size(name):
    """People have soldered it. Its settings, clocks and scenes may be tuned."""
    released = recorded("boards")[name]
    for chip in released["chips"]:
        chip.pop("settings", None)
        chip.pop("current_ma")
        (chip.get("spi") or chip["i2c"]).pop("hz")
    kept = {key: released[key] for key in ("mcu", "chips", "inputs", "controller")}
    kept["panel"] = {key: released["panel"][key] for key in ("width", "height", "color")}
    if "vsync" in released:
        kept["vsync"] = {"pin": released["vsync"]["pin"]}
    assert_holds(as_deployed(name), meant(kept))


@pytest.mark.parametrize(
    ("encoding", "mark", "line_end"),
    [
        ("utf-8", "", "\n"),
        ("utf-8", "\ufeff", "\r"),
        ("utf-16-le", "\ufeff", "\r\n"),
        ("utf-16-be", "\ufeff", "\n"),
        ("utf-16-le", "", "\r\n"),
        ("utf-16-be", "", "\n"),
    ],
)
def test_each_typed_form_means_what_the_plain_one_does(encoding, mark, line_end, tmp_path):
    shutil.copy(BOARDS / "gains.csv", tmp_path)
    text = mark + (BOARDS / "typed.json").read_text("utf-8").replace("\n", line_end)
    (tmp_path / "typed.json").write_bytes(text.encode(encoding))
    assert as_deployed(tmp_path / "typed.json") == as_deployed(BOARDS / "plain.json")


@pytest.mark.parametrize("setting", [{"invert": True}, {"dc_mode": True}, {"global_duty": 30000}])
def test_a_board_file_with_a_mode_that_ignores_the_frame_opens(setting, tmp_path):
    board = json.loads((BOARDS / "pico_ape5035.json").read_bytes())
    board["chips"][0]["settings"] = setting
    assert backlit("check", saved(board, tmp_path)).returncode == 0


def test_a_deployed_file_keeps_palettes_that_look_like_wleds_and_a_zone_that_looks_ambiguous():
    path = BOARDS / "deployed_for_manila.json"
    stored, opened = json.loads(path.read_bytes()), as_deployed(path)
    for scene, was in zip(opened["scenes"][:2], stored["scenes"], strict=False):
        blues = was["palette"]
        evenly = np.interp(range(256), np.linspace(0, 255, len(blues)), blues)
        assert list(gradient(scene["palette"])) == pytest.approx(evenly, abs=12)
    done = backlit("check", path)
    assert done.returncode == 0 and "zone <+08>-8" in done.stdout, done.stderr


def test_a_clip_plays_its_frames_at_their_pace(tmp_path):
    seen = run_program("clip", BOARDS / "hall.json", tmp_path)[1]
    first, second = [255, 0, 0, 0, 0, 127, 0, 0], [0, 0, 66, 0, 0, 0, 0, 255]
    assert seen == {"frames": [first, first, second, second, first], "duration_ms": 400}


def test_the_firmware_reads_a_deployed_wifi_file(monkeypatch):
    monkeypatch.setattr(wifi_file, "PATH", str(FLASH / "wifi.json"))
    assert tuple(wifi_file.read()[:2]) == ("Café net", 'not "real"')
