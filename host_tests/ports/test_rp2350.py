"""A smoke test on each of the RP2350's architectures: the kernels, then the controller."""

import json
from pathlib import Path

import pytest

from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import KINDS, RUNNING, load
from rigs.emulated import needs_emulator, record_edges
from rigs.images import PICO_2_ARM, PICO_2_RISCV
from rigs.packets import command, tpm2
from rigs.rp2350 import Pico2, needs_rp2350js

pytestmark = [*needs_emulator, needs_rp2350js]

ONBOARD = Path(__file__).parents[1] / "rigs" / "onboard"
BOARD = {
    "format": 1,
    "mcu": "rp2350",
    "chips": [KINDS["ape5035"].entry | {"devices": 3}],
    "vsync": RUNNING,
    "panel": {"width": 288, "height": 1, "gamma": 2},
}


@pytest.mark.parametrize("image", [PICO_2_ARM, PICO_2_RISCV])
def test_the_kernels_and_the_controller(image):
    from backlit_tools.virtual.emulator import library_files

    config = load(BOARD)
    circuit = wiring.wire(config)
    vsync = record_edges(circuit, RUNNING["pin"])

    def make_files(arch):
        files = library_files(arch) | bundle.files(config, arch)
        files["controller.py"] = files.pop("main.py")
        return files | {path.name: path.read_bytes() for path in ONBOARD.glob("*_properties.py")}

    with Pico2(image, circuit, make_files) as pico:
        pico.run_until(lambda: circuit.now_ns > 100e6, 1)  # for USB to come up
        pico.write(b"\r")
        pico.run_until(lambda: pico.console.endswith("\n>>> \n>>> "), 0.2)
        for name in ("kernel_properties", "level_properties"):
            pico.console = ""
            pico.write(f"import {name}; {name}.check(2)\r".encode())
            pico.run_until(lambda: pico.console.endswith(">>> "), 5)
            assert "held for 2\n" in pico.console

        pico.console = ""
        pico.write(b"exec(open('controller.py').read())\r")
        pico.run_until(lambda: "Ada" in pico.console or "backlit:" in pico.console, 5)
        assert "Ada" in pico.console
        pico.write(tpm2(b"\xff" + bytes(286) + b"\x80"))
        expected = pytest.approx([1] + [0] * 286 + [(128 / 255) ** 2], abs=0.002)
        pico.run_until(lambda: circuit.light() == expected, 0.2)

        pico.console = ""
        pico.write(command("{}"))
        pico.run_until(lambda: pico.console.endswith("}\n"), 0.5)
    status = json.loads(pico.console.partition("backlit ")[2])
    assert (status["received"], status["bus_errors"], circuit.violations) == (1, 0, [])
    rises_ns = [time_ns for time_ns, level in vsync if level]
    assert 1e9 / (rises_ns[-1] - rises_ns[-2]) == pytest.approx(RUNNING["hz"], rel=0.001)
