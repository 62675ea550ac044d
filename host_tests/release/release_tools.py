"""Drives the `backlit` command as a user would, and compares its answers with the release's."""

import contextlib
import io
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from backlit_tools.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
BOARDS = FIXTURES / "boards"
PROGRAMS = FIXTURES / "programs"
FLASH = FIXTURES / "flash"
RECORD = "lib/backlit_controller/deployed.json"
COMMAND = [sys.executable, "-m", "backlit_tools"]


def recorded(name):
    return json.loads((FIXTURES / "recorded" / f"{name}.json").read_bytes())


def left_by_deploy():
    """A Pico's files after a deploy and some use. Each module is a stand-in under its real name."""
    record = (FLASH / "deployed.json").read_bytes()
    files = {
        path: b"M\6old" if path.endswith(".mpy") else (FLASH / path).read_bytes()
        for path in (*json.loads(record)["files"], "wifi.json", "backlit_settings.json")
    }
    return files | {RECORD: record}


def backlit(*arguments):
    """In this process, which is quicker. `sim` and `doctor` need one of their own."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            code = exit.code
    return SimpleNamespace(returncode=code, stdout=out.getvalue(), stderr=err.getvalue())


def spawn(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def answer(*arguments):
    done = backlit(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def copy_program(name, folder):
    """A program can write to its neighbours, so it never runs among the fixtures."""
    for neighbour in ("ledmap.json", "two_frames.clip"):
        shutil.copy(BOARDS / neighbour, folder)
    return shutil.copy(PROGRAMS / f"{name}.py", folder / "program.py")


def run_program(name, board, folder, *flags):
    """The last line of `sim --json`, and the JSON that the program printed, if any."""
    done = spawn("sim", board, "--run", copy_program(name, folder), "--json", *flags)
    assert done.returncode == 0, done.stderr
    printed = [line for line in done.stderr.splitlines() if line.startswith(("{", "["))]
    return json.loads(done.stdout.splitlines()[-1]), json.loads(printed[-1]) if printed else None


@contextlib.contextmanager
def simulated(board, *flags):
    """Gives the first line of `sim --json`, and a call that ends the run and gives the last."""
    command = [*COMMAND, "sim", str(board), "--json", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:

        def stop():
            process.send_signal(signal.SIGTERM)
            last = process.communicate(timeout=60)[0].splitlines()[-1]
            assert process.returncode == 0, last
            return json.loads(last)

        try:
            yield json.loads(process.stdout.readline()), stop
        finally:
            process.terminate()


def status_when(port, condition):
    deadline = time.monotonic() + 30
    while not condition(status := answer("status", "--port", port)):
        assert time.monotonic() < deadline, status
        time.sleep(0.02)
    return status


def assert_holds(found, released, where="", **tolerance):
    """Everything that the release gave is still there. Objects may have gained keys."""
    if isinstance(released, dict):
        assert isinstance(found, dict), where
        for key, value in released.items():
            assert key in found, f"{where}.{key} is gone"
            assert_holds(found[key], value, f"{where}.{key}", **tolerance)
    elif isinstance(released, list):
        assert isinstance(found, list) and len(found) == len(released), where
        for index, value in enumerate(released):
            assert_holds(found[index], value, f"{where}[{index}]", **tolerance)
    elif isinstance(released, float):
        assert found == pytest.approx(released, **(tolerance or {"abs": 1e-6})), where
    else:
        assert found == released and isinstance(found, bool) == isinstance(released, bool), where


def assert_types(found, types):
    for key, allowed in types.items():
        assert key in found, f"{key} is gone"
        assert isinstance(found[key], allowed), (key, found[key])
