"""From a sender's bytes to 16-bit levels, and from 12-bit levels to codes by a table."""

import micropython


@micropython.viper
def unpack_twelve(data: ptr8, pairs: ptr32, start: int, count: int):
    """Two levels from each three bytes, into the top 12 bits, for a count that 8 divides.

    Bytes AB CD EF make the word DEF0ABC0, which is built from the top down.
    """
    data = ptr8(uint(data) + start)
    end = uint(pairs) + 2 * count
    while end - uint(pairs):
        pairs[0] = (((uint(data[1] & 15) << 8 | data[2]) << 12 | data[0]) << 8 | data[1]) & -16
        pairs = ptr32(uint(pairs) + 4)
        pairs[0] = (((uint(data[4] & 15) << 8 | data[5]) << 12 | data[3]) << 8 | data[4]) & -16
        pairs = ptr32(uint(pairs) + 4)
        pairs[0] = (((uint(data[7] & 15) << 8 | data[8]) << 12 | data[6]) << 8 | data[7]) & -16
        pairs = ptr32(uint(pairs) + 4)
        pairs[0] = (((uint(data[10] & 15) << 8 | data[11]) << 12 | data[9]) << 8 | data[10]) & -16
        pairs = ptr32(uint(pairs) + 4)
        data = ptr8(uint(data) + 12)


@micropython.viper
def unpack_whole(data: ptr8, levels: ptr16, start: int, count: int, size: int, high: int):
    """Levels of `size` bytes, 1 or 2, of which the byte at `high` counts most. One counts twice."""
    data = ptr8(uint(data) + start)
    low = size - 1 - high
    end = uint(levels) + 2 * count
    while uint(levels) < end:
        levels[0] = data[high] << 8 | data[low]
        data = ptr8(uint(data) + size)
        levels = ptr16(uint(levels) + 2)


@micropython.viper
def stretch(levels: ptr16, shift: int, count: int, full: int, factor: uint):
    """Take each level's top bits, `full` at most, and multiply by `factor` in 65536ths."""
    end = uint(levels) + 2 * count
    while uint(levels) < end:
        level = levels[0] >> shift
        levels[0] = factor * level + 32768 >> 16 if level < full else uint(65535)
        levels = ptr16(uint(levels) + 2)


@micropython.viper
def triple(levels: ptr16, count: int):
    """Make the first `count` levels into as many grey pixels of three."""
    for step in range(3 * count):
        at = 3 * count - 1 - step
        levels[at] = levels[at // 3]


@micropython.viper
def xor_bytes(data: ptr8, total: int, count: int) -> int:
    end = uint(data) + count
    while uint(data) < end:
        total ^= data[0]
        data = ptr8(uint(data) + 1)
    return total


@micropython.viper
def first_difference(data: ptr8, expected: ptr8, mask: ptr8, count: int) -> int:
    """Where the two first differ in a bit of the mask, or `count`."""
    at = 0
    while at < count:
        if (data[at] ^ expected[at]) & mask[at]:
            break
        at += 1
    return at


@micropython.viper
def fill_codes(table: ptr16, level: int, coding: ptr32):
    """What `levels.encode` makes of each 12-bit level, in the top of 16, from this one on."""
    bias = (1 << coding[1] - 1) - coding[2]
    while level < 65536:
        if level > coding[4]:
            table[0] = (uint(level) * coding[0] + bias >> coding[1]) * coding[3] >> 8
        else:
            table[0] = coding[6] if level > coding[5] else 0
        table = ptr16(uint(table) + 2)
        level += 16


@micropython.viper
def pack_codes(out: ptr16, at: int, sources: ptr16, levels: ptr16, table: ptr16, count: int):
    """out[at + i] = table[levels[sources[i]] >> 4], for a count that 8 divides."""
    out = ptr16(uint(out) + 2 * at)
    end = uint(out) + 2 * count
    while uint(out) < end:
        # fmt: off
        at = sources[0]; out[0] = table[levels[at] >> 4]
        at = sources[1]; out[1] = table[levels[at] >> 4]
        at = sources[2]; out[2] = table[levels[at] >> 4]
        at = sources[3]; out[3] = table[levels[at] >> 4]
        at = sources[4]; out[4] = table[levels[at] >> 4]
        at = sources[5]; out[5] = table[levels[at] >> 4]
        at = sources[6]; out[6] = table[levels[at] >> 4]
        at = sources[7]; out[7] = table[levels[at] >> 4]
        # fmt: on
        out = ptr16(uint(out) + 16)
        sources = ptr16(uint(sources) + 16)
