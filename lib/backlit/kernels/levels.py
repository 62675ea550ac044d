"""From 16-bit linear levels to the chips' codes."""

import micropython


@micropython.viper
def encode(out: ptr16, sources: ptr16, levels: ptr16, coding: ptr32):
    """Write the code of each levels[sources[i]]. `coding` holds, in this order:

    the scale; the steps of full duty, shifted left; the 65536ths by which a full level falls short;
    that shift plus 16; and, so shifted, the code's offset, the shortest pulse, and the most that
    stays dark. Then the byte that takes a code's low half; the first word of `out`; and the count,
    which 4 divides.
    """
    gain = uint(coding[0]) * coding[1] >> 16
    gain += (gain * coding[2] >> 15) + 1 >> 1
    if coding[0] and not gain:
        gain = uint(1)
    shift = coding[3]
    bias = (1 << shift - 1) - coding[4]
    floor = uint(coding[5])
    dark = uint(coding[6])
    order = 0x100 + 0xFF01 * coding[7]  # code * order >> 8 keeps the bytes, or swaps them
    lowest = (floor + bias >> shift) * order >> 8
    out = ptr16(uint(out) + 2 * coding[8])
    end = uint(out) + 2 * coding[9]
    while end - uint(out):
        light = gain * levels[sources[0]]
        if light > floor:
            out[0] = (light + bias >> shift) * order >> 8
        else:
            out[0] = lowest if light > dark else uint(0)
        out = ptr16(uint(out) + 2)
        sources = ptr16(uint(sources) + 2)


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
def weigh(levels: ptr16, gains: ptr16, count: int, bias: int):
    """Multiply each level by its gain, in 32768ths. `bias` of those are added, for rounding."""
    end = uint(levels) + 2 * count
    while uint(levels) < end:
        levels[0] = levels[0] * gains[0] + bias >> 15
        levels = ptr16(uint(levels) + 2)
        gains = ptr16(uint(gains) + 2)


@micropython.viper
def weigh_pixels(pixels: ptr8, levels: ptr16, gains: ptr16, curve: ptr16) -> int:
    """Look each pixel up and weigh it, rounding up. Returns the sum.

    Before its 256 levels, `curve` has the count, which 4 divides.
    """
    end = uint(pixels) + curve[0]
    curve = ptr16(uint(curve) + 2)
    total = 0
    while uint(pixels) < end:
        level = curve[pixels[0]] * gains[0] + 32767 >> 15
        levels[0] = level
        total += level
        pixels = ptr8(uint(pixels) + 1)
        levels = ptr16(uint(levels) + 2)
        gains = ptr16(uint(gains) + 2)
    return total


@micropython.viper
def weigh_twelve(data: ptr8, levels: ptr16, gains: ptr16, plan: ptr32) -> int:
    """Make bytes AB CD EF into the levels ABC0 and DEF0, and weigh them. Returns the sum.

    `plan` holds the first byte; the count, which 4 divides; the bias; and the bytes from four
    gains to the next four, or 0 if all have the same four.
    """
    data = ptr8(uint(data) + plan[0])
    bias = plan[2]
    total = 0
    for _ in range(plan[1] >> 2):
        for pair in range(2):
            first = ((data[0] << 8 | data[1]) & 0xFFF0) * gains[2 * pair] + bias >> 15
            second = ((data[1] & 15) << 12 | data[2] << 4) * gains[2 * pair + 1] + bias >> 15
            levels[0] = first
            levels = ptr16(uint(levels) + 2)
            levels[0] = second
            levels = ptr16(uint(levels) + 2)
            data = ptr8(uint(data) + 3)
            total += first + second
        gains = ptr16(uint(gains) + plan[3])
    return total
