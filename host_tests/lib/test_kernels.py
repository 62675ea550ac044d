"""The panel's kernels on each interpreter, and the stand-in that runs them on CPython."""

import runpy
from pathlib import Path

import pytest

from backlit_tools.compat.viper import ViperError, ptr8, ptr16, ptr32, uint, viper
from rigs import emulated
from rigs.support import run_on_micropython

ONBOARD = Path(__file__).parents[1] / "rigs" / "onboard"
PROPERTIES = {path.name: path.read_bytes() for path in ONBOARD.glob("*_properties.py")}
NAMES = ["kernel_properties", "level_properties"]


@pytest.mark.parametrize("name", NAMES)
def test_kernels_match_their_references_on_cpython(capsys, monkeypatch, name):
    monkeypatch.syspath_prepend(ONBOARD)
    runpy.run_path(ONBOARD / f"{name}.py")["check"](60)
    assert capsys.readouterr().out == "held for 60\n"


@pytest.mark.parametrize("name", NAMES)
def test_kernels_match_their_references_on_micropython(name):
    printed = run_on_micropython(f"import {name}; {name}.check(400)", files=PROPERTIES)
    assert printed == "held for 400\n"


class TestThumb:
    pytestmark = emulated.needs_emulator

    def test_kernels_match_their_references(self):
        with emulated.boot(files=PROPERTIES) as pico:
            for name in NAMES:
                assert pico.exec(f"import {name}; {name}.check(4)") == "held for 4\n"
            assert "rp2_kernels" in pico.exec("print(level_properties.quickest)")


@viper
def byte_at(data: ptr8, index: int) -> int:
    return data[index]


@viper
def word_at(data: ptr8, offset: int) -> int:
    return ptr16(uint(data) + offset)[0]


@viper
def first_long(data: ptr32) -> int:
    return data[0]


@viper
def product(a: int, b: int) -> int:
    a *= b
    return a


@viper
def unsigned_product(a: uint, b: int) -> int:
    return int(a * b >> 8)


def test_the_stand_in_computes_what_viper_would():
    assert word_at(b"\0\0\x34\x12", 2) == 0x1234
    assert product(-3, 5) == -15
    assert unsigned_product(65535, 65536) == 65535 << 8


@pytest.mark.parametrize(
    ("kernel", "arguments", "complaint"),
    [
        (byte_at, (b"abc", 3), "outside"),
        (byte_at, (b"abc", -1), "outside"),
        (word_at, (b"abcd", 4), "outside"),
        (word_at, (b"abcd", 1), "unaligned"),
        (first_long, (memoryview(bytearray(8))[2:],), "unaligned"),
        (product, (65536, 32768), "overflows"),
        (product, (1 << 31, 1), "overflows"),
        (unsigned_product, (65536, 65536), "overflows"),
    ],
)
def test_the_stand_in_refuses_what_a_microcontroller_would_get_wrong(kernel, arguments, complaint):
    with pytest.raises(ViperError, match=complaint):
        kernel(*arguments)
