"""Stock Pico firmware: a real `mip install`, a real deploy, the boot, and a frame over USB."""

import json
import subprocess
import sys

import pytest
import serial

from backlit_tools import boards, paths
from backlit_tools.deploy import bundle, update
from backlit_tools.virtual.wiring import wire
from rigs.emulated import boot, mpremote, needs_emulator, wait_until
from rigs.packets import tpm2
from rigs.support import board_file

pytestmark = needs_emulator

# The command itself, with time-outs that leave room for an emulator on a loaded machine.
DEPLOY = """
import sys
from backlit_tools import cli
from backlit_tools.link import connection
connection._ENTRY_S, connection._ANSWER_S = (300,), 300
sys.exit(cli.main(["deploy", *sys.argv[1:]]))
"""


def test_mip_installs_one_driver_that_lights_its_chip():
    circuit = wire(boards.load("pico_apw8739")[1])
    with boot(circuit, library=False) as pico:
        mpremote(pico, "mip", "install", "./packages/apw8739.json", cwd=paths.ROOT)
        pico.exec(
            "from machine import I2C, Pin\n"
            "from backlit.chips.apw8739 import APW8739\n"
            "bus = I2C(0, sda=Pin(4), scl=Pin(5), freq=100_000)\n"
            "chip = APW8739(bus, current_ma=40, en=Pin(6))\n"
            "chip.fill(32768)\n"
            "chip.show()"
        )
        wait_until(pico, lambda: circuit.light() == [pytest.approx(0.5, abs=0.01)], 1)
    assert circuit.violations == []


@pytest.mark.ports
def test_a_running_controller_with_its_watchdog_on_is_updated_and_shows_a_frame(tmp_path):
    def configure(name, **panel):
        path = tmp_path / f"{name}.json"
        chips = [board_file()["chips"][0] | {"devices": 1}]
        changes = {"chips": chips, "panel": panel, "controller": {"watchdog_s": 2}}
        path.write_text(json.dumps(board_file(**changes) | {"name": name}))
        return path, boards.load(path)[1]

    _, before = configure("before", width=4, height=2)
    path, after = configure("after", width=12, height=8, serpentine=True)
    files = bundle.files(before, "armv6m")
    files |= {update.RECORD: update.record(files), "lib/backlit/streams/ddp.py": b"# from mip"}
    files["main.py"] += b"# edited\n"
    del files["lib/backlit/_headroom.mpy"]
    # It runs at the deploy's soft reset, and outlasts the watchdog if that is still counting.
    files["boot.py"] = (
        b"import os, time\n"
        b"if 'booted' in os.listdir(): os.remove('booted'); time.sleep(2.2); print('outlasted')\n"
        b"else: open('booted', 'w').close()\n"
    )
    circuit = wire(after)
    with boot(circuit, files, library=False) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        command = [sys.executable, "-c", DEPLOY, path, "--port", pico.port]
        result = subprocess.run(command, capture_output=True, text=True, timeout=1200)
        assert (result.returncode, result.stderr) == (0, "")
        assert "outlasted" in pico.console
        assert "keeping it as main_saved.py" in result.stdout
        assert "4 copied" in result.stdout and "1 removed" in result.stdout
        assert result.stdout.endswith("running: after\n")

        pixels = bytearray(96)
        pixels[0] = pixels[12] = pixels[40] = 255
        pixels[95] = 3  # Ctrl-C, were it not in a frame
        with serial.Serial(pico.port) as port:
            port.write(tpm2(pixels))
            wait_until(pico, lambda: any(circuit.light()), 2)
        with pico.lock:
            light = circuit.light()
    assert [channel for channel, duty in enumerate(light) if duty] == [0, 23, 43, 84]
    assert light[0] == light[23] == light[43] > light[84]
    assert circuit.violations == []
