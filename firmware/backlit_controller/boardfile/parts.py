"""What a board file says of each kind of chip, and how that becomes its driver's arguments."""

from micropython import const

from backlit_controller import load_module

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips import ChipSettings
    from backlit.chips.contract import DriverClass
    from backlit_controller.protocols import Section

_SOFTWARE_US = const(150)  # what the interpreter adds to each transfer
_LAUNCH_US = const(75)  # and to one by DMA
PINS = ("cs", "latch", "en", "enable", "clear", "pwm", "fault")
_LP586X = (
    "LP5860", "LP5861", "LP5862", "LP5864", "LP5866", "LP5868",
    "LP5860T", "LP5861T", "LP5866T", "LP5868T",
)  # fmt: skip


class Kind:
    """One way of wiring a chip. `needs` and `may_have` list keys of its entry in "chips"."""

    def __init__(
        self, parts: "tuple[str, ...]", driver: str, family: str, *, needs: str, may_have: str,
        fastest_hz: int, marked_by: str = "part", takes_vsync: bool = False, shared_pin: str = "",
        fault_level: int = 0,
    ) -> None:  # fmt: skip
        self.parts, self.family, self.marked_by = parts, family, marked_by
        module, self._class_name = driver.split(".")
        self.module = "backlit.chips." + module
        self.needs, self.may_have, self.fastest_hz = needs, may_have, fastest_hz
        self.takes_vsync, self.shared_pin, self.fault_level = takes_vsync, shared_pin, fault_level

    def driver(self) -> "DriverClass":
        return getattr(load_module(self.module), self._class_name)


def _ape503x(part: str) -> Kind:
    # Their open-drain fault pins can be wired together.
    return Kind(
        (part,), part.lower() + "." + part, "ape503x", needs="spi cs current_ma",
        may_have="devices en fault settings", fastest_hz=26_000_000, takes_vsync=True,
        shared_pin="fault",
    )  # fmt: skip


# fmt: off
KINDS = (
    _ape503x("APE5035"),
    _ape503x("APE5039"),
    Kind(("AP4201",), "ap4201.AP4201Cascade", "ap4201", marked_by="latch", needs="spi latch",
         may_have="devices enable clear current_ma", fastest_hz=10_000_000),
    Kind(("AP4201",), "ap4201.AP4201", "ap4201", needs="spi cs",
         may_have="addresses current_ma", fastest_hz=5_000_000),
    Kind(("APW8739",), "apw8739.APW8739", "apw8739", needs="i2c current_ma",
         may_have="en pwm fault settings", fastest_hz=100_000, fault_level=1),
    # An LP586x's driver never pulses EN, so several may share it.
    Kind(_LP586X, "lp586x.LP586x", "lp586x", marked_by="spi", needs="spi cs current_ma",
         may_have="en settings", fastest_hz=12_000_000, takes_vsync=True, shared_pin="en"),
    Kind(_LP586X, "lp586x.LP586x", "lp586x", needs="i2c current_ma",
         may_have="address en settings", fastest_hz=1_000_000, takes_vsync=True, shared_pin="en"),
)
# fmt: on


def kind(entry: "Section") -> Kind:
    return next(each for each in KINDS if entry["part"] in each.parts and each.marked_by in entry)


def bus_kind(entry: "Section") -> str:
    return "spi" if "spi" in entry else "i2c"


def frame_us(
    config: "Section", chips: "list[ChipSettings]", by_dma: "Sequence[object]" = ()
) -> float:
    """From the start of a frame's sending to its end. Buses that go `by_dma` overlap the rest."""
    now_us = 0.0
    ends_us: dict[str, float] = {}
    for index, (entry, chip) in enumerate(zip(config["chips"], chips)):
        kind = bus_kind(entry)
        # On rp2, SPI rests for 1.5 clocks after each byte. I2C adds an acknowledge.
        clocks = 9 if kind == "i2c" else 9.5 if config["mcu"].startswith("rp2") else 8
        wire_us = chip.frame_bytes * clocks * 1e6 / entry[kind]["hz"]
        bus = "%s%d" % (kind, entry[kind]["id"])
        now_us = max(now_us, ends_us.get(bus, 0))
        if by_dma and by_dma[index]:
            now_us += _LAUNCH_US
            ends_us[bus] = now_us + wire_us
        else:
            ends_us[bus] = now_us = now_us + wire_us + chip.frame_transfers * _SOFTWARE_US
    return max(ends_us.values())


def arguments(entry: "Section") -> "Section":
    """The driver's keyword arguments, but for its pins and its VSync."""
    its_kind, given = kind(entry), dict(entry.get("settings", {}))
    for key in ("invert", "dc_mode", "global_duty") if its_kind.family == "ape503x" else ():
        given.pop(key, None)  # they light a dark panel. The Plan has allowed for them
    for key in ("devices", "address", "addresses", "current_ma"):
        if key in entry:
            given[key] = entry[key]
    if "current_ma" in given and "current_ma" not in its_kind.needs:  # resistors set it
        given["led_ma"] = given.pop("current_ma")
    if len(its_kind.parts) > 1:
        given["part"] = entry["part"]
    if "cs" in entry:
        given.setdefault("reads", "miso" in entry["spi"])
    return given


def when_polled(entry: "Section") -> "Section":
    """More arguments, for a driver that the controller polls all the time."""
    return {"tend_opens": True} if kind(entry).family == "ape503x" else {}


def panel_arguments(config: "Section") -> "Section":
    """`dead` and `use` are for the PC."""
    return {key: each for key, each in config["panel"].items() if key not in ("dead", "use")}
