"""A picture that is partly transparent, over another."""

import micropython


@micropython.viper
def overlay(icon: ptr8, pixels: ptr8, shape: ptr16, left: int, top: int):
    """Each of the icon's pixels has its opacity, and then its colour. It is clipped only across.

    `shape` holds the icon's width and height, and the panel's width and bytes a pixel.
    """
    depth = shape[3]
    origin = uint(pixels)
    for y in range(top, top + shape[1]):
        for x in range(left, left + shape[0]):
            weight = icon[0] + (icon[0] >> 7)
            end = uint(icon) + depth
            if weight and uint(x) < uint(shape[2]):
                pixels = ptr8(origin + (y * shape[2] + x) * depth)
                while uint(icon) < end:
                    icon = ptr8(uint(icon) + 1)
                    pixels[0] = ((icon[0] - pixels[0]) * weight + 128 >> 8) + pixels[0]
                    pixels = ptr8(uint(pixels) + 1)
            icon = ptr8(end + 1)
