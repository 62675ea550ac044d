"""Adds the likely fix to a board file's refusal, by looking at the rest of the file."""

from backlit_controller import typed
from backlit_controller.boardfile import mcus, parts, schema

if False:  # for the type checker
    from typing import Any

    from backlit_controller.protocols import Section

_LP586X_I2C_BASE = 0x40
# For keys that people expect, and that are no slip of a known one.
_INSTEAD = {
    "wifi": "the network has a file of its own, for `backlit deploy --wifi`",
    "sacn": "its input is named e131",
    "adalight": 'it is part of "serial"',
    "tpm2": 'it is part of "serial"',
}


def improve(message: str, data: "Any") -> str:
    where = message.split(": ")[0]
    outer, _, key = where.rpartition(".")
    section = _find(data, outer)
    if not isinstance(section, dict) or key not in section:
        return message
    if message.startswith(where + ": unknown key") or "does not belong" in message:
        homes = [home for home in _homes(data, key, section[key]) if home != where]
        if homes:
            cause = "unknown key here" if "unknown key" in message else message[len(where) + 2 :]
            return "%s: %s; move it to %s" % (where, cause, " or ".join(homes))
        if key in _INSTEAD:
            return "%s: unknown key; %s" % (where, _INSTEAD[key])
        return message
    if message.startswith("panel.max_ma: a chip's current does not follow"):
        return "panel.max_ma: " + _unknown_current(data["chips"])
    hint = ""
    if key == "address":
        hint = _address(section)
    elif key in typed.PINS and isinstance(section[key], str):
        hint = 'Give the GPIO, as 18 or "GP18", not a header\'s pin or its label'
    elif isinstance(section[key], str) and section[key][:1].isdigit() and " number " in message:
        hint = "Write it in plain digits, without a unit"
    elif "a pin that can do this" in message:
        hint = _bus(mcus.named(data["mcu"]), outer.split(".")[-1], section)
    elif key == "hz" and "10000 to" in message and section[key] in range(1, 1001):
        hint = 'It is in Hz; a unit may be given, as in "400 kHz" or "4 MHz"'
    elif where == "vsync.hz" and "a frame takes" in message:
        hint = "A faster bus clock, or fewer devices on it, allows more"
    elif key.endswith("brightness") and section[key] in range(2, 101):
        hint = 'For a percentage, write "%d%%"' % section[key]
    return message + ". " + hint if hint else message


def _find(data: "Any", where: str) -> "Any":
    try:
        for step in where.replace("[", ".").split(".") if where else ():
            data = data[int(step[:-1]) if step.endswith("]") else step]
    except (KeyError, IndexError, TypeError, ValueError):
        return None
    return data


def _homes(data: "Section", key: str, value: object) -> "list[str]":
    """The places where this key is known."""
    known = {name: " ".join(keys).split() for name, keys in schema.KEYS.items()}
    homes = [
        name + "." + key
        for name in ("controller", "panel", "vsync", "inputs")
        if key in known[name]
    ]
    if key in known[""]:
        homes.append("the top level")
    chips = data.get("chips")
    for index, entry in enumerate(chips if isinstance(chips, list) else ()):
        inside = _home_in_chip(entry, key, value, known)
        if inside is not None:
            return homes + ["chips[%d].%s%s" % (index, inside, key)]
    return homes


def _home_in_chip(
    entry: "Any", key: str, value: object, known: "dict[str, list[str]]"
) -> "str | None":
    try:
        entry = entry | {"part": entry["part"].strip().replace("-", "").upper()}
        kind, bus = parts.kind(entry), parts.bus_kind(entry)
        if key in (kind.needs + " " + kind.may_have).split():
            return ""
        if key in known[bus]:
            return bus + "."
        if "settings" not in kind.may_have:
            return None
        # Only the driver knows its settings, so ask it.
        kind.driver().plan(parts.arguments(entry | {"settings": {key: value}}), entry, None)
    except ValueError as error:
        if not str(error).startswith(key + ": ") or "unknown key" in str(error):
            return None
    except (AttributeError, KeyError, TypeError, StopIteration):  # it has mistakes of its own
        return None
    return "settings."


def _unknown_current(chips: "list[Section]") -> str:
    for index, entry in enumerate(chips):
        if entry.get("settings") and parts.imitates(entry):
            cause = "does not go with invert, dc_mode or global_duty"
            return "%s; leave it out, or take them out of chips[%d].settings" % (cause, index)
    return "needs every chip's current; give an AP4201 its current_ma"


def _address(entry: "Section") -> str:
    if entry["part"] == "APW8739":
        return "Its address is always 31h, so leave the key out"
    if entry["part"] == "AP4201":
        return 'Write "addresses": [...]' if "cs" in entry else ""
    if "i2c" not in entry:
        return "On SPI the chip has no address" if entry["part"].startswith("LP") else ""
    for strap in range(4):
        first = _LP586X_I2C_BASE + 4 * strap
        # As a bus scan lists it, shifted for the R/W bit, or in hex digits without the 0x.
        if entry["address"] in list(range(first, first + 4)) + [2 * first] or (
            str(entry["address"]) == "%X" % first
        ):
            return '%Xh is address %d, as set by the ADDR pins: write "address": %d' % (
                first, strap, strap,
            )  # fmt: skip
    return ""


def _bus(mcu: mcus.Mcu, name: str, bus: "Section") -> str:
    kind, id_key = ("uart", "uart") if name == "serial" else (name, "id")
    if kind not in mcus.BUS_ROLES:
        return ""
    roles = [role for role in mcus.BUS_ROLES[kind] if role in bus]

    def fit(number: int, swap: "dict[str, str]") -> bool:
        return all(
            [bus[role] in mcu.bus_pins(kind, number, swap.get(role, role)) for role in roles]
        )

    swaps: list[dict[str, str]] = [{}]
    for swap in swaps + [{a: b, b: a} for a in roles for b in roles if a < b]:
        for number in mcu.bus_ids(kind) if mcu.port == "rp2" else ():
            if fit(number, swap):
                steps = ["swap %s and %s" % tuple(sorted(swap))] if swap else []
                if number != bus[id_key]:
                    steps.append('write "%s": %d' % (id_key, number))
                return "These pins would work if you " + " and ".join(steps)
    return ""
