"""Turns the values that people type, such as "18", "GP4" or "0.5 A", into the schema's own.

A key's name gives its unit. What cannot be read is left as text, for the schema to refuse.
"""

from backlit import _typed_number
from backlit._typed_json import is_note
from backlit.checks import refuse

if False:  # for the type checker
    from typing import Any

PINS = (
    "cs", "latch", "en", "enable", "clear", "pwm", "fault", "sck", "mosi", "miso",
    "scl", "sda", "rx", "tx", "pin", "follow", "knob", "up", "down", "next",
)  # fmt: skip
_TEXTS = ("name", "part", "mcu", "map", "header", "zone", "ntp")
_TEXTS_IN_SCENES = ("text", "clock", "clip", "color", "palette")  # "102030" is no decimal colour
_SHARES = (
    "white",
    "gains",
    "color_current",
    "dot_current",
    "delay",
    "hdr_level",
    "mprt_blank",
    "mprt_active",
)
_WORDS = {"true": True, "false": False, "null": None, "none": None}

# Units that convert into each other, each with its power of ten.
_UNITS = (
    {"A": 0, "mA": -3, "uA": -6},
    {"Hz": 0, "kHz": 3, "MHz": 6, "k": 3, "M": 6},
    {"V": 0, "mV": -3},
    {"s": 0, "sec": 0, "ms": -3, "us": -6, "ns": -9},
    {"C": 0, "degC": 0, "deg": 0},
    {"baud": 0, "bps": 0, "kbaud": 3, "kbps": 3, "Mbaud": 6, "Mbps": 6, "k": 3, "M": 6},
    {"bits": 0, "bit": 0},
    {"ohm": 0, "ohms": 0, "R": 0, "k": 3, "kohm": 3, "kohms": 3, "M": 6, "Mohm": 6},
)
_SECONDS_IN = {"min": 60, "h": 3600}
_SIGNS = (
    ("\xb5", "u"), ("\u03bc", "u"), ("\xb0", "deg"), ("\u2103", "degc"), (" ", ""),
    ("\u03a9", "ohm"), ("\u03c9", "ohm"), ("\u2126", "ohm"),
)  # fmt: skip


def tidy(value: "Any", where: str = "", key: str = "") -> "Any":
    """`key` is the nearest one that has a name: a list's items and a channel's value share it."""
    if isinstance(value, list):
        key = "" if key == "map" else key
        for index, item in enumerate(value):
            if type(item) is not int:  # a map is long
                value[index] = tidy(item, "%s[%d]" % (where, index), key)
        return value
    if isinstance(value, dict):
        return value if key == "map" else _members(value, where, key)
    if isinstance(value, bytes):
        value = value.decode()
    if where.endswith(".gains"):  # a file's name
        return value
    if where.startswith("scenes") and key in _TEXTS_IN_SCENES:
        return value
    return _meant(value, where, key) if isinstance(value, str) and key not in _TEXTS else value


def _plain(word: str) -> str:
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def _members(given: "dict[str, object]", where: str, outer_key: str) -> "dict[str, object]":
    members: dict[str, object] = {}
    for typed, value in given.items():
        if is_note(typed):
            continue
        key = _plain(typed)
        place = where + "." + key if where else key
        if key in members:
            raise ValueError("%r appears twice, spelt in two ways; remove one" % place)
        members[key] = tidy(value, place, outer_key if key.isdigit() else key)
    return members


def _meant(text: str, where: str, key: str) -> object:
    word = _plain(text)
    if word in _WORDS:
        return _WORDS[word]
    if key == "hold_s" and word == "forever":
        return None
    for prefix in _prefixes(where, key):
        if word.startswith(prefix) and word[len(prefix) :].lstrip("_").isdigit():
            number, unit = _typed_number.split(word[len(prefix) :].lstrip("_"))
            break
    else:
        in_hex = (key.startswith("address") or key == "full") and word.endswith("h")
        number, unit = _typed_number.split("0x" + word[:-1] if in_hex else text)
    if _typed_number.value(where, number) is None:
        return word if ".settings." in where else text
    if not unit:
        return _typed_number.value(where, number)
    if key == "idle_level" and unit == "%":
        share = _typed_number.value(where, number, -2)
        if share is None or not 0 <= share <= 1:
            refuse(where, text, "0 to 255, or 0% to 100%")
        return int(255 * share + 0.5)
    units = _units(key)
    unit = unit.lower()
    for sign, letters in _SIGNS:
        unit = unit.replace(sign, letters)
    for name, power in units.items():
        if name.lower() == unit:
            return _typed_number.value(where, number, power)
    longer = _SECONDS_IN if units.get("s") == 0 else {}
    if unit in longer:
        return longer[unit] * (_typed_number.value(where, number) or 0)
    if not units:  # the key itself may be the mistake
        return text
    refuse(
        where, text, "a plain number, or one in " + ", ".join(sorted(list(units) + list(longer)))
    )


def _prefixes(where: str, key: str) -> "tuple[str, ...]":
    """What may stand before the number."""
    if key in PINS:
        return "gpio_num", "gpio", "gp", "io"
    if key == "id":
        return (where[-6:-3],)  # SPI0 in "spi", I2C1 in "i2c"
    return (key,) if key == "uart" else ()


def _units(key: str) -> "dict[str, int]":
    """The units that a key takes, each with the power of ten that leads to the key's own."""
    if key in _SHARES or key.endswith("brightness"):
        return {"%": -2}
    if key == "beta":
        return {"K": 0}
    if key == "rotate":
        return {"deg": 0, "degrees": 0}
    if key in ("width", "height"):
        return {"px": 0}
    key = "s" if key == "seconds" else key
    for family in _UNITS:
        for name, own in family.items():
            if name.lower() == key.split("_")[-1]:
                return {unit: power - own for unit, power in family.items()}
    return {}
