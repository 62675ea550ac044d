"""Looks at a string's UTF-8, for which Python would allocate."""

import micropython


@micropython.viper
def count_plain(text: ptr8) -> int:
    """How many of a string's first characters are printable ASCII."""
    count = 0
    while text[count] >= 0x20 and text[count] < 0x7F:
        count += 1
    return count


@micropython.viper
def byte_at(text: ptr8, at: int) -> int:
    return text[at]
