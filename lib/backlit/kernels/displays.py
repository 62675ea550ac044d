"""Pictures in other displays' formats."""

import micropython


@micropython.viper
def from_bits(pixels: ptr8, depth: int, bits: ptr8, width: int, height: int, color: int):
    """From MONO_VLSB. A set bit gets the colour, and the others are black."""
    for y in range(height):
        for x in range(width):
            shown = color if bits[(y >> 3) * width + x] >> (y & 7) & 1 else 0
            shift = 8 * depth
            while shift:
                shift -= 8
                pixels[0] = shown >> shift
                pixels = ptr8(uint(pixels) + 1)


@micropython.viper
def from_words(pixels: ptr8, words: ptr16, count: int, depth: int):
    """From RGB565. A pixel of one byte gets the brightest of the three, as it does in a stream."""
    for _ in range(count):
        word = words[0]
        words = ptr16(uint(words) + 2)
        red = (word >> 11) * 33 >> 2
        green = (word >> 5 & 63) * 65 >> 4
        blue = (word & 31) * 33 >> 2
        if depth == 3:
            # fmt: off
            pixels[0] = red; pixels = ptr8(uint(pixels) + 1)
            pixels[0] = green; pixels = ptr8(uint(pixels) + 1)
            pixels[0] = blue
            # fmt: on
        else:
            red = green if green > red else red
            pixels[0] = blue if blue > red else red
        pixels = ptr8(uint(pixels) + 1)
