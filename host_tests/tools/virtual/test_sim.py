"""`backlit sim` as a user runs it, with the examples."""

import json
import shlex
import signal
import sys
import time

import numpy as np
import pytest
import serial
from PIL import Image

from backlit_tools import boards, cli, paths
from backlit_tools.link import senders
from backlit_tools.virtual import interpreter
from rigs.support import Sim, backlit, board_file, eventually, micropython

pytestmark = pytest.mark.slow


def last_line(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


def test_the_demo_records_a_moving_scene_and_sums_up(tmp_path):
    result = backlit("sim", "pico_ape5035", "--play", "demo", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for expected in (str(interpreter.find()), " shown", "violations  0", "Try next"):
        assert expected in result.stdout
    with Image.open(tmp_path / "out/demo.gif") as gif:
        assert gif.n_frames > 10
        gif.seek(5)
        assert np.asarray(gif.convert("L")).max() > 200


@pytest.mark.parametrize("runner", ["micropython", "cpython"])
def test_a_picture_lights_its_own_zones(tmp_path, runner):
    picture = Image.new("L", (240, 160))
    picture.paste(255, (0, 0, 80, 60))
    picture.save(tmp_path / "corner.png")
    flags = ["--cpython"] if runner == "cpython" else micropython() and []
    end = last_line(
        backlit("sim", "pico_ape5035", "--play", tmp_path / "corner.png", "--json", *flags)
    )
    light = np.reshape(end["light"], (16, 24))
    assert light[:5, :7].min() > 0.9 and light[9:].max() < 0.01 and light[:, 11:].max() < 0.01
    assert end["runtime"] == runner and end["frames"] >= 1 and end["violations"] == []


def test_a_micropython_without_viper_is_passed_over(tmp_path, monkeypatch):
    broken = tmp_path / "micropython"
    broken.write_text("#!/bin/sh\necho 'SyntaxError: invalid micropython decorator' >&2; exit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert interpreter.find.__wrapped__() is interpreter.CPYTHON


@pytest.mark.parametrize("name", boards.bundled())
def test_every_bundled_board_shows_a_frame(name):
    data = board_file(name)
    ports = {key: {"port": 0} for key in data["inputs"] if key in ("ddp", "e131", "artnet")}
    data["inputs"] |= {"serial": True} | ports
    pixels = data["panel"]["width"] * data["panel"]["height"]
    with Sim(data) as sim:
        with serial.Serial(sim.listening["serial"]) as port:
            port.write(senders.tpm2(b"\xff\xff\xff" + bytes(3 * pixels - 3)))
        eventually(lambda: sim.status()["shown"])
        if "enable" in data.get("controller", ()):
            soft_start_end = time.monotonic() + 1
            eventually(lambda: sim.status() and time.monotonic() > soft_start_end)
        end = sim.stop()
    lit = 3 if data["panel"].get("color") else 1
    assert end["light"] == [1] * lit + [0] * (len(end["light"]) - lit)
    assert end["frames"] == 1 and end["violations"] == []


def test_names_are_safe_to_print_and_to_paste(tmp_path):
    (tmp_path / "my board.json").write_text(
        json.dumps(board_file("pico_apw8739") | {"name": "Küche\x1b[2J\x07\x9b"})
    )
    Image.new("L", (4, 4)).save(tmp_path / "it's.png")
    result = backlit("sim", "my board.json", "--play", "it's.png", "--seconds", 0.1, cwd=tmp_path)
    assert result.stdout.startswith("Küche\\x1b[2J\\x07\\x9b\n"), result.stderr
    again = next(line for line in result.stdout.splitlines() if "--seconds" in line)
    assert shlex.split(again)[1:5] == ["sim", "my board.json", "--play", "it's.png"]


def test_the_fallback_names_the_extra_and_a_late_failure_exits_1(tmp_path, monkeypatch, capfd):
    (tmp_path / "late.py").write_text(
        "import machine\nmachine.Timer(period=200, callback=lambda _: 1 / 0)"
    )
    monkeypatch.setattr(interpreter, "find", lambda: interpreter.CPYTHON)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert cli.main(["sim", "pico_apw8739", "--run", str(tmp_path / "late.py")]) == 1
    errors = capfd.readouterr().err
    assert "`micropython` extra" in errors and "in a timer's callback" in errors


EXAMPLES = {
    "ape5035_sweep.py": "pico_ape5035",
    "lp5868t_scroll.py": "pico_lp5868t",
    "ap4201_wave.py": "pico_ap4201",
    "apw8739_knob.py": "pico_apw8739",
}


@pytest.mark.parametrize("example", sorted((paths.FIRMWARE / "examples").glob("*.py")), ids=str)
def test_every_example_runs(example):
    arguments = "--run", example, "--seconds", 1.2, "--json"
    end = last_line(backlit("sim", EXAMPLES[example.name], *arguments))
    assert any(end["light"]) and end["violations"] == []


def test_a_users_program_that_fails_or_breaks_a_datasheet_is_a_failure(tmp_path):
    (tmp_path / "helper.py").write_text("HZ = 24_000_000")
    (tmp_path / "fast.py").write_text(
        "from machine import SPI, Pin\nfrom backlit.chips.ap4201 import AP4201\nimport helper\n"
        "AP4201(SPI(0, helper.HZ), Pin(17))\n"
    )
    result = backlit("sim", "pico_ap4201", "--run", tmp_path / "fast.py")
    assert result.returncode == 1 and "AP4201" in result.stdout and "violation" in result.stderr
    (tmp_path / "wrong.py").write_text("\n1 / 0\n")
    result = backlit("sim", "pico_ap4201", "--run", tmp_path / "wrong.py", "--seconds", 60)
    assert result.returncode == 1 and "line 2" in result.stdout + result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["--play", "missing.png"],
        ["--play", __file__],
        ["--seconds", "-1"],
        ["--run", "missing.py"],
        ["--record", "."],
    ],
)
def test_bad_input_is_a_message(tmp_path, arguments):
    result = backlit("sim", "pico_ape5035", *arguments, cwd=tmp_path)
    assert result.returncode == 2 and result.stderr.count("\n") == 1


def test_play_uses_the_second_port_while_status_uses_the_first(tmp_path):
    board, picture = tmp_path / "board.json", tmp_path / "white.png"
    board.write_text(json.dumps(board_file(inputs={"usb": True})))
    Image.new("L", (24, 16), 255).save(picture)
    with Sim(board) as sim:
        for port, code in (("serial", 2), ("usb", 0)):
            to = sim.listening[port]
            assert cli.main(["play", str(picture), "--board", str(board), "--to", to]) == code
        status = eventually(lambda: (status := sim.status())["shown"] and status)
        assert min(sim.stop()["light"]) > 0.9
    assert (status["source"], status["problem"]) == ("tpm2", None)
    assert "send frames to its second" in status["not_shown"][0]["why"]


def test_an_esp32_plays_on_its_console_and_says_why(tmp_path):
    board, picture = tmp_path / "board.json", tmp_path / "white.png"
    board.write_text(json.dumps(board_file("esp32_ape5035", inputs={"usb": True})))
    Image.new("L", (24, 16), 255).save(picture)
    result = backlit("sim", board, "--play", picture, "--json")
    assert last_line(result)["frames"] >= 1 and "no second USB port" in result.stderr


@pytest.mark.parametrize(
    ("inputs", "port"),
    [({"serial": True}, "serial"), ({"usb": True}, "usb"), ({"usb": True}, "serial")],
)
def test_status_and_set_answer_while_the_sim_plays(capsys, inputs, port):
    def status():
        capsys.readouterr()
        assert cli.main(["status", "--port", sim.listening[port], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    with Sim(board_file(inputs=inputs), "--play", "demo", "--seconds", 300) as sim:
        assert cli.main(["set", "brightness=0.25", "--port", sim.listening[port]]) == 0
        shown = status()["shown"]
        eventually(lambda: status()["shown"] > shown + 20)
        end = sim.stop()["status"]
    assert (end["settings"]["brightness"], end["bad"], end["source"]) == (0.25, 0, "tpm2")


def test_a_controller_in_a_function_gives_its_status(tmp_path):
    (tmp_path / "own.py").write_text(
        "from backlit_controller.app import Controller\ndef main(): Controller().run()\nmain()"
    )
    with Sim("pico_apw8739", "--run", tmp_path / "own.py") as sim:
        name = eventually(sim.status)["name"]
        assert sim.stop()["status"]["name"] == name


def test_a_deploy_to_the_simulator_is_told_that_it_needs_the_emulator():
    with Sim("pico_apw8739") as sim:
        result = backlit("deploy", "pico_apw8739", "--port", sim.listening["serial"])
    assert result.returncode == 1 and "`sim --emulate`" in result.stderr
    assert "cable" not in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_program_with_a_byte_order_mark_is_refused_with_the_cause(encoding, tmp_path, capsys):
    (tmp_path / "hello.py").write_text("print(1)", encoding)
    assert cli.main(["sim", "pico_lp5868t", "--run", str(tmp_path / "hello.py")]) == 2
    assert "save it as UTF-8 without a BOM" in capsys.readouterr().err
