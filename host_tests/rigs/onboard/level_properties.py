"""Holds the kernels for linear levels to plain references, on every interpreter."""

from array import array

from kernel_properties import below, numbers, shuffled

from backlit.kernels import levels, unpacking
from backlit.panel.levels import quickest


def unpackers():
    count, start = 8 * (1 + below(3)), below(5)
    data, out = numbers("B", start + 2 * count, 256), numbers("H", count + 1, 65536)
    guard = out[-1]
    digits = "".join(["{:08b}".format(byte) for byte in data[start:]])  # noqa: UP032
    for bits in (10, 12):
        unpacking.unpack_bits(data, out, start, count, bits)
        sent = [int(digits[bits * n : bits * (n + 1)], 2) << 16 - bits for n in range(count)]
        assert list(out) == sent + [guard]
    gains = numbers("H", count, 32769)
    for kernels in (levels, quickest):
        for bias, step in ((16384, 0), (32767, 8)):
            total = kernels.weigh_twelve(data, out, gains, array("I", (start, count, bias, step)))
            weighed = [sent[n] * gains[n if step else n % 4] + bias >> 15 for n in range(count)]
            assert (list(out), total) == (weighed + [guard], sum(weighed))
    for size, high in ((1, 0), (2, 0), (2, 1)):
        unpacking.unpack_whole(data, out, start, count, size, high)
        words = [data[start + size * n : start + size * (n + 1)] for n in range(count)]
        assert list(out) == [word[high] << 8 | word[size - 1 - high] for word in words] + [guard]

    parity = 0
    for byte in data:
        parity ^= byte
    assert unpacking.xor_bytes(data, 0, len(data)) == parity
    assert unpacking.sum_bytes(data, 0, len(data)) == sum(data)
    other, mask, wrong = bytearray(data), bytearray(b"\xff" * len(data)), below(len(data))
    other[wrong] ^= 1 << below(8)
    assert unpacking.first_difference(data, other, mask, len(data)) == wrong
    mask[wrong] = other[wrong] = 0
    assert unpacking.first_difference(data, other, mask, len(data)) == len(data)


def reshapers():
    count, full = 1 + below(20), 1 + below(4094)
    sent = [0, full, 4095] + [below(4096) for _ in range(count)]
    out = array("H", [level << 4 for level in sent])
    unpacking.stretch(out, 4, len(sent), full, (65535 * 65536 + full // 2) // full)
    for level, stretched in zip(sent, out):
        assert abs(stretched - min(level, full) * 65535 / full) <= 1
    grey = list(out)
    out = array("H", grey * 3)
    unpacking.triple(out, len(grey))
    assert list(out) == [level for level in grey for _ in range(3)]

    gains, before = numbers("H", len(out), 32769), list(out)
    levels.weigh(out, gains, len(out), 16384)
    assert list(out) == [level * gain + 16384 >> 15 for level, gain in zip(before, gains)]
    count = len(out) & -4
    curve, pixels = array("H", [count]) + numbers("H", 256, 65536), numbers("B", count, 256)
    weighed = [curve[1 + pixel] * gain + 32767 >> 15 for pixel, gain in zip(pixels, gains)]
    for kernels in (levels, quickest):
        out = array("H", [7] * (count + 1))
        assert kernels.weigh_pixels(pixels, out, gains, curve) == sum(weighed)
        assert list(out) == weighed + [7]


def encoders(encoding):
    """A code is within two steps of the exact one, and the assembly gives the very same."""
    most, shift, offset, lowest, swap = encoding
    scale, count = (65536, 0, 1, 1 + below(65536))[below(4)], 8 * (1 + below(3))
    given = array("H", [0, 0xFFF0] + [below((8, 4096)[below(2)]) << 4 for _ in range(count - 2)])
    sources = array("H", shuffled(list(range(count))))
    floor, lifts = offset + lowest << shift, below(2)
    form = shift, offset << shift, floor, 0 if lifts else floor >> 1, swap
    coding, out = array("I", (scale, most, 16) + form + (1, count)), array("H", [7] * (count + 2))
    levels.encode(out, sources, given, coding)
    assert out[0] == out[-1] == 7
    for source, code in zip(sources, out[1:]):
        exact = given[source] / 0xFFF0 * scale * most / (1 << shift)
        code = (code & 255) << 8 | code >> 8 if swap else code
        if exact >= lowest + offset:
            assert abs(code + offset - exact) < 2, (code, exact)  # three roundings
        elif lifts:
            assert code == (lowest if exact else 0), (code, exact)
        elif abs(exact - (lowest + offset) / 2) > 1:
            assert code == (lowest if exact > (lowest + offset) / 2 else 0), (code, exact)
    assert levels.sum_levels(sources, 5, given, count) == 5 + sum(given)
    if swap:
        again = array("H", [7] * (count + 2))
        quickest.encode(again, sources, given, coding)
        assert again == out


def placers():
    count = 1 + below(20)
    codes, owed = numbers("H", count, 65281), numbers("B", count, 256)
    slots = array("H", shuffled([3 * index + below(2) for index in range(count)]))
    out = bytearray(b"\xaa" * (3 * count + 1))
    expected = bytearray(out)
    for slot, code in zip(slots, codes):
        expected[slot], expected[slot + 1] = code & 255, code >> 8
    levels.place_words(slots, codes, out, count)
    assert out == expected
    for slot, code, debt in zip(slots, codes, owed):
        expected[slot] = code + debt >> 8 if code else 0
    levels.place_bytes(slots, codes, out, count, owed)
    assert out == expected


def check(rounds):
    encodings = (
        (32768, 17, 16, 1, 1), (65535, 16, 0, 1, 0), (65280, 24, 0, 1, 1), (65280, 16, 0, 16, 0),
    )  # fmt: skip
    for turn in range(rounds):
        unpackers()
        reshapers()
        encoders(encodings[turn % 4])
        for _ in range(6 * (quickest is not levels)):
            encoders(encodings[0])
        placers()
    print("held for", rounds)
