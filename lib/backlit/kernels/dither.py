"""Keeps dithering from being seen."""

import micropython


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
