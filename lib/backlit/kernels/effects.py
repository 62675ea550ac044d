"""The effects' waves, noise, marks and cells, and their way to a panel's pixels.

A phase counts 65536 to a turn. Chance is worked out, not drawn, so any moment can be painted.
"""

import micropython


@micropython.viper
def shade_color(out: ptr8, hues: ptr8, levels: ptr8, colors: ptr32, count: int):
    """Each pixel's three bytes are colors[hue], dimmed to its level."""
    end = uint(hues) + count
    while uint(hues) < end:
        color = colors[hues[0]]
        weight = levels[0] + 1
        out[0] = (color >> 16) * weight >> 8
        out = ptr8(uint(out) + 1)
        out[0] = (color >> 8 & 255) * weight >> 8
        out = ptr8(uint(out) + 1)
        out[0] = (color & 255) * weight >> 8
        out = ptr8(uint(out) + 1)
        hues = ptr8(uint(hues) + 1)
        levels = ptr8(uint(levels) + 1)


@micropython.viper
def shade_grey(out: ptr8, hues: ptr8, levels: ptr8, colors: ptr32, count: int):
    """Each pixel's byte is the luma of colors[hue], dimmed to its level."""
    end = uint(hues) + count
    while uint(hues) < end:
        color = colors[hues[0]]
        luma = (color >> 16) * 77 + (color >> 8 & 255) * 150 + (color & 255) * 29
        out[0] = (levels[0] + 1) * (luma >> 8) >> 8
        out = ptr8(uint(out) + 1)
        hues = ptr8(uint(hues) + 1)
        levels = ptr8(uint(levels) + 1)


@micropython.viper
def look_up(out: ptr8, source: ptr8, table: ptr8, count: int):
    end = uint(out) + count
    while uint(out) < end:
        out[0] = table[source[0]]
        out = ptr8(uint(out) + 1)
        source = ptr8(uint(source) + 1)


@micropython.viper
def sine(phase: int) -> int:
    """From -4096 to 4096, within 2 %. Whole numbers give the same on every port."""
    x = (phase + 16384 & 65535) >> 1
    if x > 16384:
        x = 32768 - x
    return ((x * x >> 14) * (49152 - 2 * x) >> 15) - 4096


@micropython.viper
def add_wave(out: ptr8, phase: int, shape: ptr8, wave: ptr16):
    """Add shape[phase >> 8] to each pixel, modulo 256. `phase` is that of the middle pixel.

    `wave` holds the width, the height, and the phase's steps across and down.
    """
    width = wave[0]
    across = wave[2]
    down = wave[3]
    start = phase - (across * (width >> 1) & 65535) - (down * (wave[1] >> 1) & 65535)
    for _ in range(wave[1]):
        phase = start & 65535
        start = phase + down
        end = uint(out) + width
        while uint(out) < end:
            out[0] = shape[phase >> 8 & 255] + out[0]
            phase += across
            out = ptr8(uint(out) + 1)


@micropython.viper
def scramble(number: int) -> int:
    """16 bits that look random, and are always the same for the number's lowest 16."""
    number = (number + 0x3C6F & 65535) * 0x2C1B & 65535
    number = (number ^ number >> 8) * 0x5D35 & 65535
    number = (number ^ number >> 7) * 0x6E4D & 65535
    return number ^ number >> 9


@micropython.viper
def swing(out: ptr8, seeds: ptr16, shape: ptr8, time: int, count: int):
    """Take each byte round a shape of 256, once in 4 to 8 thousand of `time`, as its seed says."""
    end = uint(out) + count
    time -= time >> 18 << 18
    while uint(out) < end:
        out[0] = shape[((seeds[0] & 31) + 32) * time + (seeds[0] << 2) >> 10 & 255]
        out = ptr8(uint(out) + 1)
        seeds = ptr16(uint(seeds) + 2)


@micropython.viper
def add_noise(out: ptr8, knots: ptr8, ease: ptr8, view: ptr16):
    """Add to each pixel a smooth landscape, which runs through 16 x 16 knots and then repeats.

    `view` holds the width and height, the first pixel's x and y, and the steps across and down,
    with 4096 from knot to knot. `ease` is the way from one knot to the next, in 256 bytes.
    """
    y = view[3]
    across = view[4]
    for _ in range(view[1]):
        above = ptr8(uint(knots) + (y >> 8 & 240))
        below = ptr8(uint(knots) + (y + 4096 >> 8 & 240))
        down = ease[y >> 4 & 255]
        x = view[2]
        end = uint(out) + view[0]
        column = x >> 12
        x &= 4095
        right = (below[column] - above[column]) * down + (above[column] << 8)
        while uint(out) < end:
            column = column + 1 & 15
            left = right
            right = (below[column] - above[column]) * down + (above[column] << 8)
            rise = right - left
            while x < 4096 and uint(out) < end:  # the pixels between these two knots
                out[0] = ((ease[x >> 4] * rise >> 8) + left >> 8) + out[0]
                x += across
                out = ptr8(uint(out) + 1)
            x -= 4096
        y += view[5]


@micropython.viper
def streak(levels: ptr8, width: int, height: int, drop: ptr32):
    """A mark never darkens a pixel, and its places count 256 to one.

    `drop` holds a column, its head's y, the head's level, and the level lost in each row.
    """
    row = drop[1] >> 8
    part = drop[1] & 255
    level = drop[2] * part >> 8  # the row that the head is entering
    behind = drop[2] - (drop[3] * part >> 8)
    while row >= 0 and (level > 0 or behind > 0):
        if row < height:
            pixel = ptr8(uint(levels) + row * width + drop[0])
            if level > pixel[0]:
                pixel[0] = level
        level = behind
        behind -= drop[3]
        row -= 1


@micropython.viper
def glow(levels: ptr8, width: int, height: int, spot: ptr32):
    """A round mark. `spot` holds its x, y and radius, and the level by which it has waned."""
    radius = spot[2] >> 2
    gain = (310 << 16) // (radius * radius)
    for row in range(spot[1] - spot[2] + 255 >> 8, (spot[1] + spot[2] >> 8) + 1):
        for column in range(spot[0] - spot[2] + 255 >> 8, (spot[0] + spot[2] >> 8) + 1):
            if row >= 0 and row < height and column >= 0 and column < width:
                across = (column << 8) - spot[0] >> 2
                down = (row << 8) - spot[1] >> 2
                level = (radius * radius - across * across - down * down) * gain >> 16
                level = (level if level < 255 else 255) - spot[3]
                pixel = ptr8(uint(levels) + row * width + column)
                if level > pixel[0]:
                    pixel[0] = level


@micropython.viper
def wane(levels: ptr8, loss: int, count: int):
    end = uint(levels) + count
    while uint(levels) < end:
        levels[0] = levels[0] - loss if levels[0] > loss else 0
        levels = ptr8(uint(levels) + 1)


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
