"""Checks a board file's keys and pins, and fills in its defaults.

What a driver, Panel or VSync checks for itself is left to them.
"""

from backlit._check import choice, integer, number, refuse
from backlit._spelling import refuse_unknown
from backlit_controller import mcus, parts

if False:  # for the type checker
    from typing import Any

FORMAT = 1
_BUS_ROLES = {"spi": ("sck mosi", "miso"), "i2c": ("scl sda", "")}
_PANEL_KEYS = "color serpentine rotate flip_x flip_y tile map gamma white max_ma dither dma dead"
_UDP_DEFAULTS = {
    "ddp": {"port": 4048},
    "e131": {"port": 5568, "universe": 1, "slots": 510},
    "artnet": {"port": 6454, "universe": 0, "slots": 510},
}


def _section(where: str, value: "Any", needed: str, optional: str = "") -> dict:
    """Check an object's keys. An optional key set to null counts as left out."""
    if not isinstance(value, dict):
        refuse(where or "the board file", _brief(value), "an object in { }")
    prefix = where + "." if where else ""
    known = (needed + " " + optional).split()
    for key in sorted(value):
        if key not in known:
            refuse_unknown(key, known, prefix)
        if value[key] is None and key != "hold_s":
            del value[key]
    for key in needed.split():
        if key not in value:
            raise ValueError("%s%s is missing" % (prefix, key))
    return value


def _brief(value: object) -> object:
    return value if len(str(value)) < 60 else str(value)[:57] + "..."


def _name(where: str, value: "Any", names: "tuple[str, ...]") -> str:
    """One of the names, however it was capitalised or padded."""
    for name in names:
        if isinstance(value, str) and value.strip().replace("-", "").lower() == name.lower():
            return name
    return names[choice(where, value, names)]


class _Pins:
    """Hands each pin out once."""

    def __init__(self, mcu: str) -> None:
        self.mcu = mcu
        self._owners: dict[int, tuple[str, object]] = {}

    def claim(
        self, where: str, pin: "Any", able: "list[int] | None" = None, share: object = None
    ) -> None:
        """`able` lists the pins that can do the job. Claims with the same `share` may overlap."""
        able = mcus.pins(self.mcu, True) if able is None else able
        able = [number for number in able if number not in mcus.console_pins(self.mcu)]
        if type(pin) is not int or pin not in able:
            refuse(where, pin, "a pin that can do this on the %s: %s" % (self.mcu, _runs(able)))
        owner, shared = self._owners.setdefault(pin, (where, share))
        if owner != where and (share is None or share != shared):
            refuse(where, pin, "a free pin: %s has this one" % owner)

    def claim_bus(self, where: str, kind: str, bus: "Any", section: dict, roles: str) -> None:
        choice(where + (".uart" if kind == "uart" else ".id"), bus, mcus.bus_ids(self.mcu, kind))
        for role in roles.split():
            if role in section:
                able = mcus.bus_pins(self.mcu, kind, bus, role)
                self.claim(where + "." + role, section[role], able, (kind, bus, role))


def _runs(pins: "list[int]") -> str:
    starts = [pin for pin in pins if pin - 1 not in pins]
    ends = [pin for pin in pins if pin + 1 not in pins]
    return ", ".join([str(a) if a == b else "%d-%d" % (a, b) for a, b in zip(starts, ends)])


def _chip(where: str, entry: "Any", pins: _Pins) -> None:
    every_key = {key for kind in parts.KINDS.values() for key in " ".join(kind[:2]).split()}
    _section(where, entry, "part", " ".join(every_key))
    entry["part"] = _name(where + ".part", entry["part"], parts.NAMES)
    kind = parts.kind(entry)
    needed, optional, limit_hz = parts.KINDS[kind]
    for key in entry:
        if key not in ("part " + needed + " " + optional).split():
            takes = ", ".join((needed + " " + optional).split())
            raise ValueError("%s.%s: does not apply here; this chip takes %s" % (where, key, takes))
    _section(where, entry, "part " + needed, optional)

    bus_kind = parts.bus_kind(entry)
    bus_where = where + "." + bus_kind
    needed, optional = _BUS_ROLES[bus_kind]
    bus = _section(bus_where, entry[bus_kind], "id " + needed, optional + " hz")
    pins.claim_bus(bus_where, bus_kind, bus["id"], bus, needed + " " + optional)
    # Above 400 kHz, I2C needs stronger pull-ups than most boards have.
    hz = bus.get("hz", limit_hz if bus_kind == "spi" else min(limit_hz, 400_000))
    integer(bus_where + ".hz", hz, 10_000, limit_hz)
    bus["hz"] = mcus.spi_hz_at_most(pins.mcu, hz) if bus_kind == "spi" else hz

    for key in parts.PINS:
        if key in entry:
            # Open-drain fault pins can be wired together, and an LP586x never pulses EN.
            shared = (key, kind[:3]) in (("fault", "ape"), ("en", "lp5"))
            able = mcus.pins(pins.mcu, key != "fault")
            pins.claim(where + "." + key, entry[key], able, key if shared else None)
    settings = entry.get("settings", {})
    if not isinstance(settings, dict):
        refuse(where + ".settings", _brief(settings), "an object in { }")
    for key in settings:
        if key in every_key or key in ("part", "vsync", "bus", "self"):
            raise ValueError("%s.settings.%s: this key does not belong in settings" % (where, key))


