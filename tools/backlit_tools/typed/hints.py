"""Adds the likely fix to a board file's refusal, by looking at the rest of the file."""

import difflib
import itertools
import re
from typing import Any

from backlit_controller.boardfile import mcus, parts, schema
from backlit_tools.typed import values

Section = dict[str, Any]

_UNKNOWN = re.compile(r"(?P<head>.*?(?P<key>[^.]*): unknown key)\. (?P<tail>Known: (?P<known>.*))")
# A driver does not know where its board file keeps the rate.
_VSYNC_RATE = re.compile(r"(?P<chip>chips\[\d+\])\.vsync hz: (?P<cause>.*)")
_LP586X_I2C_BASE = 0x40
# For keys that people expect, and that are no slip of a known one.
_INSTEAD = {
    "wifi": "the network has a file of its own, for `backlit deploy --wifi`",
    "sacn": "its input is named e131",
    "adalight": 'it is part of "serial"',
    "tpm2": 'it is part of "serial"',
}


def improve(message: str, data: Any) -> str:
    if found := _VSYNC_RATE.fullmatch(message):
        return f"vsync.hz: {found['cause']} of {found['chip']}"
    where = message.split(": ")[0]
    outer, _, key = where.rpartition(".")
    section = _find(data, outer)
    if not isinstance(section, dict) or key not in section:
        return with_guess(message)
    if _UNKNOWN.fullmatch(message) or "does not belong" in message:
        if homes := [home for home in _homes(data, key, section[key]) if home != where]:
            cause = "unknown key here" if "unknown key" in message else message[len(where) + 2 :]
            return f"{where}: {cause}; move it to {' or '.join(homes)}"
        return f"{where}: unknown key; {_INSTEAD[key]}" if key in _INSTEAD else with_guess(message)
    if message.startswith("panel.max_ma: a chip's current does not follow"):
        return "panel.max_ma: needs every chip's current; give an AP4201 its current_ma"
    value, hint = section[key], ""
    if key == "address":
        hint = _address(section)
    elif key in values.PINS and isinstance(value, str):
        hint = 'Give the GPIO, as 18 or "GP18", not a header\'s pin or its label'
    elif isinstance(value, str) and value[:1].isdigit() and " number " in message:
        hint = "Write it in plain digits, without a unit"
    elif "a pin that can do this" in message:
        hint = _bus(mcus.named(data["mcu"]), outer.split(".")[-1], section)
    elif key == "hz" and "10000 to" in message and value in range(1, 1001):
        hint = 'It is in Hz; a unit may be given, as in "400 kHz" or "4 MHz"'
    elif where == "vsync.hz" and "a frame takes" in message:
        hint = 'A faster "hz" for the bus, or fewer devices on it, allows more'
    elif key.endswith("brightness") and value in range(2, 101):
        hint = f'For a percentage, write "{value}%"'
    return f"{message}. {hint}" if hint else message


def with_guess(message: str) -> str:
    """A refusal of an unknown key gains the known key that was probably meant."""
    if found := _UNKNOWN.fullmatch(message):
        typed, known = found["key"].lower(), found["known"].split(", ")
        cut = [word for word in known if len(typed) > 2 and word.startswith(typed)]
        if near := difflib.get_close_matches(typed, known, 1, 0.7) or cut:
            return f"{found['head']}; did you mean {near[0]}? {found['tail']}"
    return message


def _find(data: Any, where: str) -> Any:
    try:
        for step in where.replace("[", ".").split(".") if where else ():
            data = data[int(step[:-1]) if step.endswith("]") else step]
    except (KeyError, IndexError, TypeError, ValueError):
        return None
    return data


def _known(section: str) -> list[str]:
    return " ".join(schema.KEYS[section]).split()


def _homes(data: Section, key: str, value: object) -> list[str]:
    """The places where this key is known."""
    sections = ("controller", "panel", "vsync", "inputs")
    homes = [f"{name}.{key}" for name in sections if key in _known(name)]
    if key in _known(""):
        homes.append("the top level")
    chips = data.get("chips")
    for index, entry in enumerate(chips if isinstance(chips, list) else ()):
        if (inside := _home_in_chip(entry, key, value)) is not None:
            return [*homes, f"chips[{index}].{inside}{key}"]
    return homes


def _home_in_chip(entry: Any, key: str, value: object) -> str | None:
    try:
        entry = entry | {"part": entry["part"].strip().replace("-", "").upper()}
        kind, bus = parts.kind(entry), parts.bus_kind(entry)
        if key in f"{kind.needs} {kind.may_have}".split():
            return ""
        if key in _known(bus):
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


def _address(entry: Section) -> str:
    if entry["part"] == "APW8739":
        return "Its address is always 31h, so leave the key out"
    if entry["part"] == "AP4201":
        return 'Write "addresses": [...]' if "cs" in entry else ""
    if "i2c" not in entry:
        return "On SPI the chip has no address" if entry["part"].startswith("LP") else ""
    given = entry["address"]
    for strap in range(4):
        first = _LP586X_I2C_BASE + 4 * strap
        # As a bus scan lists it, shifted for the R/W bit, or in hex digits without the 0x.
        if given in [*range(first, first + 4), 2 * first] or str(given) == f"{first:X}":
            fix = f'write "address": {strap}'
            return f"{first:X}h is address {strap}, as set by the ADDR pins: {fix}"
    return ""


def _bus(mcu: mcus.Mcu, name: str, bus: Section) -> str:
    """On rp2 each bus has its own pins, so the mistake may be its number, or two wires swapped."""
    kind, id_key = ("uart", "uart") if name == "serial" else (name, "id")
    if kind not in mcus.BUS_ROLES or mcu.port != "rp2":
        return ""
    roles = sorted(role for role in mcus.BUS_ROLES[kind] if role in bus)
    for pair in [(), *itertools.combinations(roles, 2)]:
        swap = dict(zip(pair, reversed(pair), strict=True))
        for number in mcu.bus_ids(kind):
            if all(bus[role] in mcu.bus_pins(kind, number, swap.get(role, role)) for role in roles):
                steps = [f"swap {' and '.join(pair)}"] if pair else []
                if number != bus[id_key]:
                    steps.append(f'write "{id_key}": {number}')
                return "These pins would work if you " + " and ".join(steps)
    return ""
