"""Works out which pixel each LED shows, from the way that a panel is wired and mounted."""

from array import array

from backlit._check import choice, integer, refuse

if False:  # for the type checker
    from typing import Any


def _from_ledmap(ledmap: "Any", width: int, height: int) -> "list[int]":
    """WLED's ledmap.json: any negative entry is a gap, and pixels past its end stay in place."""
    entries = ledmap.get("map") if isinstance(ledmap, dict) else None
    if not isinstance(entries, list):
        raise ValueError('map: a ledmap needs a "map" list')
    for key, size in (("width", width), ("height", height)):
        if ledmap.get(key) not in (None, 0, size):
            refuse("map." + key, ledmap[key], "%d, as the panel is wired" % size)
    entries = [-1 if type(led) is int and led < 0 else led for led in entries]
    for index, led in enumerate(entries):
        if type(led) is int and len(entries) <= led < width * height:
            allowed = "an entry for every pixel: those past the end keep their own LED, as in WLED"
            refuse("map[%d]" % index, led, allowed)
    return entries + list(range(len(entries), width * height))


def sources(
    leds: int,
    width: int,
    height: int,
    serpentine: bool,
    rotate: int,
    flip_x: bool,
    flip_y: bool,
    tile: "Any",
    map: "Any",
) -> "array[int]":
    """Each LED's pixel. An LED without one gets width * height."""
    pixels = width * height
    for name, flag in (("serpentine", serpentine), ("flip_x", flip_x), ("flip_y", flip_y)):
        choice(name, flag, (False, True))
    turns = choice("rotate", rotate, (0, 90, 180, 270))
    columns, rows = (height, width) if turns & 1 else (width, height)

    if map is None:
        if pixels > leds:
            size = "%d x %d" % (width, height)
            refuse("width x height", size, "at most the %d pixels that the chips drive" % leds)
    else:
        if serpentine or tile:
            raise ValueError("map: it gives the whole wiring, so leave out serpentine and tile")
        if isinstance(map, str):
            from backlit._jsonfile import read

            map = _from_ledmap(read(map), columns, rows)
        elif isinstance(map, dict):
            map = _from_ledmap(map, columns, rows)
        if not isinstance(map, (list, tuple, range, array, bytes, bytearray, memoryview)):
            refuse("map", map, "a list of LED numbers, or a ledmap.json")
        if len(map) != pixels:
            refuse("map's length", len(map), "%d, one entry for each pixel" % pixels)

    tile_columns, tile_rows = columns, rows
    if tile is not None:
        if not isinstance(tile, (list, tuple)) or len(tile) != 2:
            refuse("tile", tile, "[columns, rows] of one tile")
        tile_columns, tile_rows = [integer("tile", size, 1, pixels) for size in tile]
        if columns % tile_columns or rows % tile_rows:
            refuse("tile", tile, "a size that divides %d x %d" % (columns, rows))

    # The pixel at column x and row y of the wiring is corner + x * across + y * down.
    corner, across, down = 0, 1, width
    if flip_x != (turns >= 2):
        corner, across = width - 1, -1
    if flip_y != (0 < turns < 3):
        corner, down = corner + pixels - width, -width
    if turns & 1:
        across, down = down, across

    result = array("H", range(leds))
    for led in range(pixels if map is None else 0, leds):
        result[led] = pixels
    if map is None:  # a row at a time, or a long chain would take seconds to start
        tiles_across = columns // tile_columns
        for led in range(0, pixels, tile_columns):
            tile_number, y = divmod(led // tile_columns, tile_rows)
            first = corner + tile_number % tiles_across * tile_columns * across
            first += (tile_number // tiles_across * tile_rows + y) * down
            row = range(first, first + tile_columns * across, across)
            if serpentine and y & 1:
                row = range(row[-1], first - across, -across)
            result[led : led + tile_columns] = array("H", row)
        return result
    for entry in range(pixels):
        led = map[entry]
        if type(led) is not int or not -1 <= led < leds:
            refuse("map[%d]" % entry, led, "an LED from 0 to %d, or -1 for none" % (leds - 1))
        if led >= 0:
            if result[led] != pixels:
                first = list(map).index(led)
                refuse("map[%d]" % entry, led, "each LED once: map[%d] has it already" % first)
            result[led] = corner + entry % columns * across + entry // columns * down
    return result
