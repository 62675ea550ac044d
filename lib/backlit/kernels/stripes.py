"""Packing for colour panels, where every third channel shows the same colour."""

import micropython


@micropython.viper
def pack_stripe(out: ptr16, at: int, sources: ptr16, pixels: ptr8, table: ptr16, count: int):
    """out[at + 3 * i] = table[pixels[sources[i]]]

    `out` moves for each store, since MicroPython 1.25 miscompiles other indices for Xtensa.
    """
    out = ptr16(uint(out) + 2 * at)  # which frees the register of `at` for the look-ups
    end = uint(sources) + 2 * count
    fours = uint(sources) + 2 * (count & -4)
    while uint(sources) < fours:
        # fmt: off
        at = sources[0]; at = pixels[at]; out[0] = table[at]; out = ptr16(uint(out) + 6)
        at = sources[1]; at = pixels[at]; out[0] = table[at]; out = ptr16(uint(out) + 6)
        at = sources[2]; at = pixels[at]; out[0] = table[at]; out = ptr16(uint(out) + 6)
        at = sources[3]; at = pixels[at]; out[0] = table[at]; out = ptr16(uint(out) + 6)
        # fmt: on
        sources = ptr16(uint(sources) + 8)
    while uint(sources) < end:
        out[0] = table[pixels[sources[0]]]
        out = ptr16(uint(out) + 6)
        sources = ptr16(uint(sources) + 2)


@micropython.viper
def find_bytes(sources: ptr16, count: int, color: int, nothing: int):
    """Turn each pixel's number into that of its byte of this colour, or at most `nothing`."""
    while count:
        byte = 3 * sources[0] + color
        sources[0] = byte if byte < nothing else nothing
        sources = ptr16(uint(sources) + 2)
        count -= 1
