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
        if not hasattr(map, "__getitem__") and not isinstance(map, (list, tuple, range, array)):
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

    result = array("H", range(leds))
    plain = map is None and not (serpentine or turns or flip_x or flip_y or tile)
    for led in range(pixels if plain else 0, leds):
        result[led] = pixels
    for pixel in range(0 if plain else pixels):
        y, x = divmod(pixel, width)
        if flip_x != (turns >= 2):
            x = width - 1 - x
        if flip_y != (0 < turns < 3):
            y = height - 1 - y
        if turns & 1:
            x, y = y, x
        if map is None:
            tile_number = y // tile_rows * (columns // tile_columns) + x // tile_columns
            x, y = x % tile_columns, y % tile_rows
            if serpentine and y & 1:
                x = tile_columns - 1 - x
            led = (tile_number * tile_rows + y) * tile_columns + x
        else:
            entry = y * columns + x
            led = map[entry]
            if type(led) is not int or not -1 <= led < leds:
                refuse("map[%d]" % entry, led, "an LED from 0 to %d, or -1 for none" % (leds - 1))
            if led < 0:
                continue
            if result[led] != pixels:
                first = list(map).index(led)
                entry = list(map).index(led, first + 1)
                refuse("map[%d]" % entry, led, "each LED once: map[%d] has it already" % first)
        result[led] = pixel
    return result
