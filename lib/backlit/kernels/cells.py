"""The Game of Life's cells."""

import micropython


@micropython.viper
def generation(cells: ptr8, width: int, height: int):
    """A step of Conway's Game of Life, on a world whose edges meet.

    A cell's bit 0 says if it lives, and the bits above are its past.
    """
    size = width * height
    for index in range(size):
        cells[index] = cells[index] << 1
    for y in range(height):
        row = ptr8(uint(cells) + y * width)
        above = ptr8(uint(cells) + (y * width + size - width) % size)
        below = ptr8(uint(cells) + (y * width + width) % size)
        x = width - 1
        left = (above[x] & 2) + (row[x] & 2) + (below[x] & 2)
        middle = (above[0] & 2) + (row[0] & 2) + (below[0] & 2)
        for x in range(width):
            ahead = x + 1 if x + 1 < width else 0
            right = (above[ahead] & 2) + (row[ahead] & 2) + (below[ahead] & 2)
            nine = left + middle + right >> 1  # the cell and its neighbours
            if nine == 3 or (nine == 4 and row[x] & 2 == 2):
                row[x] = row[x] | 1
            left = middle
            middle = right


@micropython.viper
def tint_births(cells: ptr8, hues: ptr8, hue: int, count: int) -> int:
    """Give cells just born a hue, which rises by a third of a turn from the first to the last.

    Returns how many cells differ from two generations ago.
    """
    restless = 0
    spread = (80 << 16) // count
    for index in range(count):
        cell = cells[index]
        if cell & 3 == 1:
            hues[index] = hue + (index * spread >> 16)
        restless += (cell ^ cell >> 2) & 1
    return restless


@micropython.viper
def light_cells(levels: ptr8, cells: ptr8, glows: ptr8, along: int, count: int):
    """A level from the last three states, `along` / 256 of the way from what it was before."""
    end = uint(levels) + count
    while uint(levels) < end:
        before = glows[cells[0] >> 1 & 7]
        levels[0] = ((glows[cells[0] & 7] - before) * along >> 8) + before
        levels = ptr8(uint(levels) + 1)
        cells = ptr8(uint(cells) + 1)
