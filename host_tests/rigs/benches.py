"""Every driver wired to its twin, for the tests that hold for all of them."""

import json
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from backlit_controller.boardfile import board
from backlit_tools.virtual import host, wiring

SPI = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}
I2C = {"id": 0, "sda": 4, "scl": 5}
PULSED, RUNNING = {"pin": 22}, {"pin": 22, "hz": 120}


@dataclass
class Kind:
    entry: dict
    channels: int
    steps: int  # the duty's resolution, from the datasheet
    shortest: int = 1  # the shortest pulse, in those steps
    vsync: dict | None = None


def _ape(part, **more):
    return {"part": part, "devices": 2, "current_ma": 10, "spi": SPI, "cs": 17, "en": 20} | more


_LP_I2C = {"part": "LP5868T", "current_ma": 20, "i2c": I2C, "en": 6}
_LP_SPI = {"part": "LP5860", "current_ma": 20, "spi": SPI, "cs": 17, "en": 6}
_AP = {"part": "AP4201", "current_ma": 20, "spi": SPI}
_APW = {"part": "APW8739", "current_ma": 40, "i2c": I2C, "en": 6}
KINDS = {
    "ape5035": Kind(_ape("APE5035"), 192, 16384, 17),
    "ape5035_vsync": Kind(_ape("APE5035"), 192, 16384, 17, RUNNING),
    "ape5039": Kind(_ape("APE5039"), 80, 8192, 9),
    "ape5039_plain": Kind(_ape("APE5039", settings={"dither": False}), 80, 1024, 2, PULSED),
    "lp_i2c_mode1": Kind(_LP_I2C, 144, 255),
    "lp_i2c_mode3": Kind(_LP_I2C, 144, 65535, 1, PULSED),
    "lp_spi_mode2": Kind(_LP_SPI | {"settings": {"bits": 8}}, 198, 255, 1, RUNNING),
    "lp_spi_mode3": Kind(_LP_SPI | {"part": "LP5868"}, 144, 65535, 1, RUNNING),
    "ap4201": Kind(_AP | {"cs": 17, "addresses": [5, 2]}, 54, 255),
    "ap4201_cascade": Kind(_AP | {"latch": 17, "devices": 2, "enable": 20}, 54, 255),
    "apw8739": Kind(_APW, 1, 255),
    "apw8739_pwm": Kind(_APW | {"pwm": 7}, 1, 255),
}


def load(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "board.json")
        path.write_text(json.dumps(data))
        return board.load(str(path))


def config_of(*names, **panel):
    kinds = [KINDS[name] for name in names]
    channels = sum(kind.channels for kind in kinds)
    return load(
        {
            "format": 1,
            "mcu": "rp2040",
            "chips": [kind.entry for kind in kinds],
            "vsync": kinds[0].vsync,
            "panel": {"width": channels, "height": 1} | panel,
        }
    )


class Bench:
    def __init__(self, config):
        self.circuit = wiring.wire(config)
        host.attach(self.circuit, config["mcu"])
        self.board = board.Board(config)
        self.chip, self.panel = self.board.chips[0], self.board.panel
        self.twin = self.circuit.twins[0]

    def light(self):
        time.sleep_ms(20)  # for a VSYNC edge, or two periods of a PWM pin
        assert self.circuit.violations == []
        return self.circuit.light()

    def supply_ma(self):
        self.light()
        return sum(twin.supply_ma() for twin in self.circuit.twins)
