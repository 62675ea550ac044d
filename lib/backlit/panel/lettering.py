"""Text in framebuf's 8 x 8 font, which has only ASCII and draws a checkerboard for other bytes."""

from micropython import const

from backlit.kernels.strings import byte_at, count_plain

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

_LETTERS = [chr(code) for code in range(0x20, 0x7F)]  # taking one out of a string may allocate
_DEGREE = const(0xC2B0)  # in UTF-8
_FIXED_SPACE = const(0xC2A0)


def write(
    panel: "Any", ascii_text: "Callable[..., None]", string: str, x: int, y: int, color: object
) -> None:
    """One cell for each letter: a degree sign for that, and a box for one that the font lacks."""
    if not isinstance(string, str) or count_plain(string) == len(string):
        ascii_text(string, x, y, color)
        return
    at = 0
    for left in range(x, min(x + 8 * len(string), panel.width), 8):
        code = byte_at(string, at)
        if 0x20 <= code < 0x7F:
            ascii_text(_LETTERS[code - 0x20], left, y, color)
        else:
            _draw_other(panel, code << 8 | byte_at(string, at + 1), left, y, color)
        at += 1
        while byte_at(string, at) & 0xC0 == 0x80:  # the rest of that letter
            at += 1


def _draw_other(panel: "Any", two_bytes: int, x: int, y: int, color: object) -> None:
    if two_bytes == _DEGREE:
        panel.hline(x + 3, y, 2, color)
        panel.vline(x + 2, y + 1, 2, color)
        panel.vline(x + 5, y + 1, 2, color)
        panel.hline(x + 3, y + 3, 2, color)
    elif two_bytes != _FIXED_SPACE:
        panel.rect(x + 1, y, 6, 7, color)
