"""The file of `backlit image` boots, over a flash full of noise."""

import json
import random

import pytest
import serial

from backlit_tools import boards, cli, paths
from backlit_tools.deploy.firmware import read_image
from backlit_tools.link import control
from backlit_tools.virtual.rp2040 import flash
from backlit_tools.virtual.rp2040.image import find_image
from backlit_tools.virtual.wiring import wire
from rigs import bootrom
from rigs.emulated import boot, deploy, needs_emulator, wait_until
from rigs.images import PICO_1_24, PICO_2_ARM, PICO_2_RISCV, PICO_W_1_27
from rigs.packets import command, tpm2
from rigs.rp2350 import Pico2, needs_rp2350js
from rigs.support import board_file

pytestmark = needs_emulator

LIT = pytest.approx([1] + [0] * 95, abs=0.002)


@pytest.fixture
def drag(tmp_path, monkeypatch):
    """Makes the image, and has the next emulator start from the flash that the ROM leaves."""

    def run(firmware):
        mcu, path, output = read_image(firmware).mcu, tmp_path / "b.json", tmp_path / "b.uf2"
        chips = [board_file()["chips"][0] | {"devices": 1}]
        panel = {"width": 12, "height": 8}
        path.write_text(
            json.dumps(board_file(mcu=mcu, chips=chips, panel=panel) | {"name": "Unit"})
        )
        assert cli.main(["image", str(path), "--firmware", str(firmware), "-o", str(output)]) == 0
        noise = random.Random(1).randbytes(bootrom.FLASH_BYTES[mcu])
        contents = bootrom.drag(output.read_bytes(), mcu, noise)
        monkeypatch.setattr(flash, "contents", lambda *_: contents)
        return path, wire(boards.load(path)[1])

    return run


def test_a_pico_lights_and_names_itself(drag):
    _, circuit = drag(find_image())
    with boot(circuit, library=False) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        with serial.Serial(pico.port) as port:
            port.write(tpm2(b"\xff" + bytes(95)))
            wait_until(pico, lambda: circuit.light() == LIT, 2)
            status = control.ask(port, {}, timeout_s=300)
        assert (status["name"], status["version"]) == ("Unit", paths.version())
        assert pico.exec("import machine; print(machine.unique_id().hex())") == status["id"] + "\n"
    assert circuit.violations == []


@pytest.mark.parametrize("firmware", [PICO_1_24, PICO_W_1_27])
def test_its_files_take_writes_and_need_no_deploy(drag, firmware):
    path, circuit = drag(firmware)
    with boot(circuit, library=False, image=firmware) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        pico.exec("with open('lib/mine', 'wb') as f: f.write(b'x' * 9000)")
        assert pico.exec("print(open('lib/mine', 'rb').read() == b'x' * 9000)") == "True\n"
        result = deploy(pico, path)
    assert " 0 copied" in result.stdout and " 0 removed" in result.stdout
    assert result.stdout.endswith("running: Unit\n") and circuit.violations == []


@needs_rp2350js
@pytest.mark.parametrize("firmware", [PICO_2_ARM, PICO_2_RISCV])
def test_a_pico_2_lights_and_names_itself(drag, firmware):
    _, circuit = drag(firmware)
    with Pico2(firmware, circuit, lambda _: {}) as pico:
        pico.run_until(lambda: "Ada" in pico.console, 10)
        pico.write(tpm2(b"\xff" + bytes(95)))
        pico.run_until(lambda: circuit.light() == LIT, 1)
        pico.write(command("{}"))
        pico.run_until(lambda: pico.console.endswith("}\n"), 0.5)
    status = json.loads(pico.console.partition("backlit ")[2])
    assert (status["name"], len(status["id"]), circuit.violations) == ("Unit", 16, [])
