"""Each command keeps its flags and exit codes, and `sim` and `doctor` their JSON."""

import json
import re
import socket

import pytest
from PIL import Image
from release_tools import BOARDS, assert_holds, assert_types, backlit, spawn

pytestmark = pytest.mark.slow

DIMMING = "--method spread maximum average error-correction --strength --blur --edges --dead"
WORDS = {
    "check": "--json",
    "clip": "--board -o --fit contain cover stretch --fps --seconds",
    "sim": "--play --seconds --record --run --json --page-port --emulate --cpython",
    "deploy": "--port --wifi",
    "doctor": "--port --json --virtual",
    "play": f"--board --to --port --loop --fit {DIMMING}",
    "dim": f"--zones --json --side-by-side {DIMMING}",
    "status": "--port --json",
    "set": "--clear-faults --port --json",
    "calc": "ape5035 ape5039 ap4201 lp586x apw8739",
}
RESULTS = {"ok", "failed", "confirmed", "contradicted", "not checkable"}


@pytest.mark.parametrize("command", WORDS)
def test_a_command_has_its_flags(command):
    done = backlit(command, "--help")
    assert done.returncode == 0
    assert set(WORDS[command].split()) <= set(re.findall(r"[\w-]+", done.stdout))


def test_the_version():
    assert re.match(r"backlit \d+\.\d+", backlit("--version").stdout)


@pytest.mark.parametrize(
    ("code", "line"),
    [
        (2, "nonsense"),
        (2, "check missing.json"),
        (2, "check bad.json"),
        (2, "sim bad.json"),
        (2, "sim pico_ape5035 --run missing.py"),
        (2, "deploy bad.json --port missing"),
        (2, "deploy pico_ape5035 --wifi missing.json --port missing"),
        (2, "doctor bad.json --virtual"),
        (2, "dim bad.png"),
        (2, "play bad.png --board pico_ape5035 --to missing"),
        (2, "calc ape5035 --led-min-v 12 --led-max-v 9 --feedback-v 1.25"),
        (1, "status --port missing"),
        (1, "set brightness=1 --port missing"),
        (1, "deploy pico_ape5035 --port missing"),
        (1, "doctor --port missing"),
    ],
)
def test_a_failure_has_its_exit_code_and_a_message(code, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.json").write_text('{"format": 1, "mcu": "rp2040"}')
    (tmp_path / "bad.png").write_bytes(b"\x89PNG\r\n\x1a\nand no more")
    done = backlit(*line.split())
    assert (done.returncode, bool(done.stderr)) == (code, True)


def test_sim_plays_records_and_reports(tmp_path):
    Image.new("L", (24, 16), 255).save(tmp_path / "white.png")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = f"--play white.png --seconds 0.7 --record light.gif --page-port {port} --json"
    done = spawn("sim", BOARDS / "pico_ape5035.json", *flags.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert lines[0]["page"] == f"http://127.0.0.1:{port}/"
    assert lines[0]["serial"].startswith("/dev/")
    assert_types(lines[-1], {"frames": int, "violations": list, "light": list, "status": dict})
    assert lines[-1]["runtime"] in ("micropython", "cpython")
    assert lines[-1]["light"] == pytest.approx([1] * 384, abs=0.001)
    with Image.open(tmp_path / "light.gif") as light:
        assert light.format == "GIF"


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("raise ValueError('boom')", 1),
        ("import machine as m, time; time.sleep_ms(600); m.Pin(6, m.Pin.OUT, value=1)\n"
         "time.sleep_ms(100); m.I2C(0, sda=m.Pin(4), scl=m.Pin(5)).writeto(0x31, b'\\4\\0')", 2),
    ],
    ids=["an error", "a violation"],
)  # fmt: skip
def test_sim_exits_1(source, lines, tmp_path):
    (tmp_path / "program.py").write_text(source)
    done = spawn("sim", BOARDS / "pico_apw8739.json", "--run", tmp_path / "program.py", "--json")
    assert (done.returncode, len(done.stdout.splitlines())) == (1, lines)


def test_doctor_on_a_sound_board():
    done = spawn("doctor", BOARDS / "pico_ape5039.json", "--virtual", "--json")
    report = json.loads(done.stdout)
    assert done.returncode == 0
    name = "Pico, 3 x APE5039, 12 x 10 zones"
    assert_holds(report, {"format": 1, "board": name, "healthy": True, "leds": []})
    assert {finding["chip"] for finding in report["findings"]} == {None, 0}
    for finding in report["findings"]:
        assert_types(finding, {"check": str, "detail": str, "advice": str})
        assert finding["result"] in RESULTS and finding["problem"] is False
