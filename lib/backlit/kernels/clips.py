"""Checking a clip's frames."""

import micropython


@micropython.viper
def is_intact(record: ptr8, count: int) -> int:
    """Whether the four bytes after the first `count` hold their two running sums, from 1 and 0."""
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
