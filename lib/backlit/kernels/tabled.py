"""From 12-bit levels, in the top of 16 bits, to the chips' codes by way of a table."""

import micropython


@micropython.viper
def fill_codes(table: ptr16, level: int, coding: ptr32):
    """What `levels.encode` makes of each level, from this one on."""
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
