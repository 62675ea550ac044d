"""An effect's way to a panel's pixels."""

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
