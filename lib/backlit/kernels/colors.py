"""Making colours."""

import micropython


@micropython.viper
def from_hsv(hue: int, saturation: int, value: int) -> int:
    hue = (hue & 255) * 6
    span = (value * saturation + 127) // 255
    color = 0
    peak = 0  # red's hue, then green's and blue's, on a circle of 6 * 255
    while peak < 1530:
        away = hue - peak if hue > peak else peak - hue
        if away > 765:
            away = 1530 - away
        level = value
        if away >= 510:
            level -= span
        elif away > 255:
            level -= (span * (away - 255) + 127) // 255
        color = color << 8 | level
        peak += 510
    return color


@micropython.viper
def fill_gradient(out: ptr32, stops: ptr32, spans: int, steps: int):
    """256 colours, which pass `spans` stops in `steps` steps. A last stop must follow those."""
    for place in range(256):
        along = (place * spans << 8) // steps
        pair = ptr32(uint(stops) + 4 * (along >> 8))
        color = 0
        shift = 0
        while shift < 24:
            first = pair[0] >> shift & 255
            change = (pair[1] >> shift & 255) - first
            color |= first + (change * (along & 255) + 128 >> 8) << shift
            shift += 8
        out[0] = color
        out = ptr32(uint(out) + 4)
