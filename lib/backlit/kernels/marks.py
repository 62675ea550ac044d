"""The marks that raindrops and comets leave."""

import micropython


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
