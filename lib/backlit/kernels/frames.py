"""Sums and compares whole frames."""

import micropython


@micropython.viper
def sum_codes(frame: ptr8, total: int, count: int, even_shift: int, odd_shift: int) -> int:
    """Add `count` bytes to `total`, those at even and odd places shifted left as given."""
    for at in range(count):
        total += frame[at] << (odd_shift if at & 1 else even_shift)
    return total


@micropython.viper
def keep_lower(old: ptr8, new: ptr8, count: int) -> int:
    """Leave each pair's lower byte in `old`. Returns the most that writing `new` over it adds."""
    added = most = 0
    for at in range(count):
        added += new[at] - old[at]
        if added > most:
            most = added
        if new[at] < old[at]:
            old[at] = new[at]
    return most


@micropython.viper
def exchange(one: ptr8, other: ptr8, count: int):
    for at in range(count):
        byte = one[at]
        one[at] = other[at]
        other[at] = byte
