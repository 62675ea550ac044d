"""Checks a board file's keys and pins, and fills in its defaults.

What a driver, Panel, VSync or feature checks for itself is left to them.
"""

from backlit.checks import choice, integer, refuse
from backlit_controller import features, settings
from backlit_controller.boardfile import mcus, parts
from backlit_controller.boardfile.checks import Checks, one_of, section

if False:  # for the type checker
    from backlit_controller.protocols import Section

FORMAT = 1
# The keys that each object needs, and those that it may have.
KEYS = {
    "": (
        "format mcu chips panel",
        "name vsync inputs controller " + " ".join(features.keys_in("")),
    ),
    "spi": ("id sck mosi", "miso hz"),
    "i2c": ("id scl sda", "hz"),
    "vsync": ("pin", "hz width_us follow delay_us"),
    "panel": (
        "width height",
        "color serpentine rotate flip_x flip_y tile map gamma white max_ma limit_first dither dma"
        " dim_by_current dead gains use",
    ),
    "inputs": ("", " ".join(features.keys_in("inputs"))),
    "controller": (
        "",
        " ".join(list(settings.LIVE) + list(features.keys_in("controller", "setting"))),
    ),
}


def normalise(data: object) -> "tuple[Section, Checks]":
    """The configuration, and what its pins are for."""
    if isinstance(data, dict) and "format" in data and data["format"] != FORMAT:
        refuse("format", data["format"], "%d, or a newer backlit for a newer format" % FORMAT)
    config = section("", data, *KEYS[""])
    choice("format", config["format"], (FORMAT,))
    if not isinstance(config.setdefault("name", "backlit"), str):
        refuse("name", config["name"], "text in quotes")
    config["mcu"] = one_of("mcu", config["mcu"], mcus.NAMES)
    checks = Checks(config["mcu"])

    chips = config["chips"]
    if not isinstance(chips, list) or not chips:
        refuse("chips", chips, "a list of at least one chip")
    for index, entry in enumerate(chips):
        _chip("chips[%d]" % index, entry, checks)
    _share_buses(chips)
    if "vsync" in config:
        _vsync(config["vsync"], chips, checks)
    _panel(config["panel"])
    _inputs(config.setdefault("inputs", {"serial": True}))
    _controller(config.setdefault("controller", {}))
    checked: list[str] = []  # one feature's check may name another
    while names := [name for name, _, _ in features.named_by(config) if name not in checked]:
        features.load(names[0]).check(config, checks)
        checked.append(names[0])
    return config, checks


def _chip(where: str, given: object, checks: Checks) -> None:
    every_key: set[str] = set()
    names: list[str] = []
    for each in parts.KINDS:
        every_key.update((each.needs + " " + each.may_have).split())
        names += [name for name in each.parts if name not in names]
    entry = section(where, given, "part", " ".join(every_key))
    entry["part"] = one_of(where + ".part", entry["part"], names)
    kind = parts.kind(entry)
    takes = (kind.needs + " " + kind.may_have).split()
    for key in entry:
        if key != "part" and key not in takes:
            message = "%s.%s: does not apply here; this chip takes %s"
            raise ValueError(message % (where, key, ", ".join(takes)))
    section(where, entry, "part " + kind.needs, kind.may_have)

    _bus(where, entry, checks)
    for key in parts.PINS:
        if key in entry:
            use, share = "input" if key == "fault" else "output", key == kind.shared_pin
            checks.pin(where + "." + key, entry[key], use, share=key if share else None)
    if not isinstance(entry.get("settings", {}), dict):
        refuse(where + ".settings", entry["settings"], "an object in { }")
    for key in entry.get("settings", ()):
        if key in every_key or key in ("part", "vsync", "bus", "self"):
            raise ValueError("%s.settings.%s: this key does not belong in settings" % (where, key))


