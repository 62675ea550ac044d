"""Dimming and mixing whole pictures."""

import micropython


@micropython.viper
def scale(data: ptr8, weight: int, count: int):
    """Multiply each byte by weight / 256. It rounds down, so that repeating it ends in black."""
    end = uint(data) + count
    while uint(data) < end:
        data[0] = data[0] * weight >> 8
        data = ptr8(uint(data) + 1)


@micropython.viper
def mix(data: ptr8, other: ptr8, weight: int, count: int):
    """Move each byte weight / 256 of the way to the other's."""
    end = uint(data) + count
    while uint(data) < end:
        data[0] = ((other[0] - data[0]) * weight + 128 >> 8) + data[0]
        data = ptr8(uint(data) + 1)
        other = ptr8(uint(other) + 1)
