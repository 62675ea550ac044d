"""Packing for channels that have 8-bit codes, or that do not lie side by side."""

import micropython


@micropython.viper
def scatter_words(slots: ptr16, sources: ptr16, out: ptr8, pixels: ptr8, table: ptr16, count: int):
    """Like `pack_words`, but each code goes to the byte offset in `slots`, odd or even."""
    end = uint(slots) + 2 * count
    after = ptr8(uint(out) + 1)
    while end - uint(slots):
        code = table[pixels[sources[0]]]
        out[slots[0]] = code
        after[slots[0]] = code >> 8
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
def coarsen(codes: ptr16, count: int, grain: int):
    """Round codes, in 256ths, to multiples of `grain`, a power of two.

    From code 64 up, a slow pattern is too faint to see, so they stay unless `grain` is 256.
    """
    while count:
        code = codes[0]
        if grain >> 8 or not code >> 14:
            codes[0] = code + (grain >> 1) & 0 - grain
        codes = ptr16(uint(codes) + 2)
        count -= 1
