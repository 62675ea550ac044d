"""A program's own drawing: shapes, letters and sprites.

Each kernel that takes a `size`, width << 16 | height, clips to it.
"""

import micropython


@micropython.viper
def plot(pixels: ptr8, size: int, x: int, y: int, color: int) -> bool:
    """Returns whether the colour was one, 0xRRGGBB."""
    if uint(color) >> 24:
        return False
    if uint(x) < uint(size >> 16) and uint(y) < uint(size & 0xFFFF):
        at = 3 * (y * (size >> 16) + x)
        pixels[at] = color >> 16
        pixels[at + 1] = color >> 8
        pixels[at + 2] = color
    return True


@micropython.viper
def plot_level(pixels: ptr8, size: int, x: int, y: int, level: int) -> bool:
    """`plot` for pixels of one byte. Returns whether the level was one, 0 to 255."""
    if uint(level) >> 8:
        return False
    if uint(x) < uint(size >> 16) and uint(y) < uint(size & 0xFFFF):
        pixels[y * (size >> 16) + x] = level
    return True


@micropython.viper
def fill_box(pixels: ptr8, color: int, size: int, left: int, top: int, right: int, bottom: int):
    """The box stops short of `right` and `bottom`."""
    width = size >> 16
    left = left if left > 0 else 0
    top = top if top > 0 else 0
    right = right if right < width else width
    bottom = bottom if bottom < size & 0xFFFF else size & 0xFFFF
    origin = uint(pixels)
    while top < bottom and left < right:
        pixels = ptr8(origin + 3 * (top * width + left))
        end = origin + 3 * (top * width + right)
        while uint(pixels) < end:
            # fmt: off
            pixels[0] = color >> 16; pixels = ptr8(uint(pixels) + 1)
            pixels[0] = color >> 8; pixels = ptr8(uint(pixels) + 1)
            pixels[0] = color; pixels = ptr8(uint(pixels) + 1)
            # fmt: on
        top += 1


@micropython.viper
def paint(
    mask: ptr8, pixels: ptr8, size: int, left: int, top: int, right: int, bottom: int, color: int
):
    """Within such a box, colour each pixel that is set in the mask, and clear the mask."""
    width = size >> 16
    left = left if left > 0 else 0
    top = top if top > 0 else 0
    right = right if right < width else width
    bottom = bottom if bottom < size & 0xFFFF else size & 0xFFFF
    origin = uint(mask)
    while top < bottom and left < right:
        mask = ptr8(origin + top * width + left)
        end = origin + top * width + right
        while uint(mask) < end:
            if mask[0]:
                mask[0] = 0
                at = 3 * int(uint(mask) - origin)
                pixels[at] = color >> 16
                pixels[at + 1] = color >> 8
                pixels[at + 2] = color
            mask = ptr8(uint(mask) + 1)
        top += 1


@micropython.viper
def lift(ground: ptr8, mask: ptr8, pixels: ptr8, size: int, left: int, top: int, key: int):
    """Copy a picture to the pixels, all but its colour `key`, and wipe it from where it was.

    It was blitted at (left, top) on an RGB565 ground of ones and on a mask of zeros. It ends where
    their low bytes differ: a FrameBuffer does not tell its size.
    """
    width = size >> 16
    left = left if left > 0 else 0
    top = top if top > 0 else 0
    while top < size & 0xFFFF and left < width:
        at = first = top * width + left
        top += 1
        while at < top * width and ground[2 * at] == mask[at]:
            word = ground[2 * at + 1] << 8 | mask[at]
            if word != key:
                pixels[3 * at] = (word >> 11) * 33 >> 2
                pixels[3 * at + 1] = (word >> 5 & 63) * 65 >> 4
                pixels[3 * at + 2] = (word & 31) * 33 >> 2
            ground[2 * at] = 255
            mask[at] = 0
            at += 1
        if at == first:
            break


@micropython.viper
def count_plain(text: ptr8) -> int:
    """How many of a string's first characters are printable ASCII. Python would allocate."""
    count = 0
    while text[count] >= 0x20 and text[count] < 0x7F:
        count += 1
    return count


@micropython.viper
def byte_at(text: ptr8, at: int) -> int:
    return text[at]
