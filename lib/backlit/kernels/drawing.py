"""Drawing in colour."""

import micropython


@micropython.viper
def paint(mask: ptr8, pixels: ptr8, count: int, color: int):
    """Give the colour 0xRRGGBB to each pixel that is set in the mask, and clear the mask."""
    end = uint(mask) + count
    while uint(mask) < end:
        if mask[0]:
            mask[0] = 0
            pixels[0] = color >> 16
            pixels[1] = color >> 8
            pixels[2] = color
        mask = ptr8(uint(mask) + 1)
        pixels = ptr8(uint(pixels) + 3)
