"""Checks a colour to draw with."""

from backlit.checks import integer

if False:  # for the type checker
    from typing import Any

_SEQUENCES = (tuple, list)  # written in place, the pair would be allocated at each call


def ink(color: "Any", depth: int = 3) -> int:
    """A level, or 0xRRGGBB for a pixel of three bytes. None is full light."""
    if depth == 1:
        return 255 if color is None else integer("color", color, 0, 255)
    if isinstance(color, _SEQUENCES) and len(color) == 3:
        return _part(color[0]) << 16 | _part(color[1]) << 8 | _part(color[2])
    return 0xFFFFFF if color is None else integer("color", color, 0, 0xFFFFFF)


def _part(value: object) -> int:
    return integer("color", value, 0, 255)