def _bus(where: str, entry: "Section", checks: Checks) -> None:
    kind, limit_hz = parts.bus_kind(entry), parts.kind(entry).fastest_hz
    where += "." + kind
    bus = section(where, entry[kind], *KEYS[kind])
    checks.bus(where, kind, bus["id"], bus, {})
    hz = limit_hz
    if kind == "i2c":  # above 400 kHz, it needs stronger pull-ups than most boards have
        hz = min(hz, 400_000)
    elif "latch" in entry and entry.get("devices", 1) != 1:  # SO is too slow for the next device
        hz = 6_000_000
    hz = integer(where + ".hz", bus.get("hz", hz), 10_000, limit_hz)
    bus["hz"] = checks.mcu.spi_hz_at_most(hz) if kind == "spi" else hz


def _share_buses(chips: "list[Section]") -> None:
    """Chips on one bus must agree on its pins and differ in address. The slowest sets its clock."""
    for index, entry in enumerate(chips):
        kind = parts.bus_kind(entry)
        bus = entry[kind]
        for other_index, other_entry in enumerate(chips[:index]):
            other = other_entry.get(kind)
            if not other or other["id"] != bus["id"]:
                continue
            where, other_where = "chips[%d]." % index, "chips[%d]" % other_index
            for role in ("sck", "mosi", "miso", "scl", "sda"):
                if bus.get(role, other.get(role)) != other.get(role, bus.get(role)):
                    allowed = "%d, as %s has on this bus" % (other[role], other_where)
                    refuse(where + kind + "." + role, bus[role], allowed)
            modes = [each.get("settings", {}).get("spi_mode", 0) for each in (entry, other_entry)]
            if modes[0] != modes[1]:
                allowed = "%r, as %s has on this bus, or another bus" % (modes[1], other_where)
                refuse(where + "settings.spi_mode", modes[0], allowed)
            address = entry.get("address", 0)
            same_kind = parts.kind(entry) is parts.kind(other_entry)
            if same_kind and entry["part"] == "APW8739":
                refuse(where + "i2c.id", bus["id"], "another bus: %s has its address" % other_where)
            if kind == "i2c" and same_kind and address == other_entry.get("address", 0):
                refuse(
                    where + "address", address, "another, or another bus: %s has it" % other_where
                )
            bus["hz"] = other["hz"] = min(bus["hz"], other["hz"])


def _panel(given: object) -> None:
    panel = section("panel", given, *KEYS["panel"])
    width = integer("panel.width", panel["width"], 1, 32767)
    height = integer("panel.height", panel["height"], 1, 32767)
    panel.setdefault("gamma", 2.2)
    color = panel.get("color")
    panel["color"] = color.strip().upper() if isinstance(color, str) else color
    if "use" in panel:
        panel["use"] = one_of("panel.use", panel["use"], ("backlight", "display"))
    dead = panel.setdefault("dead", [])
    for index, zone in enumerate(dead if isinstance(dead, list) else [dead]):
        where = "panel.dead[%d]" % index
        if not isinstance(zone, list) or len(zone) != 2:
            refuse(where, zone, "[x, y]")
        integer(where + " x", zone[0], 0, width - 1)
        integer(where + " y", zone[1], 0, height - 1)


def _vsync(given: object, chips: "list[Section]", checks: Checks) -> None:
    vsync = section("vsync", given, *KEYS["vsync"])
    if not any([parts.kind(entry).takes_vsync for entry in chips]):
        raise ValueError("vsync: none of these chips has a VSYNC pin; leave it out")
    hz = vsync.get("hz")
    if (
        isinstance(hz, (int, float))
        and hz >= 300
        and all(["APE" in each["part"] for each in chips])
    ):
        vsync.setdefault("width_us", 50)  # no frame is sent during a pulse, and time is short
    checks.pin("vsync.pin", vsync["pin"], "output")
    if "follow" in vsync:
        checks.pin("vsync.follow", vsync["follow"], "input", to="the VSYNC to follow")


def _inputs(given: object) -> None:
    inputs = section("inputs", given, *KEYS["inputs"])
    for key in [key for key in inputs if inputs[key] is False]:
        del inputs[key]
    inputs.setdefault("serial", False)  # the console takes commands all the same


def _controller(given: object) -> None:
    owners = features.keys_in("setting")
    for key, value in section("controller", given, *KEYS["controller"]).items():
        if key in settings.LIVE:
            settings.check(key, value, "controller." + key)
        elif key in owners:
            features.load(owners[key]).check_setting(key, value, "controller." + key)
