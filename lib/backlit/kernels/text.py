"""Text in the library's own fonts."""

import micropython


@micropython.viper
def write(
    text: ptr8, characters: int, cells: ptr8, x: int, y: int, color: int,
    pixels: ptr8, width: int, height: int, depth: int,
) -> int:  # fmt: skip
    """Draw UTF-8 text, clipped, on pixels of `depth` bytes. Returns the x of the next character.

    There is a cell for each of U+0020 to U+007F, the last being the box, and of U+00A0 to U+00FF.
    It holds the glyph's width, and then five columns with the top pixel in bit 0.
    """
    while characters:
        code = text[0]
        text = ptr8(uint(text) + 1)
        if code & 0xC0 == 0x80:  # the rest of a character that has been drawn
            continue
        characters -= 1
        cell = 0x7F - 0x20
        if code >= 0x20 and code < 0x7F:
            cell = code - 0x20
        elif code == 0xC2 or code == 0xC3:
            code = (code & 3) << 6 | text[0] & 0x3F
            if code >= 0xA0:
                cell = code - 0x40
        cell *= 6
        end = x + cells[cell]
        while x < end:
            cell += 1
            if x >= 0 and x < width:
                column = cells[cell]
                row = y
                while column:
                    if column & 1 and row >= 0 and row < height:
                        at = (row * width + x) * depth
                        if depth == 3:
                            pixels[at] = color >> 16
                            pixels[at + 1] = color >> 8
                            at += 2
                        pixels[at] = color
                    column >>= 1
                    row += 1
            x += 1
        x += 1
    return x