def _share_buses(chips: "list[dict]") -> None:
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
            address = entry.get("address", 0)
            same_kind = parts.kind(entry) == parts.kind(other_entry)
            if same_kind and entry["part"] == "APW8739":
                refuse(where + "i2c.id", bus["id"], "another bus: %s has its address" % other_where)
            if kind == "i2c" and same_kind and address == other_entry.get("address", 0):
                refuse(
                    where + "address", address, "another, or another bus: %s has it" % other_where
                )
            bus["hz"] = other["hz"] = min(bus["hz"], other["hz"])


def _panel(panel: "Any") -> None:
    _section("panel", panel, "width height", _PANEL_KEYS)
    width = integer("panel.width", panel["width"], 1, 32767)
    height = integer("panel.height", panel["height"], 1, 32767)
    panel.setdefault("gamma", 2.2)
    color = panel.get("color")
    panel["color"] = color.strip().upper() if isinstance(color, str) else color
    dead = panel.setdefault("dead", [])
    for index, zone in enumerate(dead if isinstance(dead, list) else [dead]):
        where = "panel.dead[%d]" % index
        if not isinstance(zone, list) or len(zone) != 2:
            refuse(where, _brief(zone), "[x, y]")
        integer(where + " x", zone[0], 0, width - 1)
        integer(where + " y", zone[1], 0, height - 1)


def _inputs(inputs: "Any", pins: _Pins) -> None:
    _section("inputs", inputs, "", "serial ddp e131 artnet")
    serial = inputs.setdefault("serial", False)
    if isinstance(serial, dict):
        # Without a TX pin, the port would drive its default one.
        _section("inputs.serial", serial, "uart rx tx", "baud")
        pins.claim_bus("inputs.serial", "uart", serial["uart"], serial, "rx tx")
        integer("inputs.serial.baud", serial.setdefault("baud", 115200), 1200, 3_000_000)
    elif type(serial) is not bool:
        refuse("inputs.serial", _brief(serial), 'true, false or {"uart": 0, "rx": 1, "tx": 0}')
    ports: dict[int, str] = {}
    for name in sorted(_UDP_DEFAULTS):
        if inputs.get(name) is False:
            del inputs[name]
        if name not in inputs:
            continue
        where, defaults = "inputs." + name, _UDP_DEFAULTS[name]
        given = {} if inputs[name] is True else inputs[name]
        inputs[name] = udp = dict(defaults)
        udp.update(_section(where, given, "", " ".join(defaults)))
        port = integer(where + ".port", udp["port"], 0, 65535)
        if port and ports.setdefault(port, where) != where:
            refuse(where + ".port", port, "a free port: %s has this one" % ports[port])
        if name != "ddp":
            lowest, highest = (1, 63999) if name == "e131" else (0, 32767)
            integer(where + ".universe", udp["universe"], lowest, highest)
            integer(where + ".slots", udp["slots"], 1, 512)


def _controller(controller: "Any", pins: _Pins) -> None:
    from backlit_controller.settings import LIVE, check

    _section("controller", controller, "", " ".join(LIVE) + " watchdog_s knob up down")
    for key, value in controller.items():
        where = "controller." + key
        if key in LIVE:
            check(key, value, where)
        elif key == "watchdog_s":
            number(where, value, 1, 8)  # the RP2040's counts to 8.3 s
        elif key == "knob":
            pins.claim(where, value, mcus.adc_pins(pins.mcu))
        else:  # a button needs a pull-up, which input-only pins lack
            pins.claim(where, value)


def normalise(config: "Any") -> dict:
    if isinstance(config, dict) and "format" in config and config["format"] != FORMAT:
        refuse("format", config["format"], "%d, or a newer backlit for a newer format" % FORMAT)
    _section("", config, "format mcu chips panel", "name vsync inputs controller")
    choice("format", config["format"], (FORMAT,))
    if not isinstance(config.setdefault("name", "backlit"), str):
        refuse("name", _brief(config["name"]), "text in quotes")
    pins = _Pins(_name("mcu", config["mcu"], mcus.NAMES))
    config["mcu"] = pins.mcu

    chips = config["chips"]
    if not isinstance(chips, list) or not chips:
        refuse("chips", _brief(chips), "a list of at least one chip")
    for index, entry in enumerate(chips):
        _chip("chips[%d]" % index, entry, pins)
    _share_buses(chips)

    if "vsync" in config:
        vsync = _section("vsync", config["vsync"], "pin", "hz width_us follow delay_us")
        if not any([parts.takes_vsync(entry) for entry in chips]):
            raise ValueError("vsync: none of these chips has a VSYNC pin; leave it out")
        pins.claim("vsync.pin", vsync["pin"])
        if "follow" in vsync:
            pins.claim("vsync.follow", vsync["follow"], mcus.pins(pins.mcu))
    _panel(config["panel"])
    _inputs(config.setdefault("inputs", {"serial": True}), pins)
    _controller(config.setdefault("controller", {}), pins)
    return config
