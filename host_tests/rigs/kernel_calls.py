"""Calls for every kernel, and what CPython's stand-in makes of them.

A kernel's entry in `ARGUMENTS` draws one call's arguments, with `n` running from 1 to `ROUNDS`.
The stand-in refuses a call that would leave a buffer or overflow.
"""

import functools
import importlib
import random
from array import array
from typing import NamedTuple

ROUNDS = 12
_ENCODINGS = (
    (32768, 17, 16, 1, 1), (65535, 16, 0, 1, 0), (65280, 24, 0, 1, 1), (65280, 16, 0, 16, 0),
)  # fmt: skip
_WIDTH, _HEIGHT = 7, 5
_AREA, _SIZE = _WIDTH * _HEIGHT, _WIDTH << 16 | _HEIGHT
_random = random.Random()
below, between, one_of = _random.randrange, _random.randint, _random.choice


class Call(NamedTuple):
    arguments: list  # whole numbers, and bytes for the buffers
    result: int | None  # as an unsigned word
    after: list  # the arguments, once it has returned


def kernel(name):
    module, _, function = name.partition(".")
    return getattr(importlib.import_module(f"backlit.kernels.{module}"), function)


def record(name):
    _random.seed(name)
    calls = []
    for n in range(1, ROUNDS + 1):
        arguments = ARGUMENTS[name](n)
        before = _frozen(arguments)
        result = kernel(name)(*arguments)
        word = None if result is None else result & 0xFFFFFFFF
        calls.append(Call(before, word, _frozen(arguments)))
    return calls


def _frozen(arguments):
    return [given if isinstance(given, int) else bytes(given) for given in arguments]


