"""Checks what is read from the file of a clip or a font."""

import micropython


@micropython.viper
def is_intact(record: ptr8, count: int) -> int:
    """Whether a clip's frame of `count` bytes is followed by its two running sums, from 1 and 0."""
    first = 1
    second = 0
    end = uint(record) + count
    while uint(record) < end:
        first = first + record[0] & 0xFFFF
        second = second + first & 0xFFFF
        record = ptr8(uint(record) + 1)
    first ^= record[0] | record[1] << 8
    second ^= record[2] | record[3] << 8
    return 0 if first | second else 1
