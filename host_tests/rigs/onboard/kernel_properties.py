"""Holds the panel's kernels to plain references. Runs on CPython, MicroPython and the Pico."""

from array import array

from backlit.kernels import drawing, frames, packing, scatter

_state = 1


def below(limit):
    """The same sequence on every interpreter, which `random` would not give."""
    global _state
    _state = (_state * 75 + 74) % 65537
    return _state % limit


def numbers(code, count, limit):
    return array(code, [below(limit) for _ in range(count)])


def shuffled(items):
    for index in range(len(items)):
        other = below(len(items))
        items[index], items[other] = items[other], items[index]
    return items


def packers(table):
    count, start = 8 * (1 + below(4)), below(4)
    pixels = numbers("B", 1 + below(50), 256)
    sources = numbers("H", count, len(pixels))
    codes = [table[pixels[source]] for source in sources]

    out = numbers("H", start + count + 2, 65536)
    expected = list(out[:start]) + codes + list(out[-2:])
    packing.pack_words(out, start, sources, pixels, table, count)
    assert list(out) == expected

    count -= below(8)
    slots = array("H", shuffled([3 * index + below(2) for index in range(count)]))
    out = bytearray(b"\xaa" * (3 * count + 1))
    expected = bytearray(out)
    for slot, code in zip(slots, codes):
        expected[slot], expected[slot + 1] = code & 255, code >> 8
    scatter.scatter_words(slots, sources, out, pixels, table, count)
    assert out == expected

    owed = numbers("B", count, 256)
    totals = [code + debt for code, debt in zip(codes, owed)]
    for slot, total in zip(slots, totals):
        expected[slot] = total >> 8
    scatter.scatter_bytes(slots, sources, out, pixels, table, count, owed)
    assert out == expected and list(owed) == [total & 255 for total in totals]


def sums(curve):
    pixels = numbers("B", 16 * (1 + below(3)), 256)
    sources = numbers("H", 1 + below(40), len(pixels))
    assert packing.sum_pixels(3, curve, pixels, len(pixels)) == 3 + sum([curve[p] for p in pixels])
    expected = 7 + sum([curve[pixels[source]] for source in sources])
    assert packing.sum_light(sources, 7, pixels, curve, len(sources)) == expected
    expected = 5 + sum([byte << (0 if at & 1 else 8) for at, byte in enumerate(pixels)])
    assert frames.sum_codes(pixels, 5, len(pixels), 8, 0) == expected
    old, new = numbers("B", len(pixels), 256), pixels
    added = [sum(new[:at]) - sum(old[:at]) for at in range(len(old) + 1)]
    lower = [min(pair) for pair in zip(old, new)]
    assert frames.keep_lower(old, new, len(old)) == max(added) and list(old) == lower
    expected = list(new)
    frames.exchange(old, new, len(old))
    assert (list(old), list(new)) == (expected, lower)


def tables(curve, encoding):
    full, shift, offset, lowest, swap = encoding
    scale = (65536, 0, 1 + below(65536))[below(3)]
    table = array("H", [0] * 256)
    packing.fill_table(table, scale, curve, array("I", encoding))
    gain = scale * full >> 16
    for level in range(256):
        code = max((gain * curve[level] + (1 << shift - 1) >> shift) - offset, lowest)
        code = code if scale and level else 0
        assert table[level] == ((code & 255) << 8 | code >> 8 if swap else code), level


def painting():
    mask = numbers("B", 1 + below(20), 2)
    pixels = numbers("B", 3 * len(mask), 256)
    expected = []
    for index, drawn in enumerate(mask):
        expected += [0x12, 0x34, 0x56] if drawn else list(pixels[3 * index : 3 * index + 3])
    drawing.paint(mask, pixels, len(mask) << 16 | 1, -1, -1, 99, 99, 0x123456)
    assert list(pixels) == expected and not any(mask)


def check(rounds):
    table = numbers("H", 256, 65281)
    curve = array("I", [0] + sorted(numbers("H", 254, 65536)) + [65536])
    encodings = (
        (32768, 17, 16, 1, 1), (65535, 16, 0, 1, 0), (65280, 24, 0, 1, 1), (65280, 16, 0, 16, 0),
    )  # fmt: skip
    for turn in range(rounds):
        packers(table)
        sums(curve)
        tables(curve, encodings[turn % 4])
        painting()
    print("held for", rounds)
