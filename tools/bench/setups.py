"""What is measured: the board files, the pictures, and the packets that carry them."""

import json
import random
import struct
import tempfile
from pathlib import Path
from typing import Any

from backlit_tools import boards, paths
from backlit_tools.boards import Config
from backlit_tools.link import senders

# As in onboard/common.py.
PICTURES = 7
_PICTURE_STEP = 64

PINS = (16, 17, 18, 19, 22)  # all that a board without twins has to give up
_SPI = {"id": 0, "sck": 18, "mosi": 19}
_TWINS_ONLY = {"spi": _SPI | {"miso": 16}, "en": 20, "fault": 21}


def chain(
    devices: int, twins: bool, vsync_hz: int | None = None, *, follow: int | None = None,
    inputs: Config | None = None, **panel: Any,
) -> Config:  # fmt: skip
    """APE5035s at 24 MHz behind a serpentine panel, so that the map has work to do."""
    chip = {"part": "APE5035", "devices": devices, "current_ma": 10, "spi": _SPI, "cs": 17}
    return _board(
        chip | (_TWINS_ONLY if twins else {}),
        {"width": 48, "height": 2 * devices} | panel,
        {"hz": vsync_hz, "follow": follow} if vsync_hz else None,
        inputs,
    )


def monitor(chains: int = 2, devices: int = 6, hz: int = 480, usb: bool = False) -> Config:
    """The bundled monitor with everything on, or one like it of another size, or fed by USB."""
    board = json.loads((paths.BOARDS / "pico_ape5035_monitor.json").read_text("utf-8"))
    board["chips"] = [chip | {"devices": devices} for chip in board["chips"][:chains]]
    panel, rows = board["panel"], 2 * chains * devices
    zones, first_zones = rows * panel["width"], len(panel["map"])
    panel["max_ma"] *= zones / first_zones
    panel["map"] = [panel["map"][at % 192] + at // 192 * 192 for at in range(zones)]
    panel["gains"] = [panel["gains"][row * panel["height"] // rows] for row in range(rows)]
    panel["height"], board["vsync"]["hz"] = rows, hz
    if usb:  # its pictures are darker, for the gamma
        panel["max_ma"] *= 2 / 3
        board["inputs"] = {"usb": True}
        del board["vsync"]["follow"]
    return checked(board)


def single_chips() -> dict[str, Config]:
    def board(part: str, width: int, height: int, vsync: dict[str, int] | None = None) -> Config:
        chip = {"part": part, "current_ma": 10, "spi": _SPI, "cs": 17}
        return _board(chip, {"width": width, "height": height}, vsync)

    return {
        "LP5868T, 16 bits": board("LP5868T", 18, 8, vsync={}),  # that mode needs single pulses
        "AP4201": board("AP4201", 9, 3),
        "APE5039": board("APE5039", 8, 5),
    }


def drivers() -> dict[str, tuple[Config, str]]:
    """For each driver, a board and the source that constructs it on `spi` or `i2c`."""

    def setup(chip: dict[str, Any], module: str, call: str) -> tuple[Config, str]:
        source = f"from backlit.chips.{module} import {call.partition('(')[0]}\nchip = {call}"
        return _board({"current_ma": 10} | chip, {"width": 1, "height": 1}), source

    def on_spi(part: str, hz: int) -> dict[str, Any]:
        return {"part": part, "spi": _SPI | {"miso": 16, "hz": hz}, "cs": 17}

    i2c = {"i2c": {"id": 0, "sda": 4, "scl": 5}}
    cascade = {"part": "AP4201", "spi": _SPI, "latch": 17}
    boost = {"part": "APW8739", "current_ma": 30}
    fast, slow = 24_000_000, 4_000_000
    return {
        "APE5035": setup(on_spi("APE5035", fast), "ape5035", "APE5035(spi, cs, current_ma=10)"),
        "APE5039": setup(on_spi("APE5039", fast), "ape5039", "APE5039(spi, cs, current_ma=10)"),
        "LP586x": setup({"part": "LP5868T"} | i2c, "lp586x", "LP586x(i2c, current_ma=10)"),
        "AP4201": setup(on_spi("AP4201", slow), "ap4201", "AP4201(spi, cs)"),
        "AP4201Cascade": setup(cascade, "ap4201", "AP4201Cascade(spi, cs)"),
        "APW8739": setup(boost | i2c, "apw8739", "APW8739(i2c, current_ma=30)"),
    }


def _board(
    chip: Config, panel: Config, vsync: Config | None = None, inputs: Config | None = None
) -> Config:
    board = {"format": 1, "mcu": "rp2040", "chips": [chip], "panel": panel | {"serpentine": True}}
    if vsync is not None:
        board["vsync"] = vsync | {"pin": 22}
    if inputs:
        board["inputs"] = inputs
    return checked(board)


def checked(board: Config) -> Config:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "board.json")
        path.write_text(json.dumps(board))
        return boards.load(path)[1]


def zones(config: Config) -> int:
    return config["panel"]["width"] * config["panel"]["height"]


def wire_us(config: Config) -> float:
    """One frame's bits, with no gap, at the bus's real clock."""
    return boards.plan(config).chips[0].frame_bytes * 8e6 / config["chips"][0]["spi"]["hz"]


def pictures_file(config: Config) -> bytes:
    return random.Random(1).randbytes(_picture_bytes(config) + PICTURES * _PICTURE_STEP)


def picture(config: Config, frame: int) -> bytes:
    return pictures_file(config)[frame % PICTURES * _PICTURE_STEP :][: _picture_bytes(config)]


def _picture_bytes(config: Config) -> int:
    return zones(config) * (3 if config["panel"]["color"] else 1)


def packets(levels: bytes) -> dict[str, bytes]:
    """A picture in each serial format. In colour, the brightest channel varies."""
    pick = random.Random(2)
    rgb = b"".join(bytes(pick.sample((level, level // 2, level // 3), 3)) for level in levels)
    high, low = divmod(len(levels) - 1, 256)
    count = bytes((high, low, high ^ low ^ 0x55))
    first = second = third = 0
    for index, byte in enumerate(rgb):
        first = (first + byte) % 255
        second = (second + first) % 255
        third = (third + (byte ^ index % 256)) % 255
    checks = struct.pack("3B", first, second, 0xAA if third == 0x41 else third)
    return {
        "Adalight": b"Ada" + count + rgb,
        "AWA": b"Awa" + count + rgb + checks,
        "TPM2, colour": senders.tpm2(rgb),
        "TPM2, grey": senders.tpm2(levels),
    }
