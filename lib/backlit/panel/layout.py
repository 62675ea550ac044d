"""Checks a Panel's arguments, and works out which pixel each LED shows, and with what gain.

Only the making of a Panel needs it.
"""

from array import array

from micropython import const

from backlit.checks import choice, flag, integer, number, refuse

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlit.panel import PanelSettings

_MAX_BYTES = const(32767)  # keeps a sum of light within viper's 32 bits
_LISTS = (list, tuple)
_ORDERS = const((None, "RGB", "RBG", "GRB", "GBR", "BRG", "BGR"))


def fill_in(
    panel: "PanelSettings", channels: "Sequence[int]", width: int, height: int, *,
    color: object = None, gamma: object = 2.2,
    white: object = None, max_ma: object = None, dither: object = False,
    dma: object = False, limit_first: object = True, gains: object = None,
    dim_by_current: object = True, **wiring: object,
) -> None:  # fmt: skip
    """Check a Panel's arguments."""
    order = color.upper() if type(color) is str else color
    panel.color = _ORDERS[choice("color", order, _ORDERS)]
    panel.depth = depth = 3 if color else 1
    panel.width = integer("width", width, 1, _MAX_BYTES // depth)
    panel.height = integer("height", height, 1, _MAX_BYTES // depth // width)
    panel.buffer_bytes = width * height * depth
    panel.gamma = number("gamma", gamma, 0.1, 5)
    panel.dither, panel.dma = flag("dither", dither), flag("dma", dma)
    panel.limit_first = flag("limit_first", limit_first)
    panel.dim_by_current = flag("dim_by_current", dim_by_current)
    panel.white = [1] * depth
    if white is not None:
        if not (color and isinstance(white, (list, tuple)) and len(white) == 3):
            refuse("white", white, "[red, green, blue], each 0 to 1, on a colour panel")
        panel.white = [number("white", gain, 0, 1) for gain in white]
    panel.gains = None if gains is None else gain_table(gains, width, height, depth)
    panel.max_ma = None if max_ma is None else number("max_ma", max_ma, 0, 1e7)
    panel.channels = sum(channels)
    leds = integer("chips' channels", panel.channels // depth * depth, depth, _MAX_BYTES) // depth
    wiring["map"] = map = load_map(wiring.get("map"))
    if color and names_channels(map):
        panel.by_channel, panel.sources = True, _sources_by_channel(panel, **wiring)
    else:
        panel.sources = sources(leds, width, height, **wiring)

    panel.in_use = []
    first, gapless_bytes = 0, panel.buffer_bytes if map is None else 0
    for count in channels:
        own = range(first, first + count)
        panel.in_use.append(count_in_use(panel.source, own, depth, gapless_bytes))
        first += count


class _Grid:
    """The LEDs' columns and rows as they are wired, and where the mounting puts them."""

    def __init__(
        self, width: int, height: int, rotate: object, flip_x: object, flip_y: object
    ) -> None:
        flip_x, flip_y = flag("flip_x", flip_x), flag("flip_y", flip_y)
        turns = choice("rotate", rotate, (0, 90, 180, 270))
        self.columns, self.rows = (height, width) if turns & 1 else (width, height)
        self._corner, self.across, self._down = 0, 1, width
        if flip_x != (turns >= 2):
            self._corner, self.across = width - 1, -1
        if flip_y != (0 < turns < 3):
            self._corner, self._down = self._corner + (height - 1) * width, -width
        if turns & 1:
            self.across, self._down = self._down, self.across

    def pixel(self, column: int, row: int) -> int:
        return self._corner + column * self.across + row * self._down


def sources(
    leds: int, width: int, height: int, *, serpentine: object = False, rotate: object = 0,
    flip_x: object = False, flip_y: object = False, tile: object = None, map: object = None,
) -> "array[int]":  # fmt: skip
    """Each LED's pixel. An LED without one gets width * height. `map` is from `load_map`."""
    pixels, winds = width * height, flag("serpentine", serpentine)
    grid = _Grid(width, height, rotate, flip_x, flip_y)
    result = array("H", range(leds))
    for led in range(pixels if map is None else 0, leds):
        result[led] = pixels
    if map is not None:
        if isinstance(map, dict) and "map" not in map:
            wired = array("H", range(pixels))
            _follow_tiles(wired, grid, tile, winds)
            _follow_gaps(result, wired, map["gaps"])
        else:
            _follow_map(result, _entries(map, grid, serpentine or tile), grid)
    elif pixels > leds:
        size = "%d x %d" % (width, height)
        refuse("width x height", size, "at most the %d pixels that the chips drive" % leds)
    else:
        _follow_tiles(result, grid, tile, winds)
    return result


def names_channels(map: "Any") -> bool:
    """Whether any entry of a loaded map is [red, green, blue]."""
    entries = map.get("map") if isinstance(map, dict) else map
    return isinstance(entries, _LISTS) and any(isinstance(each, _LISTS) for each in entries)


def _sources_by_channel(
    panel: "PanelSettings", *, serpentine: object = False, rotate: object = 0,
    flip_x: object = False, flip_y: object = False, tile: object = None, map: object = None,
) -> "array[int]":  # fmt: skip
    """Each channel's byte of the buffer. One without gets the buffer's length."""
    grid, count = _Grid(panel.width, panel.height, rotate, flip_x, flip_y), panel.channels
    result, order = array("H", range(count)), str(panel.color)
    for channel in range(count):
        result[channel] = panel.buffer_bytes
    for index, entry in enumerate(_entries(map, grid, flag("serpentine", serpentine) or tile)):
        where, channels = "map[%d]" % index, entry
        if type(entry) is int and -1 <= entry < count // 3:
            channels = [max(-1, 3 * entry + order.index(color)) for color in "RGB"]
        is_triple = isinstance(channels, _LISTS) and len(channels) == 3
        if not (is_triple and all([type(each) is int and -1 <= each < count for each in channels])):
            allowed = (
                "[red, green, blue] channels from 0 to %d, an LED from 0 to %d, or -1 for none"
            )
            refuse(where, entry, allowed % (count - 1, count // 3 - 1))
        for color, channel in enumerate(channels):
            if channel >= 0:
                if result[channel] != panel.buffer_bytes:
                    refuse(where, entry, "each channel once, but %d comes twice" % channel)
                result[channel] = (
                    3 * grid.pixel(index % grid.columns, index // grid.columns) + color
                )
    return result


def count_in_use(
    source: "Callable[[int], int | None]", channels: range, depth: int, gapless_bytes: int
) -> "list[int]":
    """How many of these channels show each colour. `gapless_bytes` is 0 if there is a map."""
    counts = [0] * depth
    for channel in channels[:depth] if gapless_bytes else channels:
        byte = source(channel)
        if byte is not None:
            # One stands for all of its colour, since counting a long chain would take seconds.
            alike = len(range(channel, min(channels[-1] + 1, gapless_bytes), depth))
            counts[byte % depth] += alike or 1
    return counts


def _follow_tiles(result: "array[int]", grid: _Grid, tile: object, serpentine: bool) -> None:
    columns, rows, pixels = grid.columns, grid.rows, grid.columns * grid.rows
    if tile is not None:
        if not isinstance(tile, (list, tuple)) or len(tile) != 2:
            refuse("tile", tile, "[columns, rows] of one tile")
        columns, rows = [integer("tile", size, 1, pixels) for size in tile]
        if grid.columns % columns or grid.rows % rows:
            size = grid.columns, grid.rows
            refuse("tile", tile, "a size that divides %d x %d, the panel before `rotate`" % size)
    for led in range(0, pixels, columns):  # a row at a time, or a long chain would take seconds
        tile_number, row = divmod(led // columns, rows)
        tiles_down, tiles_across = divmod(tile_number, grid.columns // columns)
        first, step = grid.pixel(tiles_across * columns, tiles_down * rows + row), grid.across
        if serpentine and row & 1:
            first, step = first + (columns - 1) * step, -step
        result[led : led + columns] = array("H", range(first, first + columns * step, step))


def load_map(map: "Any") -> object:
    """A list as it is. Anything else as an object with a "map" list, or else with "gaps"."""
    if isinstance(map, str):
        from backlit import jsonfile

        name, map = map, jsonfile.read(map, "backlit convert")
        map = map_of_file(map)
        entries = map.get("map", map.get("gaps"))
        sizes = [map.get(key) or 0 for key in ("width", "height")]
        if type(entries) is not list or not all(_is_plain(each) for each in entries + sizes):
            message = 'map: %s needs a "map" list of plain numbers; `backlit convert` converts it'
            raise ValueError(message % name)
    elif isinstance(map, list) and map.count(1) > 1 and all(led in (-1, 0, 1) for led in map):
        return {"gaps": map}  # no map could have LED 1 twice
    if isinstance(map, dict) and not isinstance(map.get("map", map.get("gaps")), list):
        raise ValueError('map: a ledmap needs a "map" list')
    return map


def _is_plain(entry: "Any") -> bool:
    return all([type(each) is int for each in (entry if type(entry) is list else [entry])])


def map_of_file(content: "Any") -> "dict[str, Any]":
    """A file with a bare list is WLED's gap table."""
    if not isinstance(content, list):
        return content if isinstance(content, dict) else {}
    numbers = [each for gap in content for each in (gap if type(gap) is list else [gap])]
    leds = [gap for gap in numbers if type(gap) is int and gap >= 0]
    if leds and max(leds) > 1 and len(set(leds)) == len(leds):
        raise ValueError(
            "map: a file with a bare list is a gap table of 1, 0 and -1, but this one seems to"
            ' hold LED numbers; write {"map": [...]}'
        )
    return {"gaps": content}


def _follow_gaps(result: "array[int]", wired: "Sequence[int]", gaps: "list[object]") -> None:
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


def _entries(map: object, grid: _Grid, has_pattern: object) -> "Any":
    """One for each pixel."""
    if has_pattern:
        raise ValueError("map: it gives the whole wiring, so leave out serpentine and tile")
    pixels = grid.columns * grid.rows
    if isinstance(map, dict):
        map = _ledmap_entries(map, grid.columns, grid.rows)
    if not isinstance(map, (list, tuple, range, array, bytes, bytearray, memoryview)):
        refuse("map", map, "a list of LED numbers, or a ledmap.json")
    if len(map) != pixels:
        refuse("map's length", len(map), "%d, one entry for each pixel" % pixels)
    return map


def _follow_map(result: "array[int]", map: "Sequence[int]", grid: _Grid) -> None:
    """Enter each LED's pixel in `result`."""
    leds, columns, pixels = len(result), grid.columns, grid.columns * grid.rows
    for index, led in enumerate(map):
        if isinstance(led, _LISTS):
            refuse("map[%d]" % index, led, "one number, since the panel has no `color`")
        if type(led) is not int or not -1 <= led < leds:
            refuse("map[%d]" % index, led, "an LED from 0 to %d, or -1 for none" % (leds - 1))
        if led >= 0:
            if result[led] != pixels:
                first = list(map).index(led)
                refuse("map[%d]" % index, led, "each LED once: map[%d] has it already" % first)
            result[led] = grid.pixel(index % columns, index // columns)


def _ledmap_entries(ledmap: "dict[str, Any]", columns: int, rows: int) -> "list[object]":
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


def load_gains(gains: "Any", width: int, height: int) -> "Any":
    """One flat list, from a file's name, a list of rows, or a flat list."""
    if isinstance(gains, str):
        gains = _read_gains(gains)
    if isinstance(gains, dict):
        gains = gains.get("gains", gains)
    if not isinstance(gains, (list, tuple, array)):
        refuse("gains", gains, "a list of factors from 0 to 1, or the name of a CSV or JSON file")
    if not (len(gains) and all(isinstance(row, (list, tuple)) for row in gains)):
        return gains
    lengths = {len(row) for row in gains}
    if len(gains) > 1 and lengths != {1}:  # one row or one column is a flat list
        if len(gains) != height:
            refuse("gains' rows", len(gains), "%d, the panel's height" % height)
        for index, row in enumerate(gains):
            if len(row) != width:
                refuse("gains' row %d" % (index + 1), row, "%d factors, not %d" % (width, len(row)))
    return [gain for row in gains for gain in row]


def _read_gains(path: str) -> object:
    """Plain JSON, or rows of plain numbers with commas between them."""
    from backlit import jsonfile

    try:
        data = jsonfile.read_bytes(path)
    except ValueError as error:
        raise ValueError("gains: %s" % error)
    try:
        text = data.decode().strip()
        if text[:1] in "[{":
            gains = jsonfile.parse(text)
        else:
            gains = [jsonfile.parse("[%s]" % line) for line in text.split("\n") if line.strip()]
        # Text may be a percentage, and a number above 1 the end of 0,95 or a label.
        factors = gains["gains"] if isinstance(gains, dict) else gains
        if all(0 <= gain <= 1 for row in factors for gain in (row if type(row) is list else [row])):
            return gains
    except (ValueError, TypeError, KeyError):
        pass
    message = (
        "gains: %s is no plain table of factors from 0 to 1; `backlit convert` makes one of it"
    )
    raise ValueError(message % path)


def gain_table(gains: object, width: int, height: int, depth: int) -> "array[int]":
    """In 32768ths, for each byte of the panel's buffer, and then zeros up to a multiple of four."""
    factors = load_gains(gains, width, height)
    if len(factors) != width * height:
        refuse("gains' length", len(factors), "%d, one for each pixel" % (width * height))
    result = array("H", range(len(factors) * depth))
    result += array("H", [0] * (-len(result) % 4))
    for pixel, factor in enumerate(factors):
        if type(factor) not in (int, float) or not 0 <= factor <= 1:
            number("gains at x %d, y %d" % (pixel % width, pixel // width), factor, 0, 1)
        for color in range(depth):
            result[pixel * depth + color] = int(factor * 32768 + 0.5) or int(factor > 0)
    return result
