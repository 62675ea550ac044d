"""What the checks of every chip family share: findings, and a driver that is set up for testing."""

import machine

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from backlit.protocols import Bytes
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_controller.protocols import Section
    from backlit_doctor.protocols import Emit, Event

REPORT_IT = "Please report this, with the output of `backlit doctor --json`."
SLOW_HZ = 1_000_000


class Findings:
    """Reports on one entry of `chips`, or with None for `index` on the board as a whole."""

    def __init__(self, emit: "Emit", index: "int | None") -> None:
        self._emit, self._index = emit, index
        self.healthy = True

    def tell(self, event: "Event") -> None:
        event["chip"] = self._index
        self._emit(event)

    def check(self, name: str, passed: object, detail: str, advice: str = "") -> bool:
        self._find(name, "ok" if passed else "failed", not passed, detail, "" if passed else advice)
        return bool(passed)

    def assumption(
        self, name: str, holds: bool, detail: str, advice: str, harmless: bool = True
    ) -> bool:
        result = "confirmed" if holds else "contradicted"
        self._find(name, result, not (holds or harmless), detail, "" if holds else advice)
        return holds

    def cannot_check(self, name: str, reason: str, advice: str = "") -> None:
        self._find(name, "not checkable", False, reason, advice)

    def _find(self, name: str, result: str, problem: bool, detail: str, advice: str) -> None:
        self.healthy = self.healthy and not problem
        self.tell(
            {
                "check": name,
                "result": result,
                "problem": problem,
                "detail": detail,
                "advice": advice,
            }
        )


class Examiner(Findings):
    """One entry of the board file's `chips`. Each family fills in the methods at the end."""

    # The walk.
    duty = 16384
    walk_ma: float  # the sink current
    mean_ma: float  # what one lit channel draws
    dwell_ms = 0  # how long the chip needs to notice a fault; 0 if it cannot be asked
    latch_ms = 0  # how long after `show()` a frame may take effect
    blind_spot = ""  # why the eye must find some or all faults
    short_advice = "Replace the LED, or look for a solder bridge."

    def __init__(self, board: "Hardware", index: int, emit: "Emit") -> None:
        super().__init__(emit, index)
        self.board = board
        self.entry = entry = board.config["chips"][index]
        self.settings = entry.get("settings", {})
        self.reads = self.settings.get("reads", "i2c" in entry or "miso" in entry["spi"])
        self.bus: Any = board.bus(entry)  # SPI or I2C, as the family knows
        self.cs, self.en = self.pin("cs"), self.pin("en")
        self.chip: Any = None  # the family's driver, while it has one
        if self.cs:
            self.cs.init(self.cs.OUT, value=1)

    def pin(self, role: str) -> "machine.Pin | None":
        return machine.Pin(self.entry[role]) if role in self.entry else None

    def wiring(self) -> str:
        """The pins to look at when the chip is silent."""
        pins = dict(self.entry.get("spi") or self.entry["i2c"])
        pins.update(self.entry)
        roles = [role for role in ("sck", "mosi", "miso", "scl", "sda", "cs", "en") if role in pins]
        listed = ", ".join(["%s on pin %d" % (role.upper(), pins[role]) for role in roles])
        return "Check the chip's supply and ground, and %s." % listed

    def transfer(self, data: "Bytes") -> bytearray:
        reply, cs = bytearray(len(data)), machine.Pin(self.entry["cs"])
        cs(0)
        try:
            if self.reads:
                self.bus.write_readinto(data, reply)
            else:
                self.bus.write(data)
        finally:
            cs(1)
        return reply

    def clock_advice(self, works: "Callable[[], object]") -> str:
        """After a failure on SPI: what to do, if `works()` holds at a slow clock."""
        hz = self.entry["spi"]["hz"] if "spi" in self.entry else 0
        if hz <= SLOW_HZ:
            return ""
        self.bus.init(baudrate=SLOW_HZ)
        try:
            return "It works at 1 MHz: lower spi.hz, or shorten the wires." if works() else ""
        finally:
            self.bus.init(baudrate=hz)

    def build(self, settings: "Section", with_vsync: bool = True, **changes: object) -> None:
        """Put the real driver in `chip`, dark, at the walk's current."""
        board, entry = self.board, dict(self.entry)
        entry["settings"], entry["current_ma"] = settings, self.walk_ma
        entry.update(changes)
        self.chip = None
        self.chip = board.make_driver(entry, board.vsync if with_vsync else None)

    def kept_settings(self, names: str) -> "Section":
        return {name: self.settings[name] for name in names.split() if name in self.settings}

    def darken(self) -> None:
        """May be called at any moment, and again if it was cut short."""
        if self.chip is not None:
            self.chip.deinit()
            self.chip = None
        self.rest()

    def wake(self) -> None:
        """Make the chip dark, whatever ran before, and fit to share its bus."""

    def examine(self) -> None:
        """The checks in the dark."""

    def start(self) -> None:
        """Build the driver for the walk."""
        raise NotImplementedError

    def recover(self) -> bool:
        """Undo what open LEDs did to the supply. True if they can have faked shorts."""
        return False

    def finish(self, channels: "list[int]") -> None:
        """Any last test with the LEDs lit, for which these channels may be used together."""

    def rest(self) -> None:
        """Leave the chip dark and idle without the driver's help."""
