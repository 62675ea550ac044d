"""A panel's `map`: a list of LED numbers, or a file of WLED's. Imported only if there is one."""

from array import array

from backlit.checks import refuse

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any


def load(map: "Any") -> object:
    """A list as it is. Anything else as an object with a "map" list, or else with "gaps"."""
    if isinstance(map, str):
        from backlit.jsonfile import read

        map = read(map)
    elif isinstance(map, list) and map.count(1) > 1 and all(led in (-1, 0, 1) for led in map):
        return {"gaps": map}  # no map could have LED 1 twice
    elif not isinstance(map, dict):
        return map
    if not (
        isinstance(map, dict)
        and isinstance(map.get("map"), list)
        and all(type(led) is int for led in map["map"])
        and type(map.get("width", 0)) is type(map.get("height", 0)) is int
        and bytes not in [type(value) for value in map.values()]
    ):
        from backlit._typed_map import tidy

        map = tidy(map)
    if not isinstance(map.get("map", map.get("gaps")), list):
        raise ValueError('map: a ledmap needs a "map" list')
    return map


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
