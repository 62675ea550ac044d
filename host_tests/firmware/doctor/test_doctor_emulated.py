"""The real `backlit doctor` against stock MicroPython on the emulated RP2040."""

import json
import signal
import subprocess

import pytest

from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.emulated import boot, needs_emulator, record_edges, wait_until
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
