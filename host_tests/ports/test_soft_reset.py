"""A soft reset in the middle of a frame by DMA. From 1.27 it stops there, with chip select low."""

import pytest
import serial

from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import KINDS, SPI, load
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_1_24, PICO_W_1_27
from rigs.packets import tpm2

pytestmark = needs_emulator

# The second chain's frame is the one that is cut, so that it would overhear the first's start.
SLOW = KINDS["ape5035"].entry | {"devices": 3, "spi": SPI | {"hz": 500_000}}
CUT_CS = 13
BOARD = {
    "format": 1,
    "mcu": "rp2040",
    "chips": [SLOW | {"devices": 1}, SLOW | {"cs": CUT_CS, "en": 14}],
    "vsync": {"pin": 22, "hz": 60},
    "panel": {"width": 384, "height": 1},
}
PROGRAM = f"""
import machine, os
from machine import SPI, Pin
from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel
from backlit.vsync import VSync
spi = SPI(0, 500_000, sck=18, mosi=19, miso=16)
Pin(17, Pin.OUT, value=1)
chip = APE5035(spi, Pin({CUT_CS}), current_ma=10, devices=3, en=Pin(14), vsync=VSync(22, 60))
panel = Panel([chip], width=288, height=1, dma=True)
panel.buffer[1] = 255
panel.show()
"""


def lit(circuit):
    return [index for index, level in enumerate(circuit.light()) if level]


@pytest.mark.parametrize("image", [PICO_W_1_27, PICO_1_24])
def test_a_program_and_then_the_controller_start_clean(image):
    config = load(BOARD)
    circuit = wiring.wire(config)
    files = bundle.files(config, "armv6m")
    files["controller.py"] = files.pop("main.py")

    with boot(circuit, files, image=image) as pico, serial.Serial(pico.port) as port:

        def reset_in_a_frame():
            resets = pico.console.count("soft reboot")
            port.write(b"panel.fill(255); panel.show(); machine.soft_reset()\r")
            wait_until(pico, lambda: pico.console.count("soft reboot") > resets, 1)
            pico.run_for(0.03)
            with pico.lock:
                assert circuit.level(CUT_CS) == (0 if "v1.27" in image.name else 1)

        def run_program():
            pico.exec(PROGRAM)
            wait_until(pico, lambda: lit(circuit) == [97], 0.1)

        run_program()
        reset_in_a_frame()
        run_program()
        assert circuit.violations == []

        pico.exec("os.rename('controller.py', 'main.py')")
        reset_in_a_frame()
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        port.write(tpm2(b"\xff" + bytes(382) + b"\xff"))
        wait_until(pico, lambda: lit(circuit) == [0, 383], 0.5)
    assert circuit.violations == []
