"""Checks a whole board file: its form, then a dry build, then its timing."""

from backlit import _jsonfile
from backlit._check import refuse
from backlit_controller import _schema, board, parts

if False:  # for the type checker
    from typing import Any

_SOFTWARE_US = 150  # what the interpreter adds to each transfer


def _within(prefix: str, step: "Any", *arguments: "Any") -> None:
    """Run a step, and put the key's place in the file before any refusal."""
    try:
        step(*arguments)
    except ValueError as error:
        message = str(error).replace("led_ma", "current_ma")
        if arguments and message.split(":")[0] in arguments[0].get("settings", ()):
            prefix += "settings."
        raise ValueError(prefix + message)


def frame_us(dry: board.Board) -> float:
    """How long one frame keeps the buses busy."""
    total_us = 0.0
    for entry, chip in zip(dry.config["chips"], dry.chips):
        kind = parts.bus_kind(entry)
        # The RP2040's SPI rests for 1.5 clocks after each byte. I2C adds an acknowledge.
        clocks = 9 if kind == "i2c" else 9.5 if dry.config["mcu"] == "rp2040" else 8
        transfers = len(entry.get("addresses", "1"))
        total_us += len(chip._frame) * clocks * 1e6 / entry[kind]["hz"] + transfers * _SOFTWARE_US
    return total_us


def highest_hz(dry: board.Board) -> float:
    """A frame has to fit between two VSYNC pulses."""
    return 1e6 / (frame_us(dry) + (dry.vsync.width_us if dry.vsync else 0))


def check_file(path: str) -> dict:
    config = _schema.normalise(_jsonfile.read(path))
    ledmap = config["panel"].get("map")
    if isinstance(ledmap, str):
        folder = path[: max(path.rfind("/"), path.rfind("\\")) + 1]
        ledmap = _jsonfile.read(ledmap if ledmap.startswith("/") else folder + ledmap)
        config["panel"]["map"] = ledmap if isinstance(ledmap, dict) else {}

    dry = board.Board(config, True)
    _within("vsync.", dry.add_vsync)
    for index, entry in enumerate(config["chips"]):
        if entry.get("settings", {}).get("reads") and "miso" not in entry.get("spi", ("miso",)):
            raise ValueError("chips[%d].settings.reads: true needs spi.miso" % index)
        _within("chips[%d]." % index, dry.add_chip, entry)
    _within("panel.", dry.add_panel)
    if dry.vsync and (dry.vsync.hz() or 0) > highest_hz(dry):
        allowed = "at most %d: a frame takes %d us to send" % (highest_hz(dry), frame_us(dry))
        refuse("vsync.hz", dry.vsync.hz(), allowed)
    return config
