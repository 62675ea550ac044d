"""What the tests share: real MicroPython, `backlit sim`, and the command line."""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import serial

from backlit_tools import paths
from backlit_tools.link import control
from backlit_tools.virtual import interpreter
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.process import BoardProcess

BACKLIT = [sys.executable, "-m", "backlit_tools"]


def micropython():
    """The real interpreter. Without one, the test is skipped."""
    found = interpreter.find()
    if found is interpreter.CPYTHON:
        pytest.skip("no MicroPython with viper runs here; put a `micropython` on PATH")
    return found


def run_on_micropython(source, circuit=None, mcu="rp2040", files=None):
    """Run a program on the virtual board until it ends, and return what it printed."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        for name, data in {"main.py": source.encode(), **(files or {})}.items():
            Path(folder, name).write_bytes(data)
        board = BoardProcess(
            circuit or Circuit(), micropython(), Path(folder), mcu=mcu, output=output, paced=False
        )
        ended = board.ended.wait(120)
        board.close()
        output.seek(0)
        printed = output.read()
    assert ended and not board.error, f"{board.error or 'still running'}\n{printed}"
    return printed


def backlit(*arguments, **options):
    return subprocess.run(
        [*BACKLIT, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


def board_file(name="pico_ape5035", **changes):
    """A bundled board as a dict, with some top-level keys replaced."""
    return json.loads((paths.BOARDS / f"{name}.json").read_text()) | changes


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


class Sim:
    """`backlit sim BOARD --json`, for a bundled board's name or a board file's dict."""

    def __init__(self, board, *arguments):
        self._board, self._arguments = board, arguments

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        board = self._board
        if isinstance(board, dict):
            board = Path(self._folder.name, "board.json")
            board.write_text(json.dumps(self._board))
            shutil.copytree(paths.BOARDS / "wall", board.parent / "wall")
        command = [*BACKLIT, "sim", str(board), "--json", *map(str, self._arguments)]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.listening = json.loads(self._process.stdout.readline())
        return self

    def status(self):
        with serial.Serial(self.listening["serial"]) as port:
            return control.ask(port, {}, timeout_s=10)

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        return json.loads(self._process.communicate(timeout=60)[0].splitlines()[-1])

    def __exit__(self, *_):
        if self._process.poll() is None:
            self.stop()
        self._folder.cleanup()
