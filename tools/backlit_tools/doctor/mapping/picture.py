"""The picture that confirms a wiring. Turned, mirrored or scrambled, it looks different."""

import itertools
from collections.abc import Iterable, Iterator

# The colours of each pixel that is lit, by x and y: 0 for red, 1 for green, 2 for blue.
Picture = dict[tuple[int, int], tuple[int, ...]]

_LEAST_SIDE = 4  # that can hold the letter
_MOST_DRAWN = 48
_LETTERS = {(0,): "R", (1,): "G", (2,): "B", (0, 1): "Y", (0, 2): "M", (1, 2): "C", (0, 1, 2): "W"}


def of(lit: Iterable[tuple[int, int, int]]) -> Picture:
    """From the x, y and colour of each channel that is lit."""
    picture: Picture = {}
    for x, y, color in sorted(lit):
        picture[x, y] = (*picture.get((x, y), ()), color)
    return picture


def make(width: int, height: int, is_color: bool) -> tuple[Picture, str]:
    """And what it looks like, in words."""
    if min(width, height) < _LEAST_SIDE:
        picture, words = _groups(width, height), "groups of 1, 2, 3... LEDs from the top left"
        colors = "in red, green and blue by turns"
    else:
        picture = {(x, 0): (0,) for x in range(width)} | {(0, y): (1,) for y in range(1, height)}
        picture |= {(x, height // 2): (2,) for x in range(1, (width + 1) // 2)}
        picture[width - 1, height - 1] = (0, 1, 2)
        words = "a letter F that fills the panel, and a dot at the bottom right"
        colors = "with a red top, a green upright, a blue middle bar and a white dot"
    return (picture, f"{words}, {colors}") if is_color else (dict.fromkeys(picture, (0,)), words)


def _groups(width: int, height: int) -> Picture:
    pattern = (each for n in itertools.count() for each in [(n % 3,)] * (n + 1) + [()])
    places = ((x, y) for y in range(height) for x in range(width))
    return {place: colors for place, colors in zip(places, pattern, strict=False) if colors}


def draw(picture: Picture, width: int, height: int, is_color: bool) -> Iterator[str]:
    """Nothing, if it is too large for a terminal."""
    gap = " " * (width <= _MOST_DRAWN)
    for y in range(height if width <= 2 * _MOST_DRAWN and height <= _MOST_DRAWN else 0):
        lit = (picture.get((x, y)) for x in range(width))
        cells = ("." if not on else _LETTERS[on] if is_color else "#" for on in lit)
        yield "    " + gap.join(cells)
