"""The real `backlit doctor` against stock MicroPython on the emulated RP2040."""

import io
import json
import signal
import subprocess
import sys

import pytest

from backlit_tools import boards, cli
from backlit_tools.deploy import bundle
from backlit_tools.doctor.mapping import dialogue
from backlit_tools.virtual import wiring
from rigs.emulated import boot, needs_emulator, record_edges, wait_until
from rigs.onlooker import Onlooker
from rigs.support import BACKLIT, backlit

pytestmark = needs_emulator

# In place of the controller, whose start takes the emulator longer than all the checks.
MAIN = b"from machine import Pin; Pin(2, Pin.OUT, value=1)"


def small_board(folder, chip, **sections):
    path = folder / "board.json"
    path.write_text(json.dumps({"format": 1, "mcu": "rp2040", "chips": [chip], **sections}))
    return path, boards.load(path)[1]


def test_it_examines_a_deployed_board_and_starts_its_program_again(tmp_path):
    spi = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
    chip = {"part": "APE5035", "current_ma": 15, "spi": spi, "cs": 17, "en": 20, "fault": 21}
    _, config = small_board(
        tmp_path, chip, vsync={"pin": 22, "hz": 480}, panel={"width": 1, "height": 2}
    )
    circuit = wiring.wire(config)
    twin = circuit.twins[0]
    twin.set_led(1, "open")
    starts = record_edges(circuit, 2)
    files = bundle.files(config, "armv6m") | {"main.py": MAIN}
    files["lib/backlit/_check.mpy"] = b"left by another version"
    with boot(circuit, files, library=False) as pico:
        wait_until(pico, lambda: starts)
        result = backlit("doctor", "--port", pico.port, "--json")
        assert result.returncode == 1 and result.stdout, result.stderr
        report = json.loads(result.stdout)
        assert len(bytes.fromhex(report["id"])) == 8
        results = {finding["check"]: finding["result"] for finding in report["findings"]}
        assert results.pop("open LEDs") == "failed"
        assert results.pop("broadcast order") == "not checkable"
        assert set(results.values()) == {"ok", "confirmed"}
        assert {"VSYNC rate", "VSYNC", "DPLL lock"} < results.keys()
        assert [(led["x"], led["y"]) for led in report["leds"]] == [(0, 1)]
        wait_until(pico, lambda: [level for _, level in starts].count(1) == 2, 3)
        assert not any(twin.light())
    assert circuit.violations == []


@pytest.mark.ports
def test_ctrl_c_darkens_a_board_that_has_never_been_deployed(tmp_path):
    chip = {"part": "AP4201", "spi": {"id": 0, "sck": 18, "mosi": 19}, "cs": 17}
    path, config = small_board(tmp_path, chip, panel={"width": 27, "height": 1})
    circuit = wiring.wire(config)
    with boot(circuit, library=False) as pico:
        command = [*BACKLIT, "doctor", str(path), "--port", pico.port]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as doctor:
            wait_until(pico, lambda: any(circuit.light()) or doctor.poll() is not None, 120)
            doctor.send_signal(signal.SIGINT)
            complaint = doctor.communicate(timeout=120)[1]
        assert doctor.returncode == 1 and b"interrupted" in complaint, complaint
        frames = circuit.twins[0].frames
        pico.run_for(0.6)
        assert circuit.twins[0].frames == frames < 27
        assert not any(circuit.light())
        assert pico.exec("import os; print(os.listdir('/'))") == "[]\n"

        result = backlit("doctor", "--port", pico.port)
        assert result.returncode == 2 and "give BOARD" in result.stderr
    assert circuit.violations == []


@pytest.mark.ports
def test_the_wiring_is_found_and_an_unanswered_pattern_goes_dark(tmp_path, monkeypatch, capsys):
    chip = {"part": "AP4201", "spi": {"id": 0, "sck": 18, "mosi": 19}, "cs": 17, "current_ma": 15}
    path, config = small_board(tmp_path, chip, panel={"width": 1, "height": 1})
    panel = {"width": 3, "height": 3, "color": "BGR", "serpentine": True, "rotate": 90}
    circuit = wiring.wire(config)
    with boot(circuit, library=False) as pico:

        def once_dark(_answer):
            wait_until(pico, lambda: not any(circuit.light()), 2)
            return "again"

        user = Onlooker(
            config | {"panel": panel}, lambda: circuit, lambda: "".join(capsys.readouterr()),
            {2: once_dark},
        )  # fmt: skip
        monkeypatch.setattr(sys, "stdin", user)
        monkeypatch.setattr(dialogue, "PATIENCE_MS", 1000)
        monkeypatch.chdir(tmp_path)
        assert cli.main(["doctor", str(path), "--map", "--json", "--port", pico.port]) == 0
        assert json.loads(capsys.readouterr().out)["panel"] == panel
        assert not any(circuit.light())
    assert circuit.violations == []


@pytest.mark.ports
def test_a_framing_is_found_and_the_program_stays_stopped(tmp_path, monkeypatch, capsys):
    spi = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
    chip = {"part": "APE5039", "current_ma": 15, "spi": spi, "cs": 17, "en": 20, "devices": 2}
    path, config = small_board(tmp_path, chip, panel={"width": 1, "height": 1})
    settings = {"spi_mode": 1, "padding": 3}
    circuit = wiring.wire(config | {"chips": [config["chips"][0] | {"settings": settings}]})
    starts = record_edges(circuit, 2)
    with boot(circuit, {"main.py": MAIN}, library=False) as pico:
        wait_until(pico, lambda: starts)
        monkeypatch.setattr(sys, "stdin", io.StringIO("off\n"))
        assert cli.main(["doctor", str(path), "--framing", "--json", "--port", pico.port]) == 1
        assert json.loads(capsys.readouterr().out)["framings"][0]["settings"] == settings
        pico.run_for(0.5)
        assert [level for _, level in starts].count(1) == 1 and not circuit.level(20)
