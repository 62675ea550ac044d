"""Starts the buses, VSYNC, the chips and the panel, in an order that keeps the LEDs dark."""

import time

from machine import Pin
from micropython import const

from backlit_controller.boardfile import parts
from backlit_controller.boardfile.hardware import Hardware

if False:  # for the type checker
    from backlit_controller.protocols import Board, Section

_OFF_MS = const(10)


def start_chips(board: "Board") -> "Section":
    """Each is on the board once it has started, to be stopped. Returns the panel's arguments."""
    config = board.config
    hardware = Hardware(config)
    if board.switch_off():  # a chip out of reach may be lit from an earlier run
        time.sleep_ms(_OFF_MS)
    for entry in config["chips"]:
        hardware.bus(entry)  # first: MicroPython 1.24 takes a default pin for a missing MISO
    for entry in config["chips"]:
        if "cs" in entry:  # before the first chip clocks a bus that they share
            Pin(entry["cs"], Pin.OUT, value=1)
    if "vsync" in config:
        board.vsync = hardware.start_vsync()
    for entry in config["chips"]:
        board.chips.append(hardware.make_driver(entry, board.vsync, **parts.when_polled(entry)))
    options = parts.panel_arguments(config)
    options.setdefault("dma", True)  # it owns its buses
    return options
