"""Waves, for the effects. A phase counts 65536 to a turn."""

import micropython


@micropython.viper
def sine(phase: int) -> int:
    """From -4096 to 4096, within 2 %. Whole numbers give the same on every port."""
    x = (phase + 16384 & 65535) >> 1
    if x > 16384:
        x = 32768 - x
    return ((x * x >> 14) * (49152 - 2 * x) >> 15) - 4096


@micropython.viper
def add_wave(out: ptr8, phase: int, shape: ptr8, wave: ptr16):
    """Add shape[phase >> 8] to each pixel, modulo 256. `phase` is that of the middle pixel.

    `wave` holds the width, the height, and the phase's steps across and down.
    """
    width = wave[0]
    across = wave[2]
    down = wave[3]
    start = phase - (across * (width >> 1) & 65535) - (down * (wave[1] >> 1) & 65535)
    for _ in range(wave[1]):
        phase = start & 65535
        start = phase + down
        end = uint(out) + width
        while uint(out) < end:
            out[0] = shape[phase >> 8 & 255] + out[0]
            phase += across
            out = ptr8(uint(out) + 1)
