"""Tells how far a USB transfer has filled its buffer, while it is still under way.

The place of each 64-byte packet ends in a mark, which the packet overwrites. The first place is
all marks, so that a short packet shows there.
"""

import micropython
from micropython import const

_MARK_HIGH = const(0x1D6B)  # the mark's last byte is not TPM2's
_MARK_LOW = const(0xA7E3)


@micropython.viper
def mark_packets(buffer: ptr32, size: int):
    mark = _MARK_HIGH
    mark = mark << 16 | _MARK_LOW
    while size > 0:
        ptr32(uint(buffer) + size - 4)[0] = mark
        size -= 64 if size > 64 else 4


@micropython.viper
def arrived_bytes(buffer: ptr32, size: int) -> int:
    """Where the last packet that has come ends."""
    mark = _MARK_HIGH
    mark = mark << 16 | _MARK_LOW
    while size > 0:
        if ptr32(uint(buffer) + size - 4)[0] != mark:
            break
        size -= 64
    return size
