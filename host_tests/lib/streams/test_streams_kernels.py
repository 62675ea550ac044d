"""The stream kernels against a plain reference, on CPython's stand-in and in real viper."""

import random

import pytest

from rigs.packets import ada_header, awa_sums, picture
from rigs.support import run_on_micropython

_RUNNER = """
from backlit.kernels import streams as kernels
results = []
for name, arguments in calls:
    arguments = [bytearray(a) if isinstance(a, bytes) else a for a in arguments]
    result = getattr(kernels, name)(*arguments)
    buffers = [bytes(a) for a in arguments if isinstance(a, bytearray)]
    results.append(result if name == "find_header" else buffers)
"""


def copy_case(rng):
    out, source = rng.randbytes(40), rng.randbytes(40)
    at, start, count = (rng.randrange(21) for _ in range(3))
    expected = out[:at] + source[start : start + count] + out[at + count :]
    return ("copy_bytes", (out, source, at, start, count)), [expected, source]


def convert_case(rng):
    """The second part of a stream, cut anywhere."""
    size, depth = rng.choice([(3, 1), (1, 3), (4, 1), (4, 3)])
    stream, start = rng.randbytes(12 * size), rng.randrange(5)
    cut = rng.randrange(len(stream) + 1)
    before = picture(stream[:cut] + bytes(-cut % size), 12, depth, size) + b"guard"
    source = bytes(start) + stream[cut:]
    arguments = (source, before, start, len(stream) - cut, cut, size, depth)
    return ("convert_pixels", arguments), [source, picture(stream, 12, depth, size) + b"guard"]


def awa_case(rng):
    body = bytes(rng.choice([0, 254, 255, rng.randrange(256)]) for _ in range(300))
    cut = rng.randrange(301)
    arguments = (body, bytes(awa_sums(body[:cut])), cut, 300 - cut, cut)
    return ("sum_awa", arguments), [body, bytes(awa_sums(body))]


def header_case(rng):
    magics = [b"Ada", b"Awa", b"AwA", b"AWa"]
    pieces = [ada_header(rng.randint(1, 65536), rng.choice([*magics, b"AdA"]))]
    pieces += [b"\xc9\xda", b"\xc9\xc0\0\2{", b"\xc9\xc0\1\2{", b"Ada", b"6", b"\xc9"]
    data = b"".join(rng.choice([*pieces, rng.randbytes(5)]) for _ in range(5)) + bytes(8)
    start, last = rng.randint(1, 4), len(data) - 6

    def opens(at):
        six = data[at : at + 6]
        return (
            six[:2] == b"\xc9\xda"
            or (six[:3] == b"\xc9\xc0\0" and six[4:5] == b"{")
            or (six[:3] in magics and six[5] == six[3] ^ six[4] ^ 0x55)
        )

    found = next(filter(opens, range(start, last + 1)), last + 1)
    return ("find_header", (data, start, last)), found


@pytest.mark.parametrize("interpreter", ["cpython", "micropython"])
@pytest.mark.parametrize("case", [copy_case, convert_case, awa_case, header_case])
def test_kernel_matches_its_reference(case, interpreter):
    rng = random.Random(case.__name__)
    calls, expected = zip(*(case(rng) for _ in range(100)), strict=True)
    if interpreter == "cpython":
        scope = {"calls": calls}
        exec(_RUNNER, scope)
        results = scope["results"]
    else:
        results = eval(run_on_micropython(f"calls = {calls!r}{_RUNNER}print(results)"))
    assert results == list(expected)
