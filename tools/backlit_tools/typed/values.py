"""Turns the values that people type, such as "18", "GP4" or "0.5 A", into plain ones.

A key's name gives its unit. What cannot be read is left as text, for the checker to refuse.
"""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import Any

from backlit.checks import refuse
from backlit_tools.typed.syntax import WORDS, is_note

PINS = (
    "cs", "latch", "en", "enable", "clear", "pwm", "fault", "sck", "mosi", "miso",
    "scl", "sda", "rx", "tx", "pin", "follow", "knob", "up", "down", "next",
)  # fmt: skip
_TEXTS = ("name", "part", "mcu", "header", "zone", "ntp", "from", "to", "mqtt", "host", "topic")
# "102030" is no decimal colour.
_TEXTS_IN_SCENES = ("text", "clock", "template", "clip", "script", "icon", "color", "palette")
_TABLES = ("map", "gains")  # lists or files' names, which `tables` reads
_SHARES = ("white", "color_current", "dot_current", "delay", "hdr_level", "mprt_blank",
           "mprt_active", "strobe", "strobe_start", "strobe_sweep")  # fmt: skip

_K, _M = Fraction(10**3), Fraction(10**6)
# Units that convert into each other, each with its size.
_FAMILIES: tuple[dict[str, Fraction | int], ...] = (
    {"A": 1, "mA": 1 / _K, "uA": 1 / _M},
    {"Hz": 1, "kHz": _K, "MHz": _M, "k": _K, "M": _M},
    {"V": 1, "mV": 1 / _K},
    {"s": 1, "sec": 1, "ms": 1 / _K, "us": 1 / _M, "ns": 1 / _M / _K, "min": 60, "h": 3600},
    {"C": 1, "degC": 1, "deg": 1},
    {"baud": 1, "bps": 1, "kbaud": _K, "kbps": _K, "Mbaud": _M, "Mbps": _M, "k": _K, "M": _M},
    {"bits": 1, "bit": 1},
    {"ohm": 1, "ohms": 1, "R": 1, "k": _K, "kohm": _K, "kohms": _K, "M": _M, "Mohm": _M},
)
_OWN_UNITS = {
    "beta": ["K"],
    "rotate": ["deg", "degrees"],
    "px": ["px"],
    "scale": ["x"],
    "width": ["px"],
    "height": ["px"],
}
_SIGNS = str.maketrans({"μ": "u", "°": "deg", "ω": "ohm", " ": ""})
_HEX = re.compile(r"0x([0-9a-f]{1,30})", re.IGNORECASE)
_QUANTITY = re.compile(
    r"""(?P<sign>[-+]?)
        (?: (?P<whole>\d{0,30}) (?:[.,](?P<fraction>\d{1,30}))?  # first: 1.500 is one and a half
          | (?P<grouped>\d{1,3} (?P<mark>[ _'.,]) \d{3} (?:(?P=mark)\d{3}){0,8})
            (?:(?!(?P=mark)) [.,] (?P<rest>\d{1,30}))? )
        (?P<exponent>e[-+]?\d{1,2})? \s* (?P<unit>[^-+.,\d\s]\D*)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def quantity(text: str, where: str) -> tuple[Fraction, str] | None:
    """A number as in "0x40", "2,2" or "24 000 kHz", and the unit after it. None if it is none."""
    if any(letter.isdigit() and not letter.isdecimal() for letter in text):  # 10³ is not 103
        return None
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    if found := _HEX.fullmatch(text):
        return Fraction(int(found[1], 16)), ""
    found = _QUANTITY.fullmatch(text)
    if not found:
        return None
    whole = found["whole"] or re.sub(r"\D", "", found["grouped"] or "")
    fraction = found["fraction"] or found["rest"] or ""
    if not whole + fraction:
        return None
    if re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?![.,\d])", text):
        readings = f"{whole}{fraction} or {whole}.{fraction}"
        raise ValueError(f"{where}: {whole},{fraction} can be read in two ways; write {readings}")
    digits = f"{found['sign']}{whole}.{fraction}0{found['exponent'] or ''}"
    return Fraction(Decimal(digits)), found["unit"] or ""


def plain(number: Fraction) -> int | float:
    """Rounded only now, so that 0.275 V and 275 mV are the same float."""
    return int(number) if number.denominator == 1 else float(number)


def plain_key(typed: str) -> str:
    return typed.strip().lower().replace("-", "_").replace(" ", "_")


def tidy(value: Any, where: str = "", key: str = "") -> Any:
    """`key` is the nearest one that has a name: a list's items and a channel's value share it."""
    if key in _TABLES:
        return value
    if where == "icons" and isinstance(value, dict):  # its keys are the user's own names
        return {str(name): file for name, file in value.items() if not is_note(name)}
    if isinstance(value, list):
        return [tidy(item, f"{where}[{index}]", key) for index, item in enumerate(value)]
    if isinstance(value, dict):
        return _members(value, where, key)
    if not isinstance(value, str):
        return value
    is_text = key in _TEXTS or (where.startswith(("scenes", "notices")) and key in _TEXTS_IN_SCENES)
    return str(value) if is_text else _meant(str(value), where, key)


def _members(given: dict[str, Any], where: str, outer_key: str) -> dict[str, Any]:
    members = {}
    for typed, value in given.items():
        if is_note(typed):
            continue
        key = plain_key(typed)
        place = f"{where}.{key}" if where else key
        if key in members:
            raise ValueError(f"{place!r} appears twice, spelt in two ways; remove one")
        members[key] = tidy(value, place, outer_key if key.isdigit() else key)
    return members


def _meant(text: str, where: str, key: str) -> object:
    word = plain_key(text)
    if key == "on" and word in ("on", "yes", "off", "no"):
        return word in ("on", "yes")
    if word in WORDS or (key, word) == ("hold_s", "forever"):
        return WORDS.get(word)
    # SPI0 stands in "spi", and I2C1 in "i2c".
    label = "gpio_num|gpio|gp|io" if key in PINS else {"id": where[-6:-3], "uart": key}.get(key)
    if label and (labelled := re.fullmatch(f"(?:{label})_*([0-9]{{1,3}})", word)):
        return int(labelled[1])
    in_hex = (key.startswith("address") or key == "full") and word.endswith("h")
    found = quantity(f"0x{word[:-1]}" if in_hex else text, where)
    if not found:
        return word if ".settings." in where else text
    number, unit = found
    if not unit:
        return plain(number)
    if (key, unit) == ("idle_level", "%"):
        if not 0 <= number <= 100:
            refuse(where, text, "0 to 255, or 0% to 100%")
        return int(255 * number / 100 + Fraction(1, 2))
    units = _units(key)
    for name, size in units.items():
        if name.lower() == unit.lower().translate(_SIGNS):
            return plain(number * size)
    if not units:  # the key itself may be the mistake
        return text
    return refuse(where, text, f"a plain number, or one in {', '.join(sorted(units))}")


def _units(key: str) -> dict[str, Fraction]:
    """The units that a key takes, each with its size in the key's own."""
    if key in _SHARES or key.endswith("brightness"):
        return {"%": Fraction(1, 100)}
    if key in _OWN_UNITS:
        return dict.fromkeys(_OWN_UNITS[key], Fraction(1))
    ending = "s" if key == "seconds" else key.rpartition("_")[2]
    for family in _FAMILIES:
        for name, own in family.items():
            if name.lower() == ending and name not in ("min", "h"):
                return {unit: Fraction(size) / own for unit, size in family.items()}
    return {}
