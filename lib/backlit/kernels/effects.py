"""The effects' waves and noise.

A phase counts 65536 to a turn. Chance is worked out, not drawn, so any moment can be painted.
"""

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


@micropython.viper
def scramble(number: int) -> int:
    """16 bits that look random, and are always the same for the number's lowest 16."""
    number = (number + 0x3C6F & 65535) * 0x2C1B & 65535
    number = (number ^ number >> 8) * 0x5D35 & 65535
    number = (number ^ number >> 7) * 0x6E4D & 65535
    return number ^ number >> 9


@micropython.viper
def swing(out: ptr8, seeds: ptr16, shape: ptr8, time: int, count: int):
    """Take each byte round a shape of 256, once in 4 to 8 thousand of `time`, as its seed says."""
    end = uint(out) + count
    time -= time >> 18 << 18
    while uint(out) < end:
        out[0] = shape[((seeds[0] & 31) + 32) * time + (seeds[0] << 2) >> 10 & 255]
        out = ptr8(uint(out) + 1)
        seeds = ptr16(uint(seeds) + 2)


@micropython.viper
def add_noise(out: ptr8, knots: ptr8, ease: ptr8, view: ptr16):
    """Add to each pixel a smooth landscape, which runs through 16 x 16 knots and then repeats.

    `view` holds the width and height, the first pixel's x and y, and the steps across and down,
    with 4096 from knot to knot. `ease` is the way from one knot to the next, in 256 bytes.
    """
    y = view[3]
    across = view[4]
    for _ in range(view[1]):
        above = ptr8(uint(knots) + (y >> 8 & 240))
        below = ptr8(uint(knots) + (y + 4096 >> 8 & 240))
        down = ease[y >> 4 & 255]
        x = view[2]
        end = uint(out) + view[0]
        column = x >> 12
        x &= 4095
        right = (below[column] - above[column]) * down + (above[column] << 8)
        while uint(out) < end:
            column = column + 1 & 15
            left = right
            right = (below[column] - above[column]) * down + (above[column] << 8)
            rise = right - left
            while x < 4096 and uint(out) < end:  # the pixels between these two knots
                out[0] = ((ease[x >> 4] * rise >> 8) + left >> 8) + out[0]
                x += across
                out = ptr8(uint(out) + 1)
            x -= 4096
        y += view[5]
