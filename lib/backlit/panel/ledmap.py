"""A panel's `map`: a list of LED numbers, or a file of WLED's. Imported only if there is one."""

from array import array

from backlit.checks import refuse

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any


def load(map: "Any") -> object:
    """A list as it is. Anything else as an object with a "map" list, or else with "gaps"."""
    if isinstance(map, str):
        from backlit import jsonfile

        name, map = map, jsonfile.read(map, "backlit convert")
        map = of_file(map)
        entries = map.get("map", map.get("gaps"))
        sizes = [map.get(key) or 0 for key in ("width", "height")]
        if type(entries) is not list or not all(type(each) is int for each in entries + sizes):
            message = 'map: %s needs a "map" list of plain numbers; `backlit convert` converts it'
            raise ValueError(message % name)
    elif isinstance(map, list) and map.count(1) > 1 and all(led in (-1, 0, 1) for led in map):
        return {"gaps": map}  # no map could have LED 1 twice
    if isinstance(map, dict) and not isinstance(map.get("map", map.get("gaps")), list):
        raise ValueError('map: a ledmap needs a "map" list')
    return map


def of_file(content: "Any") -> "dict[str, Any]":
    """A file with a bare list is WLED's gap table."""
    if not isinstance(content, list):
        return content if isinstance(content, dict) else {}
    leds = [gap for gap in content if type(gap) is int and gap >= 0]
    if leds and max(leds) > 1 and len(set(leds)) == len(leds):
        raise ValueError(
            "map: a file with a bare list is a gap table of 1, 0 and -1, but this one seems to"
            ' hold LED numbers; write {"map": [...]}'
        )
    return {"gaps": content}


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


def follow(
    result: "array[int]", map: object, columns: int, rows: int, pixel: "Callable[[int, int], int]"
) -> None:
    """Enter each LED's pixel in `result`."""
    leds, pixels = len(result), columns * rows
    if isinstance(map, dict):
        map = _entries(map, columns, rows)
    if not isinstance(map, (list, tuple, range, array, bytes, bytearray, memoryview)):
        refuse("map", map, "a list of LED numbers, or a ledmap.json")
    if len(map) != pixels:
        refuse("map's length", len(map), "%d, one entry for each pixel" % pixels)
    for index, led in enumerate(map):
        if type(led) is not int or not -1 <= led < leds:
            refuse("map[%d]" % index, led, "an LED from 0 to %d, or -1 for none" % (leds - 1))
        if led >= 0:
            if result[led] != pixels:
                first = list(map).index(led)
                refuse("map[%d]" % index, led, "each LED once: map[%d] has it already" % first)
            result[led] = pixel(index % columns, index // columns)


def _entries(ledmap: "dict[str, Any]", columns: int, rows: int) -> "list[object]":
    """WLED's ledmap.json: any negative entry is a gap, and pixels past its end stay in place."""
    for key, size in (("width", columns), ("height", rows)):
        if ledmap.get(key) not in (None, 0, size):
            refuse("map." + key, ledmap[key], "%d, as the panel is wired" % size)
    pixels = columns * rows
    entries: list[object] = [-1 if type(led) is int and led < 0 else led for led in ledmap["map"]]
    for index, led in enumerate(entries):
        if type(led) is int and len(entries) <= led < pixels:
            allowed = "an entry for every pixel: those past the end keep their own LED, as in WLED"
            refuse("map[%d]" % index, led, allowed)
    entries.extend(range(len(entries), pixels))
    return entries
