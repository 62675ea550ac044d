"""Maps that are not a plain ledmap: those with numbers in quotes, and WLED's 2d-gaps.json."""

from backlit import _typed_number
from backlit.checks import refuse

if False:  # for the type checker
    from array import array
    from collections.abc import Sequence
    from typing import Any


def _number(where: str, given: object) -> object:
    text = given.decode() if isinstance(given, bytes) else given
    if not isinstance(text, str):
        return given
    number, unit = _typed_number.split(text)
    found = None if unit else _typed_number.value(where, number)
    return text if found is None else found


def _numbers(entries: "list[object]") -> "list[object]":
    return [_number("map", entry) for entry in entries]


def tidy(content: "Any") -> "dict[str, object]":
    """A map file's content as a plain ledmap, or as {"gaps": [...]}."""
    if isinstance(content, list):
        gaps = _numbers(content)
        leds = [gap for gap in gaps if type(gap) is int and gap >= 0]
        if leds and max(leds) > 1 and len(set(leds)) == len(leds):
            raise ValueError(
                "map: a file with a bare list is a gap table of 1, 0 and -1, but this one seems to"
                ' hold LED numbers; write {"map": [...]}'
            )
        return {"gaps": gaps}
    if not isinstance(content, dict):
        return {}
    ledmap: dict[str, object] = {}  # WLED's other keys mean nothing here
    for typed, value in content.items():
        key = typed.strip().lower()
        if key != typed and key in content:  # the one that WLED reads wins
            continue
        if key in ("width", "height"):
            ledmap[key] = _number("map." + key, value)
        elif key in ("map", "gaps"):
            ledmap[key] = _numbers(value) if isinstance(value, list) else value
    return ledmap


def follow_gaps(result: "array[int]", wired: "Sequence[int]", gaps: "list[object]") -> None:
    """`wired` has the pixels in the order of the wiring, as if there were no gaps.

    As in WLED, the table runs row by row over the picture: 1 is an LED, 0 is one that stays dark,
    and at -1 the wiring passes on without one.
    """
    if len(gaps) < len(wired):
        refuse("map's length", len(gaps), "%d, one entry for each pixel" % len(wired))
    led = 0
    for pixel in wired:
        gap = gaps[pixel]
        if type(gap) is not int:
            refuse("map[%d]" % pixel, gap, "1, 0 for an LED that stays dark, or -1 for none")
        if gap > 0:
            if led >= len(result):
                refuse("map[%d]" % pixel, gap, "-1: the chips drive only %d LEDs" % len(result))
            result[led] = pixel
        led += gap >= 0
