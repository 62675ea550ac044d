"""Every viper function. None checks a length: its caller does.

Only a function's first two variables live in registers, so the busiest come first. Any other value
is spilled to the stack when an expression goes on to fetch a second, hence the short statements.
Pointers move and indices are constant, which is faster and avoids a bug in MicroPython 1.26 and
1.27: a wide access can corrupt an index in a register, so such an index is never used twice.
"""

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
def scatter_words(slots: ptr16, sources: ptr16, out: ptr8, pixels: ptr8, table: ptr16, count: int):
    """Like `pack_words`, but each code goes to the byte offset in `slots`, odd or even."""
    end = uint(slots) + 2 * count
    while uint(slots) < end:
        code = table[pixels[sources[0]]]
        target = ptr8(uint(out) + slots[0])
        target[0] = code
        target[1] = code >> 8
        slots = ptr16(uint(slots) + 2)
        sources = ptr16(uint(sources) + 2)


@micropython.viper
def scatter_bytes(
    slots: ptr16, sources: ptr16, out: ptr8, pixels: ptr8, table: ptr16, count: int, owed: ptr8
):
    """One byte a channel, from a table in 256ths. The fraction is owed to the next frame."""
    end = uint(slots) + 2 * count
    while uint(slots) < end:
        code = table[pixels[sources[0]]]
        if code:
            code += owed[0]
            owed[0] = code
        out[slots[0]] = code >> 8
        slots = ptr16(uint(slots) + 2)
        sources = ptr16(uint(sources) + 2)
        owed = ptr8(uint(owed) + 1)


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
def fill_table(table: ptr16, curve: ptr32, scale: uint, encoding: ptr32):
    """Turn the rising gamma curve, times `scale`, into chip codes. Both count 65536 as 1.

    `encoding` holds the steps of full duty shifted left, that shift plus 16, the code's offset,
    the lowest code for a lit pixel, and the byte (0 or 1) that takes the code's low half.
    """
    gain = scale * encoding[0] >> 16
    shift = encoding[1]
    bias = (1 << shift - 1) - (encoding[2] << shift)
    order = 0x10001 if encoding[4] else 0x100  # code * order >> 8 swaps the bytes, or keeps them
    lowest = encoding[3] if scale else 0
    floor = (lowest + encoding[2] << shift) // int(gain) if gain else 65536  # gives `lowest`
    first_code = table
    first_light = curve
    table = ptr16(uint(table) + 504)
    curve = ptr32(uint(curve) + 1008)
    while curve[0] > floor:  # from the top down, four at a time; the curve starts at 0
        table[0] = (uint(curve[0]) * gain + bias >> shift) * order >> 8
        table[1] = (uint(curve[1]) * gain + bias >> shift) * order >> 8
        table[2] = (uint(curve[2]) * gain + bias >> shift) * order >> 8
        table[3] = (uint(curve[3]) * gain + bias >> shift) * order >> 8
        table = ptr16(uint(table) - 8)
        curve = ptr32(uint(curve) - 16)
    last = uint(table) + 6
    table = first_code
    curve = first_light
    lowest = lowest * order >> 8
    while uint(table) < last:  # then the dim end, where entry 0 stays dark
        table = ptr16(uint(table) + 2)
        curve = ptr32(uint(curve) + 4)
        if curve[0] > floor:
            table[0] = (uint(curve[0]) * gain + bias >> shift) * order >> 8
        else:
            table[0] = lowest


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


@micropython.viper
def copy_bytes(out: ptr8, source: ptr8, at: int, start: int, count: int):
    """out[at + i] = source[start + i], in rising order."""
    out = ptr8(uint(out) + at)
    source = ptr8(uint(source) + start)
    end = uint(out) + count
    while uint(out) < end:
        out[0] = source[0]
        out = ptr8(uint(out) + 1)
        source = ptr8(uint(source) + 1)


@micropython.viper
def convert_pixels(
    source: ptr8, out: ptr8, start: int, count: int, position: int, size: int, depth: int
):
    """Store bytes of a stream of grey, RGB or RGBW pixels (`size` 1, 3 or 4), from its byte
    `position` on, in pixels of `depth` bytes. One byte keeps the brightest colour; white is added.
    """
    source = ptr8(uint(source) + start)
    end = uint(source) + count
    out = ptr8(uint(out) + position // size * depth)
    phase = position % size
    while uint(source) < end:
        value = source[0]
        if phase == 3 or size == 1:
            index = 0
            while index < depth:
                level = value + out[index] if phase else value
                out[index] = level if level < 255 else 255
                index += 1
        elif depth == 3:
            out[phase] = value
        elif phase == 0 or value > out[0]:
            out[0] = value
        source = ptr8(uint(source) + 1)
        phase += 1
        if phase == size:
            phase = 0
            out = ptr8(uint(out) + depth)


@micropython.viper
def sum_awa(source: ptr8, sums: ptr8, start: int, count: int, position: int):
    """Carry AWA's three checks, in `sums`, over the bytes of a body from `position` on."""
    source = ptr8(uint(source) + start)
    end = uint(source) + count
    while uint(source) < end:
        total = sums[0] + source[0]
        sums[0] = total if total < 255 else total - 255
        total = sums[1] + sums[0]
        sums[1] = total if total < 255 else total - 255
        total = sums[2] + (source[0] ^ position & 255)
        sums[2] = total if total < 255 else total - 255
        position += 1
        source = ptr8(uint(source) + 1)


@micropython.viper
def find_header(source: ptr8, start: int, last: int) -> int:
    """The first index from `start` to `last` at which six bytes open a serial packet, or one
    past `last`.
    """
    source = ptr8(uint(source) + start)
    while start <= last:
        if source[0] == 0xC9:
            if source[1] == 0xC0:
                if source[2] == 0 and source[4] == 0x7B:
                    break
            elif source[1] == 0xDA:
                break
        elif source[0] == 0x41 and source[3] ^ source[4] ^ source[5] == 0x55:
            word = source[1] << 8 | source[2]
            if word == 0x6461 or word == 0x7761 or word == 0x7741 or word == 0x5761:
                break
        start += 1
        source = ptr8(uint(source) + 1)
    return start
