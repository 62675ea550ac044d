"""Works out which pixel each LED shows, from the way that a panel is wired and mounted."""

from array import array

from backlit.checks import choice, flag, integer, refuse


class _Grid:
    """The LEDs' columns and rows as they are wired, and where the mounting puts them."""

    def __init__(self, width: int, height: int, turns: int, flip_x: bool, flip_y: bool) -> None:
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
    """Each LED's pixel. An LED without one gets width * height."""
    pixels, winds = width * height, flag("serpentine", serpentine)
    flips = flag("flip_x", flip_x), flag("flip_y", flip_y)
    grid = _Grid(width, height, choice("rotate", rotate, (0, 90, 180, 270)), *flips)
    result = array("H", range(leds))
    for led in range(pixels if map is None else 0, leds):
        result[led] = pixels
    if map is not None:
        from backlit.panel import ledmap

        map = ledmap.load(map)
        if isinstance(map, dict) and "map" not in map:
            wired = array("H", range(pixels))
            _follow_tiles(wired, grid, tile, winds)
            ledmap.follow_gaps(result, wired, map["gaps"])
        elif serpentine or tile:
            raise ValueError("map: it gives the whole wiring, so leave out serpentine and tile")
        else:
            ledmap.follow(result, map, grid.columns, grid.rows, grid.pixel)
    elif pixels > leds:
        size = "%d x %d" % (width, height)
        refuse("width x height", size, "at most the %d pixels that the chips drive" % leds)
    else:
        _follow_tiles(result, grid, tile, winds)
    return result


def _follow_tiles(result: "array[int]", grid: _Grid, tile: object, serpentine: bool) -> None:
    columns, rows, pixels = grid.columns, grid.rows, grid.columns * grid.rows
    if tile is not None:
        if not isinstance(tile, (list, tuple)) or len(tile) != 2:
            refuse("tile", tile, "[columns, rows] of one tile")
        columns, rows = [integer("tile", size, 1, pixels) for size in tile]
        if grid.columns % columns or grid.rows % rows:
            refuse("tile", tile, "a size that divides %d x %d" % (grid.columns, grid.rows))
    for led in range(0, pixels, columns):  # a row at a time, or a long chain would take seconds
        tile_number, row = divmod(led // columns, rows)
        tiles_down, tiles_across = divmod(tile_number, grid.columns // columns)
        first, step = grid.pixel(tiles_across * columns, tiles_down * rows + row), grid.across
        if serpentine and row & 1:
            first, step = first + (columns - 1) * step, -step
        result[led : led + columns] = array("H", range(first, first + columns * step, step))
