"""Loads a board file, and starts the board that it describes."""

import gc
import sys
import time

from machine import Pin
from micropython import const

from backlit.panel import Panel
from backlit_controller.boardfile import parts
from backlit_controller.boardfile.hardware import Hardware

if False:  # for the type checker
    from backlit_controller.protocols import Section

_OFF_LEVELS = {"en": 0, "enable": 1}
_OFF_MS = const(10)
_FOR_THE_START = (
    ("backlit", "jsonfile"),
    ("backlit.panel", "layout"),
    ("backlit.chips.ape503x", "fields"),
    ("backlit.chips.lp586x", "fields"),
    ("backlit.chips", "fields"),
    ("backlit_controller.boardfile", "plan schema checks mcus vouched"),
    ("backlit_controller", "settings_file"),
    ("backlit_controller.network", "wifi_file"),
)


def load(path: str) -> "Section":
    """Read and check a board file, touching no pin. Any mistake raises one ValueError."""
    from backlit_controller.boardfile.vouched import read_if_vouched_for

    try:
        config = read_if_vouched_for(path)
        if config is None:
            from backlit_controller.boardfile.plan import read

            config = read(path).config
        return config
    finally:
        unload()


def unload() -> None:
    """The longest chain needs the heap of the code that has done its work."""
    for package, names in _FOR_THE_START:
        for name in names.split():
            if sys.modules.pop(package + "." + name, None):
                delattr(sys.modules[package], name)
    for module in list(sys.modules):
        if module.startswith("backlit_controller.") and module.endswith(".checking"):
            del sys.modules[module]
            delattr(sys.modules[module[:-9]], "checking")
    gc.collect()


class Board(Hardware):
    """The hardware, started and dark, behind its Panel."""

    def __init__(self, config: "Section", drawing: bool = True) -> None:
        """Without `drawing`, its Panel lacks the calls that frames and scenes do not need."""
        super().__init__(config)
        try:
            if self._switch_off():  # a chip out of reach may be lit from an earlier run
                time.sleep_ms(_OFF_MS)
            for entry in config["chips"]:
                self.bus(entry)  # first: MicroPython 1.24 takes a default pin for a missing MISO
            for entry in config["chips"]:
                if "cs" in entry:  # before the first chip clocks a bus that they share
                    Pin(entry["cs"], Pin.OUT, value=1)
            if "vsync" in config:
                self.start_vsync()
            for entry in config["chips"]:
                self.chips.append(self.make_driver(entry, self.vsync, **parts.when_polled(entry)))
            options = parts.panel_arguments(config)
            options.setdefault("dma", True)  # it owns its buses
            self.panel = Panel(self.chips, _drawing=drawing, **options)
            unload()
        except BaseException:
            self.deinit()
            raise

    def deinit(self) -> None:
        try:
            super().deinit()
        finally:
            self._switch_off()

    def _switch_off(self) -> bool:
        """By the pins alone, since a chip may have no driver yet. False if none is wired."""
        wired = False
        for entry in self.config["chips"]:
            for key in _OFF_LEVELS:
                if key in entry:
                    Pin(entry[key], Pin.OUT, value=_OFF_LEVELS[key])
                    wired = True
        return wired
