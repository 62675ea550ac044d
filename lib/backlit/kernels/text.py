"""Text, in two steps: from a font's pages to a strip of bits, and from there to pixels.

A *strip* is columns of `tall` bytes each, with the top pixel in bit 0 of the first. A *page* is a
count of glyphs, the columns that each has, and the glyphs in order of their code points. A glyph is
its code point in three bytes, its advance, its left bearing plus 128, and its columns.
"""

import micropython


@micropython.viper
def compose(
    page: ptr8, text: ptr8, state: ptr32, tall: int, strip: ptr8, columns: int, x: int
) -> int:
    """Set UTF-8 text in a strip, from column `x`. Returns a letter that the page lacks, or -1.

    Call again with another page to go on. `state` is five words: the bytes done, the letters left,
    the pen's place, the width so far, and a letter to take for the next one, or 0. With no
    `columns` this measures instead: it finds the width, and gathers all ink in one column.
    """
    at = state[0]
    letters = state[1]
    pen = state[2]
    width = state[3]
    instead = state[4]
    count = page[0]
    cell = page[1]
    size = cell * tall + 5
    first = uint(page) + 2
    lacking = -1
    if at == 0:
        for byte in range((columns if columns else 1) * tall):
            strip[byte] = 0
    while letters:
        if columns and x + pen > columns + 16 * tall:  # further than a glyph reaches back
            break
        while text[at] & 0xC0 == 0x80:
            at += 1
        code = text[at]
        if code >= 0xC0:
            code &= 0x1F if code < 0xE0 else 0x0F
        after = at + 1
        while text[after] & 0xC0 == 0x80:
            code = (code & 0x7FFF) << 6 | text[after] & 0x3F
            after += 1
        if instead:
            code = instead
        low = 0
        high = count
        while low < high:
            middle = low + high >> 1
            page = ptr8(first + middle * size)
            beyond = (page[0] | page[1] << 8 | page[2] << 16) - code
            if beyond == 0:
                break
            if beyond < 0:
                low = middle + 1
            else:
                high = middle
        if low < high:
            left = pen + page[4] - 128
            if left < 0:  # the first letter hangs over
                pen -= left
                left = 0
            pen += page[3]
            if pen - 1 > width:
                width = pen - 1
            left += x
            right = left + cell
            page = ptr8(uint(page) + 5)
            while left < right and right > 0:
                for byte in range(tall):
                    bits = page[byte]
                    if columns:
                        if uint(left) < uint(columns):
                            strip[left * tall + byte] = bits | strip[left * tall + byte]
                    elif bits:
                        strip[byte] = bits | strip[byte]
                        if left >= width:
                            width = left + 1
                page = ptr8(uint(page) + tall)
                left += 1
        elif instead == 0:
            lacking = code
            break
        instead = 0
        at = after
        letters -= 1
    # fmt: off
    state[0] = at; state = ptr32(uint(state) + 4)
    state[0] = letters; state = ptr32(uint(state) + 4)
    state[0] = pen; state = ptr32(uint(state) + 4)
    state[0] = width; state = ptr32(uint(state) + 4)
    state[0] = 0
    # fmt: on
    return lacking


@micropython.viper
def stamp(
    pixels: ptr8, strip: ptr8, tall: int, x: int, y: int, scale: int, color: int,
    size: int, depth: int, left: int, top: int, right: int, bottom: int,
):  # fmt: skip
    """Colour the pixels under a strip's set bits, each `scale` wide and high.

    `size` is width << 16 | height. The box that it draws in stops short of `right` and `bottom`,
    and the strip has to reach as far as `right`.
    """
    width = size >> 16
    left = left if left > 0 else 0
    left = left if left > x else x
    top = top if top > 0 else 0
    right = right if right < width else width
    bottom = bottom if bottom < size & 0xFFFF else size & 0xFFFF
    origin = uint(pixels)
    while left < right:
        column = (left - x) // scale * tall
        for byte in range(tall):
            bits = strip[column + byte]
            end = y + 8 * byte * scale
            while bits:
                row = end
                end += scale
                while bits & 1 and row < end and row < bottom:
                    if row >= top:
                        pixels = ptr8(origin + (row * width + left) * depth)
                        if depth == 3:
                            # fmt: off
                            pixels[0] = color >> 16; pixels = ptr8(uint(pixels) + 1)
                            pixels[0] = color >> 8; pixels = ptr8(uint(pixels) + 1)
                            # fmt: on
                        pixels[0] = color
                    row += 1
                bits >>= 1
        left += 1
