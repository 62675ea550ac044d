"""Stock Pico firmware: a real `mip install`, real deploys, the boot, and the light."""

import json
from pathlib import PurePosixPath

import pytest
import serial

from backlit_tools import boards, paths, scenes
from backlit_tools.deploy import bundle, update
from backlit_tools.link import control
from backlit_tools.virtual.wiring import wire
from release.release_tools import BOARDS, left_by_deploy
from rigs.emulated import boot, deploy, mpremote, needs_emulator, wait_until
from rigs.packets import tpm2
from rigs.support import board_file

pytestmark = needs_emulator

LIST_FILES = """
import os
def walk(folder):
    for name, kind, *_ in os.ilistdir("/" + folder):
        walk(folder + name + "/") if kind & 0x4000 else print(folder + name)
    print(folder)
walk("")
"""


def read(pico, path):
    return bytes.fromhex(pico.exec(f"print(open({path!r}, 'rb').read().hex())"))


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


def test_a_board_of_release_0_2_0_is_upgraded_and_keeps_its_network_settings_and_clip():
    """Nothing of today's is preloaded. The old modules are stand-ins, so they do not run."""
    old = left_by_deploy()
    circuit = wire(boards.load(BOARDS / "hall.json")[1])
    with boot(circuit, old, library=False) as pico:
        assert deploy(pico, BOARDS / "hall.json").stdout.endswith("running: Hall\n")

        # The saved settings hold the clip, which is the second scene, at a quarter of the light.
        for frame in ({0: 255, 5: 127}, {2: 66, 7: 255}):
            light = [0.25 * frame.get(channel, 0) / 255 for channel in range(36)]
            expected = pytest.approx(light, abs=0.005)
            wait_until(pico, lambda expected=expected: circuit.light() == expected, 3)
        with serial.Serial(pico.port) as port:
            status = control.ask(port, {}, timeout_s=300)
        saved = json.loads(old["backlit_settings.json"])["settings"]
        in_force = status["settings"] | status["scenes"] | {"scene": status["scenes"]["held"]}
        assert saved.items() <= in_force.items()
        assert (status["problem"], status["scenes"]["failed"]) == (None, [])

        for path in ("wifi.json", "backlit_settings.json"):
            assert read(pico, path) == old[path]
        found = set(pico.exec(LIST_FILES).split())
    prepared = scenes.prepare(boards.load(BOARDS / "hall.json")[1])
    files = {*bundle.files(prepared.config, "armv6m"), *(p for p in old if not p.endswith(".mpy"))}
    folders = {f"{folder}/" for path in files for folder in PurePosixPath(path).parents[:-1]}
    assert found == files | folders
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
    # It runs at the deploy's soft reset, and outlasts the watchdog if that is still counting.
    files["boot.py"] = (
        b"import os, time\n"
        b"if 'booted' in os.listdir(): os.remove('booted'); time.sleep(2.2); print('outlasted')\n"
        b"else: open('booted', 'w').close()\n"
    )
    circuit = wire(after)
    with boot(circuit, files, library=False) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        result = deploy(pico, path)
        assert result.stderr == ""
        assert "outlasted" in pico.console
        assert "keeping it as main_saved.py" in result.stdout
        assert "1 removed" in result.stdout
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
