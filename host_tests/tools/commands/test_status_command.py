"""`backlit status` and `backlit set`, on the virtual board."""

import json
import os
import re
import socket
import threading
import time

import pytest
import serial

from backlit_tools import cli, paths
from backlit_tools.commands.status import describe
from backlit_tools.link import causes, control, senders
from rigs.controller import Board
from rigs.packets import artnet, ddp, e131
from rigs.support import Sim, backlit, board_file, eventually

pytestmark = pytest.mark.slow


def last_line(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


def test_status_and_set_work_on_the_running_controller():
    with Sim(board_file(controller={"hold_s": None})) as sim:
        port = sim.listening["serial"]
        with serial.Serial(port) as line:
            line.write(senders.tpm2(b"\xff" * 384))
        assert "brightness 0.25" in backlit("set", "brightness=25%", "--port", port).stdout
        status = last_line(backlit("status", "--port", port, "--json"))
        assert status["source"] == "tpm2" and status["shown"] == 1
        assert status["current_ma"] == pytest.approx(3835 / 4, abs=1)
        text = backlit("status", "--port", port).stdout
        assert "1 received, 1 shown" in text and "hold_s forever" in text
        assert (len(status["id"]), status["version"]) == (16, paths.version())
        assert f"id          {status['id']}\n  version     {status['version']}" in text
        refused = backlit("set", "brightness", "7", "--port", port)
        assert refused.returncode == 2 and "0 to 1" in refused.stderr and "7%" in refused.stderr
        assert set(sim.stop()["light"]) == {0.25}


def test_status_says_so_when_nothing_answers(monkeypatch, capsys):
    monkeypatch.setattr(control, "_EMULATOR_S", 0.1)
    master, slave = os.openpty()
    code = cli.main(["status", "--port", os.ttyname(slave)])
    os.close(master), os.close(slave)
    assert code == 1 and "no answer" in capsys.readouterr().err


def test_only_a_pty_gets_the_emulators_time():
    master, slave = os.openpty()
    assert control.patience_s(os.ttyname(slave), 2) == 30
    os.close(master), os.close(slave)
    assert control.patience_s("/dev/ttyACM0", 2) == 2


@pytest.mark.parametrize(
    ("printed", "words"),
    [
        (b"<<<no chip\r\nOSError: EIO>>>>\r\n>>> ", "because:\nno chip\r\nOSError: EIO"),
        (b"Traceback\r\nOSError: [Errno 2] ENOENT\r\n>>> ", "starts it again."),
    ],
)
def test_a_slow_repl_is_heard_out_and_no_longer(printed, words):
    master, slave = os.openpty()
    late = threading.Timer(1.3, os.write, (master, b"\r\n>>> " + printed))
    with serial.Serial(os.ttyname(slave)) as port:
        late.start()
        start_s = time.monotonic()
        assert control.last_words(port).endswith(words)
    os.close(master), os.close(slave)
    assert time.monotonic() - start_s < 20


def test_status_says_why_the_panel_is_dark():
    inputs = {"ddp": {"port": 0}, "e131": {"port": 0}, "artnet": {"port": 0, "universe": 4}}
    with Sim(board_file(inputs=inputs)) as sim, socket.socket(type=socket.SOCK_DGRAM) as sender:
        port = sim.listening["serial"]
        for name, packet in (
            ("ddp", ddp(b"abc", 1500)),
            ("artnet", artnet(b"abc", 1)),
            ("e131", e131(b"abc", options=0x80)),
        ):
            sender.sendto(packet, ("127.0.0.1", sim.listening[name]))
        with serial.Serial(port) as line:
            line.write(senders.tpm2(bytes(384)) * 2)
        eventually(lambda: len(sim.status()["not_shown"]) == 4)
        status = last_line(backlit("status", "--port", port, "--json"))
        text = backlit("status", "--port", port).stdout
    assert (status["state"], status["received"], status["bad"]) == ("dark", 0, 0)
    assert status["panel"] == {"width": 24, "height": 16, "color": False}
    traces = {trace["cause"]: trace for trace in status["not_shown"]}
    for cause, name, value, count, words in (
        ("stray_offset", "ddp", 1500, 1, "offset 1500, beyond the panel's 384 pixels"),
        ("stray_universe", "artnet", 1, 1, "universe 1; the panel takes universes 4 to 6"),
        ("preview", "e131", 1, 1, "preview data"),
        ("serial_off", "tpm2", None, 2, '"serial": true'),
    ):
        trace = traces[cause]
        assert (trace["input"], trace["value"], trace["count"]) == (name, value, count)
        assert 0 <= trace["ago_s"] < 300
        assert words in trace["why"] and f"{name}: {trace['why']}" in text


def test_every_cause_has_its_words():
    files = [
        *paths.LIB.glob("backlit/streams/*.py"),
        *paths.FIRMWARE.glob("backlit_controller/**/*.py"),
    ]
    calls = re.findall(r"(?:note|reject)\((.*)\)", "".join(file.read_text() for file in files))
    noted = set(re.findall(r'"(\w+)"', "".join(calls))) - {"serial", "ddp"}
    noted |= {"crowded", "short", "stray_clock"}  # which an interrupt notes by number
    assert noted == set(causes._WORDS)
    status = {
        "panel": {"width": 2, "height": 2},
        "inputs": {"e131": {"universe": 1, "slots": 510}},
        "not_shown": [{"cause": cause, "input": "e131", "value": 7} for cause in (*noted, "newer")],
    }
    assert all(trace["why"] for trace in causes.explain(status)["not_shown"])


def test_a_name_is_only_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status = Board(board_file(name="pico_apw8739") | {"name": "Wall \x1b[2J é"}).status()
    assert describe(causes.explain(status)).startswith("Wall \\x1b[2J é\n  panel")


def test_a_controller_of_another_version_is_told_to_be_deployed(raw_pty, capsys):
    def answer():
        os.read(raw_pty[0], 99)
        os.write(raw_pty[0], b'backlit {"name": "old", "state": "dark"}\n')

    threading.Thread(target=answer, daemon=True).start()
    assert cli.main(["status", "--port", raw_pty[1]]) == 1
    assert "`backlit deploy` updates it" in capsys.readouterr().err


def test_status_names_the_notice_that_hides_the_scene():
    with Sim("pico_lp5868t_scenes") as sim:
        assert "notice" not in describe(sim.status())
        for text in ("Doorbell", "Post"):
            cli.main(["notify", text, "--seconds", "600", "--port", sim.listening["serial"]])
        eventually(
            lambda: 'notice      showing "Doorbell", and 1 waiting' in describe(sim.status())
        )
