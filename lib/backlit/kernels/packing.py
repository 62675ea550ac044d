"""From a panel's pixels to the chips' codes."""

import micropython


@micropython.viper
def pack_words(out: ptr16, at: int, sources: ptr16, pixels: ptr8, table: ptr16, count: int):
    """out[at + i] = table[pixels[sources[i]]], for a count that is a multiple of 8."""
    out = ptr16(uint(out) + 2 * at)  # which frees the register of `at` for the look-ups
    end = uint(out) + 2 * count
    while uint(out) < end:
        # fmt: off
        at = sources[0]; at = pixels[at]; out[0] = table[at]
        at = sources[1]; at = pixels[at]; out[1] = table[at]
        at = sources[2]; at = pixels[at]; out[2] = table[at]
        at = sources[3]; at = pixels[at]; out[3] = table[at]
        at = sources[4]; at = pixels[at]; out[4] = table[at]
        at = sources[5]; at = pixels[at]; out[5] = table[at]
        at = sources[6]; at = pixels[at]; out[6] = table[at]
        at = sources[7]; at = pixels[at]; out[7] = table[at]
        # fmt: on
        out = ptr16(uint(out) + 16)
        sources = ptr16(uint(sources) + 16)


@micropython.viper
def sum_light(sources: ptr16, total: int, pixels: ptr8, curve: ptr32, count: int) -> int:
    """Add curve[pixels[sources[i]]] to `total`."""
    end = uint(sources) + 2 * count
    while uint(sources) < end:
        total += curve[pixels[sources[0]]]
        sources = ptr16(uint(sources) + 2)
    return total


@micropython.viper
def sum_pixels(total: int, curve: ptr32, pixels: ptr8, count: int) -> int:
    """`sum_light` when each pixel counts once, for a count that is a multiple of 16."""
    end = uint(pixels) + count
    while uint(pixels) < end:
        # fmt: off
        total = curve[pixels[0]] + total; total = curve[pixels[1]] + total
        total = curve[pixels[2]] + total; total = curve[pixels[3]] + total
        total = curve[pixels[4]] + total; total = curve[pixels[5]] + total
        total = curve[pixels[6]] + total; total = curve[pixels[7]] + total
        total = curve[pixels[8]] + total; total = curve[pixels[9]] + total
        total = curve[pixels[10]] + total; total = curve[pixels[11]] + total
        total = curve[pixels[12]] + total; total = curve[pixels[13]] + total
        total = curve[pixels[14]] + total; total = curve[pixels[15]] + total
        # fmt: on
        pixels = ptr8(uint(pixels) + 16)
    return total


@micropython.viper
def fill_table(table: ptr16, scale: uint, curve: ptr32, encoding: ptr32):
    """Turn the rising gamma curve, times `scale`, into chip codes. Both count 65536 as 1.

    `encoding` holds the steps of full duty shifted left, that shift plus 16, the code's offset,
    the lowest code for a lit pixel, and the byte (0 or 1) that takes the code's low half.
    """
    shift = encoding[1]
    bias = (1 << shift - 1) - (encoding[2] << shift)
    order = 0x100 + 0xFF01 * encoding[4]  # code * order >> 8 keeps the bytes, or swaps them
    lowest = encoding[3] if scale else 0
    scale = scale * encoding[0] >> 16  # now in the chip's steps
    floor = (lowest + encoding[2] << shift) // int(scale) if scale else 65536  # gives `lowest`
    start = uint(table)
    table = ptr16(uint(table) + 510)
    curve = ptr32(uint(curve) + 1008)
    while curve[0] > floor:  # from the top down, four at a time; the curve starts at 0
        table[0] = (uint(curve[3]) * scale + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 2)
        table[0] = (uint(curve[2]) * scale + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 2)
        table[0] = (uint(curve[1]) * scale + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 2)
        table[0] = (uint(curve[0]) * scale + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 2)
        curve = ptr32(uint(curve) - 16)
    curve = ptr32(uint(curve) + 12)
    while curve[0] > floor:  # then up to three more
        table[0] = (uint(curve[0]) * scale + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 2)
        curve = ptr32(uint(curve) - 4)
    lowest = lowest * order >> 8
    while uint(table) > start:  # and the dim end, where entry 0 stays dark
        table[0] = lowest
        table = ptr16(uint(table) - 2)
