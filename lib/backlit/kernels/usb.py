"""Tells how far a USB transfer has filled its buffer, while it is still under way.

The place of each 64-byte packet ends in a mark, which the packet overwrites.
"""

import micropython
from micropython import const

_MARK = const(0x1D6BA7E3)  # its last byte is not TPM2's


@micropython.viper
def mark_packets(buffer: ptr32, size: int):
    while size > 0:
        ptr32(uint(buffer) + size - 4)[0] = _MARK
        size -= 64


@micropython.viper
def arrived_bytes(buffer: ptr32, size: int) -> int:
    """Where the last packet that has come ends."""
    while size > 0:
        if ptr32(uint(buffer) + size - 4)[0] != _MARK:
            break
        size -= 64
    return size
