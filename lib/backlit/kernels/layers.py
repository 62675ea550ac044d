"""Lettering over a picture, by way of a mask with a level for each pixel."""

import micropython


@micropython.viper
def stamp(mask: ptr8, pixels: ptr8, count: int, depth: int, color: int):
    """Where the mask is set, a pixel becomes the colour at that level. Level 1 halves the pixel."""
    end = uint(mask) + count
    while uint(mask) < end:
        if mask[0]:
            weight = mask[0] + 1 >> 2
            shift = 8 * depth
            while shift:
                shift -= 8
                pixels[0] = (color >> shift & 255) * weight >> 6 if weight else pixels[0] >> 1
                pixels = ptr8(uint(pixels) + 1)
        else:
            pixels = ptr8(uint(pixels) + depth)
        mask = ptr8(uint(mask) + 1)


@micropython.viper
def outline(mask: ptr8, width: int, height: int):
    """Give level 1 to the unset pixels beside, above and below those that are brighter."""
    for y in range(height):
        for x in range(width):
            if mask[0] > 1:
                side = 4
                while side:
                    side -= 1
                    step = (side & 2) - 1
                    across = step * (side & 1)
                    down = step - across
                    if uint(x + across) < uint(width) and uint(y + down) < uint(height):
                        beside = ptr8(uint(mask) + down * width + across)
                        if beside[0] == 0:
                            beside[0] = 1
            mask = ptr8(uint(mask) + 1)
