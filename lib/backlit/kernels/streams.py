"""Taking senders' bytes apart."""

import micropython


@micropython.viper
def copy_bytes(out: ptr8, source: ptr8, at: int, start: int, count: int):
    """out[at + i] = source[start + i], in rising order."""
    out = ptr8(uint(out) + at)
    source = ptr8(uint(source) + start)
    end = uint(out) + count
    while uint(out) < end:
        out[0] = source[0]
        out = ptr8(uint(out) + 1)
        source = ptr8(uint(source) + 1)


@micropython.viper
def convert_pixels(
    source: ptr8, out: ptr8, start: int, count: int, position: int, size: int, depth: int
):
    """Store bytes of a stream of grey, RGB or RGBW pixels (`size` 1, 3 or 4), from its byte
    `position` on, in pixels of `depth` bytes. One byte keeps the brightest colour; white is added.
    """
    source = ptr8(uint(source) + start)
    end = uint(source) + count
    out = ptr8(uint(out) + position // size * depth)
    phase = position % size
    while uint(source) < end:
        value = source[0]
        if phase == 3 or size == 1:
            index = 0
            while index < depth:
                level = value + out[index] if phase else value
                out[index] = level if level < 255 else 255
                index += 1
        elif depth == 3:
            out[phase] = value
        elif phase == 0 or value > out[0]:
            out[0] = value
        source = ptr8(uint(source) + 1)
        phase += 1
        if phase == size:
            phase = 0
            out = ptr8(uint(out) + depth)


@micropython.viper
def sum_awa(source: ptr8, sums: ptr8, start: int, count: int, position: int):
    """Carry AWA's three checks, in `sums`, over the bytes of a body from `position` on."""
    source = ptr8(uint(source) + start)
    end = uint(source) + count
    first = sums[0]
    second = sums[1]
    third = sums[2]
    while uint(source) < end:
        first += source[0]
        if first >= 255:
            first -= 255
        second += first
        if second >= 255:
            second -= 255
        third += source[0] ^ position & 255
        if third >= 255:
            third -= 255
        position += 1
        source = ptr8(uint(source) + 1)
    sums[0] = first
    ptr8(uint(sums) + 1)[0] = second
    ptr8(uint(sums) + 2)[0] = third


@micropython.viper
def find_header(source: ptr8, start: int, last: int) -> int:
    """The first index from `start` to `last` at which six bytes open a serial packet, or one
    past `last`.
    """
    source = ptr8(uint(source) + start)
    while start <= last:
        if source[0] == 0xC9:
            if source[1] == 0xC0:
                if source[2] == 0 and source[4] == 0x7B:
                    break
            elif source[1] == 0xDA:
                break
        elif source[0] == 0x41 and source[3] ^ source[4] ^ source[5] == 0x55:
            word = source[1] << 8 | source[2]
            if word == 0x6461 or word == 0x7761 or word == 0x7741 or word == 0x5761:
                break
        start += 1
        source = ptr8(uint(source) + 1)
    return start
