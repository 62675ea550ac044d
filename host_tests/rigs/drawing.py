"""For the tests of drawing: one program, run on CPython and on MicroPython."""

import pytest

from rigs.support import run_on_micropython

_PRELUDE = """
import framebuf, micropython, time
from array import array
from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel

def panel_of(width, height, color=None):
    return Panel(APE5035(None, object(), current_ma=10, devices=6), width, height, color=color)

def art(panel):
    return [
        "".join(["#" if panel.pixel(x, y) else "." for x in range(panel.width)])
        for y in range(panel.height)
    ]

def refused(words, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except (ValueError, TypeError) as error:
        assert words in str(error), error
    else:
        raise AssertionError("not refused: " + words)
"""


def on_cpython(source):
    exec(_PRELUDE + source, {})


def on_micropython(source):
    assert run_on_micropython(_PRELUDE + source + "\nprint('done')") == "done\n"


on_both = pytest.mark.parametrize("run", [on_cpython, on_micropython])