def _numbers(code, count, limit):
    """With more than their share of the two ends."""
    return array(
        code,
        [min(max(between(-limit // 8, limit + limit // 8), 0), limit - 1) for _ in range(count)],
    )


def octets(count, limit=256):
    return _numbers("B", count, limit)


def words(count, limit=65536):
    return _numbers("H", count, limit)


def colors(count):
    return _numbers("I", count, 1 << 24)


def color():
    return below(1 << 24)


def slots(count):
    return array("H", _random.sample([3 * index + below(2) for index in range(count)], count))


def curve():
    return array("I", [round(65536 * (level / 255) ** 2.2) for level in range(256)])


def scale(n):
    return (65536, below(65536), 0, below(2000), below(65536))[n % 5]


def encoding(n):
    return array("I", _ENCODINGS[n % 4])


def coding(n):
    most, shift, offset, lowest, swap = encoding(n)
    floor = offset + lowest << shift
    form = shift, offset << shift, floor, 0 if n % 3 == 0 else floor >> 1, swap
    return array("I", (1 if n == 8 else scale(n), most, one_of((1, 16)), *form, below(3), 4 * n))


def levels(count):
    return array("H", [level >> one_of((0, 0, 8, 12)) & 0xFFF0 for level in words(count)])


def box():
    return between(-2, 3), between(-2, 2), between(3, 9), between(2, 7)


def _is_intact(n):
    body, first, second = bytes(octets(30 * n)), 1, 0
    for byte in body:
        first += byte
        second += first
    return body + array("H", [first & 65535, second + n % 2 & 65535]).tobytes(), len(body)


def _lift(n):
    ground, mask = bytearray(b"\xff" * 2 * _AREA), bytearray(_AREA)
    left, top = between(-1, 3), between(-1, 2)
    for y in range(max(top, 0), min(top + 2 + n % 4, _HEIGHT)):
        for x in range(max(left, 0), min(left + 5, _WIDTH)):
            at, word = y * _WIDTH + x, one_of((7, below(65536)))
            ground[2 * at : 2 * at + 2], mask[at] = word.to_bytes(2, "little"), word & 255
    return ground, mask, octets(3 * _AREA), _SIZE, left, top, 7


def _find_header(n):
    headers = (
        b"\xc9\xc0\0\0\x7b", b"\xc9\xda", b"Ada\0\1\x54", b"Awa\0\0\x55", b"AwA\1\0\x54",
        b"AWa\0\0\x55", b"none",
    )  # fmt: skip
    return b"..\xc9\xc0\1\xc9.Abc\0\0\x55" + headers[n % 7] + bytes(8), n % 3, 15


def _compose(n):
    letters, tall, cell, columns = "Ag ~\x7fé€雨😀", between(1, 2), between(1, 4), n % 3 * 7
    page = bytes([len(letters), cell]) + b"".join(
        ord(letter).to_bytes(3, "little")
        + bytes([below(6), between(126, 129), *octets(cell * tall)])
        for letter in sorted(letters)
    )
    text = b"\x80" * (n % 2) + "".join(_random.sample(letters + "\nЖ", 6)).encode() + b"\0"
    state = array("I", [0, 6, 0, 0, one_of((0, 0, 0x7F, 1))])
    x = (50 if n == 1 else between(-6, 3)) if columns else 0
    return page, text, state, tall, octets(max(1, columns) * tall), columns, x


def _stamp(n):
    tall, depth = between(1, 2), one_of((1, 3))
    place = between(-3, 2), between(-9, 2), between(1, 3)
    box = between(-1, 2), between(-1, 1), between(4, 9), between(3, 7)
    return octets(_AREA * depth), octets(10 * tall), tall, *place, color(), _SIZE, depth, *box


def lights():
    whites = (1, 0.8, 0.5)
    return array(
        "I", [int(w * 2**24 * (level / 255) ** 2.2) for w in whites for level in range(256)]
    )


def _keep_hue(n):
    pixels, gains = octets(300, one_of((30, 90, 256))), words(300, 32769)
    shortest = one_of((1 << 14, 1 << 16, 1 << 20, 1 << 25))
    coarse, apart = one_of((2, 12, 12)), 256 * (n % 3 > 0)
    return pixels, 255 - 20 * n, 300, lights(), gains, n % 2, shortest, coarse, apart


def _first_difference(n):
    data = octets(20)
    expected = bytes(byte ^ (below(16) == 0) << below(8) for byte in data)
    return data, expected, octets(20), 20


def _arrived_bytes(n):
    buffer = octets(256)
    kernel("usb.mark_packets")(buffer, 256)
    buffer[: 64 * (n % 5)] = octets(64 * (n % 5))
    return buffer, 256


def _stretch(n):
    full = between(1, 4094)
    return words(n), 4, n, full, (65535 * 65536 + full // 2) // full


ARGUMENTS = {
    "records.is_intact": _is_intact,
    "colors.from_hsv": lambda n: (between(-300, 600), below(256), below(256)),
    "mixing.scale": lambda n: (octets(n), below(257), n),
    "mixing.mix": lambda n: (octets(n), octets(n), below(257), n),
    "colors.fill_gradient": lambda n: (colors(256), colors(n + 2), n, 255 + n % 2),
    "layers.stamp": lambda n: (octets(n), octets(3 * n), n, one_of((1, 3)), color()),
    "layers.outline": lambda n: (bytearray(255 * (below(6) == 0) for _ in range(_AREA)), 7, 5),
    "icons.overlay": lambda n: (
        octets(4 * 3 * 2),
        octets(3 * _AREA),
        array("H", (3, 2, _WIDTH, one_of((1, 3)))),
        between(-3, 7),
        below(4),
    ),
    "displays.from_bits": lambda n: (octets(9 * n), one_of((1, 3)), octets(6), 3, n, color()),
    "displays.from_words": lambda n: (octets(3 * n), words(n), n, one_of((1, 3))),
    "drawing.plot": lambda n: (
        octets(3 * _AREA),
        _SIZE,
        between(-1, 7),
        between(-1, 5),
        color() if n > 2 else (-1, 1 << 24)[n - 1],
    ),
    "drawing.plot_level": lambda n: (
        octets(_AREA),
        _SIZE,
        between(-1, 7),
        between(-1, 5),
        below(256) if n > 2 else (-1, 256)[n - 1],
    ),
    "drawing.fill_box": lambda n: (octets(3 * _AREA), color(), _SIZE, *box()),
    "drawing.paint": lambda n: (octets(_AREA, 2), octets(3 * _AREA), _SIZE, *box(), color()),
    "drawing.lift": _lift,
    "drawing.count_plain": lambda n: (
        b"a~ b"[: n % 5] + one_of((b"\n", b"\x7f", b"\xc2")) + b"\0",
    ),
    "drawing.byte_at": lambda n: (octets(n), below(n)),
    "scatter.coarsen": lambda n: (words(n, 65281), n, 256 >> n % 5),
    "rgb.keep_hue": _keep_hue,
    "rgb.levels_under": lambda n: (lights(), n % 3, below(1 << 13 + n)),
    "frames.sum_codes": lambda n: (octets(n), below(999), n, one_of((0, 8)), one_of((0, 8))),
    "frames.keep_lower": lambda n: (octets(n), octets(n), n),
    "frames.exchange": lambda n: (octets(n), octets(n), n),
    "levels.encode": lambda n: (words(4 * n + 3), words(4 * n, 40), levels(40), coding(n)),
    "levels.place_words": lambda n: (slots(n), words(n), octets(3 * n), n),
    "levels.place_bytes": lambda n: (slots(n), words(n, 65281), octets(3 * n), n, octets(n)),
    "levels.sum_levels": lambda n: (words(4 * n, 40), below(999), words(40), 4 * n),
    "levels.weigh_pixels": lambda n: (
        octets(4 * n),
        words(4 * n + 1),
        words(4 * n, 32769),
        array("H", [4 * n, *words(256)]),
    ),
    "levels.weigh_twelve": lambda n: (
        octets(6 * n + 4),
        words(4 * n + 1),
        words(4 * n, 32769),
        array("I", (below(5), 4 * n, one_of((16384, 32767)), n % 2 * 8)),
    ),
    "levels.weigh": lambda n: (words(n), words(n, 32769), n, below(16385)),
    "cells.generation": lambda n: (octets(5 * n), n, 5),
    "cells.tint_births": lambda n: (octets(n), octets(n), below(256), n),
    "cells.light_cells": lambda n: (octets(n), octets(n), octets(8), below(257), n),
    "effects.scramble": lambda n: (between(-1 << 24, 1 << 24),),
    "effects.swing": lambda n: (octets(n), words(n), octets(256), below(1 << 30), n),
    "effects.add_noise": lambda n: (
        octets(3 * n),
        octets(256),
        octets(256),
        array("H", [n, 3, *words(2), *words(2, 4096)]),
    ),
    "packing.pack_words": lambda n: (
        words(8 * n + 3),
        below(3),
        words(8 * n, 40),
        octets(40),
        words(256),
        8 * n,
    ),
    "packing.sum_light": lambda n: (words(n, 40), below(999), octets(40), curve(), n),
    "packing.sum_pixels": lambda n: (below(999), curve(), octets(16 * n), 16 * n),
    "packing.fill_table": lambda n: (words(256), scale(n), curve(), encoding(n)),
    "scatter.scatter_words": lambda n: (
        slots(n),
        words(n, 40),
        octets(3 * n),
        octets(40),
        words(256),
        n,
    ),
    "scatter.scatter_bytes": lambda n: (
        slots(n),
        words(n, 40),
        octets(3 * n),
        octets(40),
        words(256, 65281),
        n,
        octets(n),
    ),
    "shading.shade_color": lambda n: (octets(3 * n), octets(n), octets(n), colors(256), n),
    "shading.shade_grey": lambda n: (octets(n), octets(n), octets(n), colors(256), n),
    "shading.look_up": lambda n: (octets(n), octets(n), octets(256), n),
    "streams.copy_bytes": lambda n: (octets(n + 4), octets(n + 4), below(5), below(5), n),
    "streams.convert_pixels": lambda n: (
        octets(24),
        octets(90),
        below(5),
        20,
        below(9),
        (1, 3, 4)[n % 3],
        (1, 3)[n % 2],
    ),
    "streams.sum_awa": lambda n: (octets(n + 4), octets(3, 255), below(5), n, below(999)),
    "streams.find_header": _find_header,
    "rgb.pack_stripe": lambda n: (
        words(3 * n + 2),
        below(3),
        words(n, 40),
        octets(40),
        words(256),
        n,
    ),
    "rgb.find_bytes": lambda n: (words(n, 40), n, below(3), 90),
    "marks.streak": lambda n: (
        octets(_AREA),
        _WIDTH,
        _HEIGHT,
        array("I", [below(_WIDTH), below(2000), below(256), between(20, 90)]),
    ),
    "marks.glow": lambda n: (
        octets(_AREA),
        _WIDTH,
        _HEIGHT,
        array("I", [below(1536), below(1024), between(256, 700), below(99)]),
    ),
    "marks.wane": lambda n: (octets(n), below(256), n),
    "text.compose": _compose,
    "text.stamp": _stamp,
    "unpacking.unpack_bits": lambda n: (octets(2 * n + 6), words(n), below(5), n, one_of((10, 12))),
    "unpacking.sum_bytes": lambda n: (octets(n), below(256), n),
    "unpacking.unpack_whole": lambda n: (
        octets(2 * n + 4),
        words(n),
        below(5),
        n,
        *((1, 0), (2, 0), (2, 1))[n % 3],
    ),
    "unpacking.stretch": _stretch,
    "unpacking.triple": lambda n: (words(3 * n), n),
    "unpacking.xor_bytes": lambda n: (octets(n), below(256), n),
    "unpacking.first_difference": _first_difference,
    "usb.mark_packets": lambda n: (octets(64 * n), 64 * n),
    "usb.arrived_bytes": _arrived_bytes,
    "effects.sine": lambda n: (between(-1 << 20, 1 << 20),),
    "effects.add_wave": lambda n: (
        octets(3 * n),
        below(1 << 20),
        octets(256),
        array("H", [n, 3, *words(2)]),
    ),
}

recorded = functools.cache(record)
