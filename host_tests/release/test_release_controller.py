"""`status`, `set`, the command packets, and the controller in a main.py of one's own."""

import json
import shutil
import struct

import pytest
import serial
from release_tools import (
    BOARDS,
    FLASH,
    answer,
    assert_holds,
    assert_types,
    backlit,
    copy_program,
    simulated,
    spawn,
    status_when,
)

pytestmark = pytest.mark.slow

NUMBER, NONE = int | float, type(None)
STATUS = {
    "name": str, "settings": dict, "state": str, "source": str | NONE, "fps": NUMBER,
    "received": int, "shown": int, "dropped": int, "bad": int, "current_ma": NUMBER | NONE,
    "limiting": bool, "derating": NUMBER, "faults": list, "bus_errors": int, "restores": int,
    "free_heap": int | NONE, "address": str | NONE, "problem": str | NONE,
    "panel": dict, "inputs": dict, "not_shown": list, "left_out": list, "enabled": bool | NONE,
    "adjust": NUMBER | NONE, "temperature_c": NUMBER | NONE,
}  # fmt: skip


@pytest.fixture(scope="module")
def running():
    with simulated(BOARDS / "pico_ape5039.json") as (ports, _):
        yield ports["serial"], answer("status", "--port", ports["serial"])


def command(port, request):
    text = json.dumps(request).encode()
    with serial.Serial(port, timeout=30) as line:
        line.write(struct.pack(">BBH", 0xC9, 0xC0, len(text)) + text + b"\x36")
        prefix, _, reply = line.readline().partition(b" ")
    assert prefix == b"backlit"
    return json.loads(reply)


def test_the_status_at_power_on(running):
    status = running[1]
    assert_types(status, STATUS)
    assert_holds(
        status,
        {
            "name": "Pico, 3 x APE5039, 12 x 10 zones",
            "settings": {"brightness": 1, "hold_s": 10, "idle_level": 255},
            "state": "dark", "source": None, "received": 0, "shown": 0, "dropped": 0, "bad": 0,
            "limiting": False, "derating": 1, "faults": [], "bus_errors": 0, "restores": 0,
            "address": None, "problem": None,
        },
    )  # fmt: skip


@pytest.mark.parametrize(
    ("words", "settings"),
    [
        ("brightness=40% hold_s=forever", {"brightness": 0.4, "hold_s": None}),
        ("brightness=0 hold_s=0 idle_level=0", {"brightness": 0, "hold_s": 0, "idle_level": 0}),
        ("brightness=1 hold_s=86400 idle_level=255", {"brightness": 1, "hold_s": 86400}),
        ("--clear-faults", {}),
    ],
)
def test_set_changes_settings(running, words, settings):
    status = answer("set", *words.split(), "--port", running[0])
    assert_types(status, STATUS)
    assert_holds(status["settings"], settings)


@pytest.mark.parametrize("word", ["brightness=-1", "hold_s=-1", "idle_level=256", "nonsense=1"])
def test_set_refuses_a_bad_setting(running, word):
    assert backlit("set", word, "--port", running[0]).returncode == 2


def test_status_prints_for_people_too(running):
    done = backlit("status", "--port", running[0])
    assert done.returncode == 0 and running[1]["name"] in done.stdout


def test_the_command_packets(running):
    port = running[0]
    assert_types(command(port, {}), STATUS)
    assert_types(command(port, {"clear_faults": True}), STATUS)
    status = command(port, {"set": {"brightness": 0.3}})
    assert_holds(status, {"state": "idle", "settings": {"brightness": 0.3}})
    assert "brightness" in command(port, {"set": {"brightness": -1}})["error"]


def test_saved_settings_win_and_a_fault_has_its_keys(tmp_path):
    board = json.loads((BOARDS / "pico_ape5039.json").read_bytes())
    board["controller"] = {"brightness": 1, "hold_s": 5, "idle_level": 9}
    board["vsync"]["pin"] = 10  # not the pin that the chips are wired to, so they report it
    (tmp_path / "mine.json").write_text(json.dumps(board))
    saved = {"brightness": 0.25, "hold_s": None, "idle_level": 128}
    (tmp_path / "backlit_settings.json").write_text(json.dumps({"format": 1, "settings": saved}))
    program = copy_program("own_main", tmp_path)
    with simulated(BOARDS / "pico_ape5039.json", "--run", program) as (ports, _):
        status = status_when(
            ports["serial"], lambda status: "no_vsync" in [f["kind"] for f in status["faults"]]
        )
    assert_holds(status["settings"], saved)
    fault = next(fault for fault in status["faults"] if fault["kind"] == "no_vsync")
    assert_holds(fault, {"chip": 0, "channel": None, "x": None, "y": None})


def test_a_deployed_boards_own_files_start_todays_controller(tmp_path):
    shutil.copytree(FLASH, tmp_path, dirs_exist_ok=True)
    with simulated(BOARDS / "hall.json", "--run", tmp_path / "main.py") as (ports, _):
        status = status_when(ports["serial"], lambda status: status["scenes"]["drawn"])
    assert_holds(status["settings"], {"brightness": 0.25, "hold_s": None, "idle_level": 128})
    scenes = {"count": 2, "index": 1, "kind": "clip", "held": 1, "text": "Back at 5", "failed": []}
    assert_holds(status, {"name": "Hall", "state": "scenes", "scenes": scenes, "problem": None})


def test_a_controller_that_cannot_start_returns_and_keeps_the_cause(tmp_path):
    program = copy_program("broken_board_file", tmp_path)
    done = spawn("sim", BOARDS / "pico_apw8739.json", "--run", program)
    assert json.dumps([None, True, True]) in done.stdout.splitlines() and done.returncode == 1
