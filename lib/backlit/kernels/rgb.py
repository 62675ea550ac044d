"""Packing for colour panels: each colour's channels, and the hue of dim pixels."""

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


@micropython.viper
def keep_hue(
    pixels: ptr8, dim_levels: int, count: int, lights: ptr32, gains: ptr16, has_gains: int,
    shortest: int, coarse: int, apart: int,
):  # fmt: skip
    """In `count` bytes of RGB, change the levels that would round to the wrong hue.

    `lights` has the light at each level, for colours that lie 256 `apart`, or 0 if they are alike.
    `shortest` is the light of the chips' shortest pulse. Only a pixel with a level from 1 to
    `dim_levels` is looked at. If its strongest colour gets fewer than `coarse` pulses, the others
    get their share of that number. Otherwise a colour under half a pulse is dropped, since the
    tables lift whatever is lit to one.
    """
    first = uint(pixels)
    end = first + count
    while end - uint(pixels):
        dim = (pixels[0] - 1 & 255) - dim_levels
        dim = (pixels[1] - 1 & 255) - dim_levels | dim
        if not ((pixels[2] - 1 & 255) - dim_levels | dim) >> 31:
            pixels = ptr8(uint(pixels) + 3)
            continue
        red = lights[pixels[0]]
        green = lights[pixels[1] + apart]
        blue = lights[pixels[2] + apart + apart]
        strongest = red if red > green else green
        if blue > strongest:
            strongest = blue
        pulse = shortest
        if has_gains:
            pulse = (pulse << 4) // ((gains[int(uint(pixels) - first)] >> 7) + 1)
            pulse = 1 << 25 if pulse >> 21 else pulse + 1 << 4
        least = pulse  # twice the light that stays lit
        if strongest + (pulse >> 1) < coarse * pulse:
            pulses = (strongest + (pulse >> 1)) // pulse
            least = strongest // pulses if pulses else strongest
            for color in range(3 if pulses > 1 else 0):
                at = color * apart + pixels[color]
                wanted = (pulses * lights[at] + (strongest >> 1)) // strongest
                low = wanted * pulse - (7 * pulse >> 4)
                high = wanted * pulse + (7 * pulse >> 4)
                top = at | 255
                while wanted and lights[at] > high and lights[at - 1] > low:
                    at -= 1
                while wanted > 1 and at < top and lights[at] < low and lights[at + 1] < high:
                    at += 1
                pixels[color] = at
        # fmt: off
        if 2 * red < least: pixels[0] = 0
        pixels = ptr8(uint(pixels) + 1)
        if 2 * green < least: pixels[0] = 0
        pixels = ptr8(uint(pixels) + 1)
        if 2 * blue < least: pixels[0] = 0
        pixels = ptr8(uint(pixels) + 1)
        # fmt: on


@micropython.viper
def levels_under(lights: ptr32, color: int, light: int) -> int:
    """How many of a colour's levels above 0 give less than `light`."""
    count = 0
    step = 128
    while step:
        if lights[(color << 8) + count + step] < light:
            count += step
        step >>= 1
    return count
