"""From a sender's bytes to 16-bit levels, and the checks of a transfer."""

import micropython


@micropython.viper
def unpack_bits(data: ptr8, levels: ptr16, start: int, count: int, bits: int):
    """Levels of 10 or 12 bits, the highest first and without a gap, into the top of 16."""
    data = ptr8(uint(data) + start)
    end = uint(levels) + 2 * count
    mask = 0xFFFF ^ 0xFFFF >> bits
    used = 0  # bits of the first byte
    while uint(levels) < end:
        levels[0] = (data[0] << 8 | data[1]) << used & mask
        levels = ptr16(uint(levels) + 2)
        used += bits
        data = ptr8(uint(data) + (used >> 3))
        used &= 7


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
def sum_bytes(data: ptr8, total: int, count: int) -> int:
    end = uint(data) + count
    while uint(data) < end:
        total += data[0]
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
