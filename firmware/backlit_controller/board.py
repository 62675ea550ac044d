"""The one loader: a board file becomes a checked configuration, and that becomes objects."""

import gc
import sys

from backlit.panel import Panel
from backlit_controller import parts

if False:  # for the type checker
    from typing import Any

_CHECKING = (
    "backlit_controller._checker backlit_controller._schema backlit_controller.mcus"
    " backlit._jsonfile backlit._spelling"
)


def load(path: str) -> dict:
    """Read and check a board file, touching no pin. Any mistake raises one ValueError."""
    from backlit_controller._checker import check_file

    try:
        return check_file(path)
    finally:
        # Checking happens once, and its code would hold 13 kB of heap for good.
        for name in _CHECKING.split():
            package, module = name.split(".")
            if sys.modules.pop(name, None):
                delattr(sys.modules[package], module)
        gc.collect()


class Board:
    """The drivers, the VSync and the Panel that a configuration describes."""

    panel: Panel

    def __init__(self, config: dict, dry: bool) -> None:
        self.config = config
        self.chips: list[Any] = []
        self.vsync: Any = None
        self._buses: dict[tuple[str, int], Any] = {}
        self._dry = dry

    def add_vsync(self) -> None:
        if "vsync" in self.config:
            from backlit.vsync import VSync

            options = dict(self.config["vsync"])
            pin = options.pop("pin")
            self.vsync = VSync(None if self._dry else pin, **options)

    def add_chip(self, entry: dict) -> None:
        kind, bus = parts.kind(entry), self._bus(entry)
        options = dict(entry.get("settings", {}))
        for key in ("devices", "address", "addresses", "current_ma"):
            if key in entry:
                options["led_ma" if key == "current_ma" and "ap4201" in kind else key] = entry[key]
        for key in parts.PINS:
            if key in entry and key != "fault":  # the supervisor watches that one
                options[key] = self._pin(key, entry[key])
        if parts.takes_vsync(entry):
            options["vsync"] = self.vsync
        if "spi" in entry and kind != "ap4201_cascade":
            options.setdefault("reads", "miso" in entry["spi"])

        module = entry["part"].lower()
        driver = entry["part"] + ("Cascade" if kind == "ap4201_cascade" else "")
        if entry["part"] in parts.LP586X:
            module, driver, options["part"] = "lp586x", "LP586x", entry["part"]
        __import__("backlit.chips." + module)
        self.chips.append(getattr(sys.modules["backlit.chips." + module], driver)(bus, **options))

    def add_panel(self) -> None:
        options = dict(self.config["panel"])
        del options["dead"]  # only the PC's local dimming uses it
        self.panel = Panel(self.chips, **options)

    def deinit(self) -> None:
        """Darken every chip that can still be reached, then stop VSYNC."""
        for part in self.chips + [self.vsync] * bool(self.vsync):
            for _ in range(3):
                try:
                    part.deinit()
                    break
                except OSError:
                    pass

    def _pin(self, role: str, number: int) -> "Any":
        if self._dry:
            return role
        import machine

        pin = machine.Pin(number)
        return machine.PWM(pin, freq=1000, duty_u16=0) if role == "pwm" else pin

    def _bus(self, entry: dict) -> "Any":
        if self._dry:
            return None
        import machine

        kind = parts.bus_kind(entry)
        key = kind, entry[kind]["id"]
        if key not in self._buses:
            wiring: dict[str, Any] = {}
            for other in self.config["chips"]:  # one of them may bring MISO
                if other.get(kind, {}).get("id") == key[1]:
                    wiring.update(other[kind])
            bus_id, hz = wiring.pop("id"), wiring.pop("hz")
            pins: Any = {role: machine.Pin(number) for role, number in wiring.items()}
            if kind == "i2c":
                self._buses[key] = machine.I2C(bus_id, freq=hz, **pins)
            else:
                pins.setdefault("miso", None)  # or the port takes its default pin for it
                self._buses[key] = machine.SPI(bus_id, hz, **pins)
        return self._buses[key]


def build(config: dict, dry: bool = False) -> Board:
    """Start the hardware, dark. A dry build gets None for its buses and touches nothing."""
    board = Board(config, dry)
    try:
        for entry in config["chips"]:
            board._bus(entry)  # first: MicroPython 1.24 takes a default pin for a missing MISO
        for entry in config["chips"]:
            if "cs" in entry and not dry:  # before the first chip clocks a bus that they share
                pin = board._pin("cs", entry["cs"])
                pin.init(pin.OUT, value=1)
        board.add_vsync()
        for entry in config["chips"]:
            board.add_chip(entry)
        board.add_panel()
    except BaseException:
        if not dry:
            board.deinit()
        raise
    return board
