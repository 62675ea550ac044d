"""From 16-bit linear levels to the chips' codes."""

import micropython


@micropython.viper
def fill_coding(coding: ptr32, encoding: ptr32, scale: uint, full: int, lifts: int):
    """Work out `encode`'s constants, from `fill_table`'s. `full` is the level of full light.

    A level under the shortest pulse gets that pulse or none, whichever is nearer; or, if it
    `lifts`, always the pulse.
    """
    gain = int(scale * encoding[0] >> 16)
    gain += (gain * (65536 - full) + (full >> 1)) // full
    shift = encoding[1]
    order = 0x100 + 0xFF01 * encoding[4]
    floor = (encoding[3] + encoding[2] << shift) // gain if gain else 1 << 20
    # fmt: off
    coding[0] = gain; coding = ptr32(uint(coding) + 4)
    coding[0] = shift; coding = ptr32(uint(coding) + 4)
    coding[0] = encoding[2] << shift; coding = ptr32(uint(coding) + 4)
    coding[0] = order; coding = ptr32(uint(coding) + 4)
    coding[0] = floor; coding = ptr32(uint(coding) + 4)
    coding[0] = 0 if lifts and scale else floor >> 1; coding = ptr32(uint(coding) + 4)
    coding[0] = encoding[3] * order >> 8
    # fmt: on


@micropython.viper
def encode(out: ptr16, at: int, sources: ptr16, levels: ptr16, coding: ptr32, count: int):
    """out[at + i] = the code of levels[sources[i]], for a count that 4 divides."""
    gain = uint(coding[0])
    shift = coding[1]
    bias = (1 << shift - 1) - coding[2]
    order = coding[3]
    floor = coding[4]
    dark = coding[5]
    lowest = coding[6]
    out = ptr16(uint(out) + 2 * at)
    end = uint(out) + 2 * count
    while end - uint(out):
        # fmt: off
        at = sources[0]; at = levels[at]
        if not floor - at >> 31: out[0] = dark - at >> 31 & lowest
        else: out[0] = (gain * at + bias >> shift) * order >> 8
        out = ptr16(uint(out) + 2)
        at = sources[1]; at = levels[at]
        if not floor - at >> 31: out[0] = dark - at >> 31 & lowest
        else: out[0] = (gain * at + bias >> shift) * order >> 8
        out = ptr16(uint(out) + 2)
        at = sources[2]; at = levels[at]
        if not floor - at >> 31: out[0] = dark - at >> 31 & lowest
        else: out[0] = (gain * at + bias >> shift) * order >> 8
        out = ptr16(uint(out) + 2)
        at = sources[3]; at = levels[at]
        if not floor - at >> 31: out[0] = dark - at >> 31 & lowest
        else: out[0] = (gain * at + bias >> shift) * order >> 8
        out = ptr16(uint(out) + 2)
        # fmt: on
        sources = ptr16(uint(sources) + 8)


@micropython.viper
def place_words(slots: ptr16, codes: ptr8, out: ptr8, count: int):
    """Put each 16-bit code at the byte offset in `slots`, odd or even."""
    end = uint(slots) + 2 * count
    while uint(slots) < end:
        out[slots[0]] = codes[0]
        out[slots[0] + 1] = codes[1]
        slots = ptr16(uint(slots) + 2)
        codes = ptr8(uint(codes) + 2)


@micropython.viper
def place_bytes(slots: ptr16, codes: ptr16, out: ptr8, count: int, owed: ptr8):
    """One byte a channel, from codes in 256ths. The fraction is owed to the next frame."""
    for at in range(count):
        code = codes[0]
        if code:
            code += owed[at]
            owed[at] = code
        out[slots[0]] = code >> 8
        slots = ptr16(uint(slots) + 2)
        codes = ptr16(uint(codes) + 2)


@micropython.viper
def sum_levels(sources: ptr16, total: int, levels: ptr16, count: int) -> int:
    """Add levels[sources[i]] to `total`, for a count that 4 divides."""
    end = uint(sources) + 2 * count
    while uint(sources) < end:
        # fmt: off
        total = levels[sources[0]] + total; total = levels[sources[1]] + total
        total = levels[sources[2]] + total; total = levels[sources[3]] + total
        # fmt: on
        sources = ptr16(uint(sources) + 8)
    return total


@micropython.viper
def look_up(levels: ptr16, pixels: ptr8, curve: ptr16, count: int):
    """levels[i] = curve[pixels[i]]"""
    end = uint(pixels) + count
    while uint(pixels) < end:
        levels[0] = curve[pixels[0]]
        levels = ptr16(uint(levels) + 2)
        pixels = ptr8(uint(pixels) + 1)


@micropython.viper
def weigh(levels: ptr16, gains: ptr16, count: int, bias: int):
    """Multiply each level by its gain, in 32768ths. `bias` of those are added, for rounding."""
    end = uint(levels) + 2 * count
    while uint(levels) < end:
        levels[0] = levels[0] * gains[0] + bias >> 15
        levels = ptr16(uint(levels) + 2)
        gains = ptr16(uint(gains) + 2)
