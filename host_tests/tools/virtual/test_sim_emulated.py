"""How `backlit sim --emulate` ends, with a script or with the firmware."""

import io
import json

import pytest
import serial

from backlit_tools import boards, cli
from backlit_tools.deploy import bundle
from backlit_tools.link import control
from backlit_tools.virtual.transcript import Transcript, firmware_error
from rigs.emulated import needs_emulator
from rigs.support import Sim, backlit, board_file

TRACEBACK = 'Traceback (most recent call last):\r\n  File "a.py", line 1\r\nValueError: bé\r\n'
REPL = 'MicroPython v1.25.0 on a day\r\nType "help()" for more information.\r\n>>> '


@pytest.mark.parametrize("chunk", [1, 1000])
@pytest.mark.parametrize(
    ("printed", "error"),
    [
        (TRACEBACK + REPL, "ValueError: bé"),
        ("\x1eended\r\n" + REPL + TRACEBACK, "ValueError: bé"),
        ("\x1ecaught\r\n" + TRACEBACK + "\x1eended\r\n" + REPL, None),
        ("Task exception wasn't retrieved\r\n\x1ecaught\r\n" + TRACEBACK, "ValueError: bé"),
        ("Uncaught exception in IRQ callback handler\r\nMemoryError: \r\n", "MemoryError"),
        ("backlit: the board file cannot be used: no mcu\r\n", "no mcu"),
        ("\x1efailed sys.exit(1)\r\n", "sys.exit(1)"),
        ("\x1einterrupted\r\n" + TRACEBACK + REPL, None),
    ],
)
def test_a_failure_is_told_from_the_rest(printed, error, chunk):
    output = io.StringIO()
    transcript, data = Transcript(output), ("hello\r\n" + printed).encode()
    for start in range(0, len(data), chunk):
        transcript.add(data[start : start + chunk])
    assert transcript.error == error and output.getvalue().startswith("hello\n")
    assert not any(text in output.getvalue() for text in ("\x1e", "\r", "help()", ">>>"))


IN_MAIN = 'Traceback (most recent call last):\n  File "main.py", line 2\n  File "app.py", line 9\n'


@pytest.mark.parametrize(
    ("console", "end"),
    [
        ("backlit: the board file cannot be used: mcu is missing\n", "mcu is missing"),
        (IN_MAIN + "MemoryError: no room\n", "MemoryError: no room"),
        (IN_MAIN + "MemoryErr", None),
        (IN_MAIN + "KeyboardInterrupt: \n", None),
        ("Ada\n" + REPL + TRACEBACK, None),
        ("backlit: the LP5868T does not answer\n", None),
    ],
)
def test_a_crash_of_the_firmware_is_told_from_the_rest(console, end):
    error = firmware_error(console.replace("\r", ""))
    assert error.endswith(end) if end else error is None


class TestEmulated:
    pytestmark = needs_emulator

    def run(self, folder, source):
        (folder / "main.py").write_text(source)
        return backlit("sim", "pico_apw8739", "--emulate", "--run", folder / "main.py", "--json")

    def test_a_script_has_its_neighbours_and_its_end_ends_the_run(self, tmp_path):
        (tmp_path / "lib").mkdir()
        (tmp_path / "lib/helper.py").write_text("N = 4")
        (tmp_path / "note.txt").write_text("kept")
        (tmp_path / "film.mp4").write_bytes(bytes(2_000_000))
        result = self.run(
            tmp_path,
            "import helper, sys\nprint(helper.N, open('note.txt').read())\n"
            "try: 1 / 0\nexcept Exception as error: sys.print_exception(error)",
        )
        assert result.returncode == 0, result.stderr
        assert "4 kept\n" in result.stderr and "no room for 'film.mp4'" in result.stderr
        assert json.loads(result.stdout.splitlines()[-1])["runtime"] == "rp2040"

    def test_an_exception_ends_the_run_with_its_traceback(self, tmp_path):
        result = self.run(tmp_path, "\nraise ValueError('boom')")
        assert result.returncode == 1 and 'File "main.py", line 2' in result.stderr
        assert result.stderr.endswith("the program stopped: ValueError: boom\n")

    @pytest.mark.ports
    def test_a_controller_that_fails_ends_the_run(self, tmp_path):
        source = "from backlit_controller.app import Controller\n"
        source += "Controller('no.json').run()"
        result = self.run(tmp_path, source)
        assert result.returncode == 1 and "no.json" in result.stderr.splitlines()[-1]

    @pytest.mark.ports
    def test_the_seconds_start_with_a_controller_that_does_not_greet(self):
        board = board_file("pico_apw8739", inputs={}, controller={"brightness": 1})
        with Sim(board, "--emulate") as sim, serial.Serial(sim.listening["serial"]) as port:
            # A board that was still starting would take far longer.
            assert control.ask(port, {}, timeout_s=8, tries=1)["state"] == "idle"

    @pytest.mark.ports
    def test_a_crash_of_the_running_firmware_ends_the_run(self, monkeypatch, capsys):
        files = bundle.files(boards.load("pico_apw8739")[1], "armv6m")
        sabotage = b"import backlit_controller.loop as m\nm.FrameLoop.step = lambda _: 1 / 0\n"
        files["main.py"] = sabotage + files["main.py"]
        monkeypatch.setattr(bundle, "files", lambda *_: files)
        monkeypatch.setattr("signal.signal", lambda *_: None)
        assert cli.main(["sim", "pico_apw8739", "--emulate", "--seconds", "60"]) == 1
        assert capsys.readouterr().err.endswith("ZeroDivisionError: divide by zero\n")
