"""framebuf's calls in 24-bit colour, a format that framebuf lacks.

Shapes are drawn on a one-byte mask, and the mask is then painted into the pixels.
"""

import framebuf

from backlit._check import integer, refuse
from backlit.kernels.drawing import paint

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

# Each shape, and where the colour comes among its arguments.
_SHAPES = (
    ("fill", 0), ("hline", 3), ("vline", 3), ("line", 4), ("rect", 4), ("fill_rect", 4),
    ("ellipse", 4), ("poly", 3), ("text", 3),
)  # fmt: skip


def _rgb(color: object) -> int:
    if isinstance(color, (tuple, list)) and len(color) == 3:
        red, green, blue = [integer("color", part, 0, 255) for part in color]
        return red << 16 | green << 8 | blue
    return integer("color", color, 0, 0xFFFFFF)


class Canvas:
    def __init__(self, pixels: memoryview, width: int, height: int) -> None:
        self._pixels, self._width, self._height = pixels, width, height
        self._mask = bytearray(width * height)
        self._stencil = framebuf.FrameBuffer(self._mask, width, height, framebuf.GS8)
        self._bytes = framebuf.FrameBuffer(pixels, 3 * width, height, framebuf.GS8)

    def lend_to(self, panel: object) -> None:
        for name, place in _SHAPES:
            setattr(panel, name, self._shape(getattr(self._stencil, name), place))
        for name in ("pixel", "scroll", "blit"):
            setattr(panel, name, getattr(self, name))

    def _shape(self, draw: "Callable[..., None]", place: int) -> "Callable[..., None]":
        def shape(*arguments: object) -> None:
            color = _rgb(arguments[place]) if len(arguments) > place else 0xFFFFFF
            draw(*(arguments[:place] + (1,) + arguments[place + 1 :]))
            paint(self._mask, self._pixels, len(self._mask), color)

        return shape

    def pixel(self, x: int, y: int, color: object = None) -> "int | None":
        if not (0 <= x < self._width and 0 <= y < self._height):
            return None
        pixels, at = self._pixels, 3 * (y * self._width + x)
        if color is None:
            return pixels[at] << 16 | pixels[at + 1] << 8 | pixels[at + 2]
        color = _rgb(color)
        pixels[at], pixels[at + 1], pixels[at + 2] = color >> 16, color >> 8 & 255, color & 255
        return None

    def scroll(self, xstep: int, ystep: int) -> None:
        self._bytes.scroll(3 * xstep, ystep)

    def blit(self, *arguments: "Any") -> None:
        """The source, or its palette, holds RGB565."""
        if getattr(arguments[0], "color", None):
            refuse("blit's source", "a colour Panel", "a FrameBuffer in RGB565")
        # What comes out the same on a black and on a white ground came from the source.
        grounds = []
        for color in (0, 0xFFFF):
            words = bytearray(2 * len(self._mask))
            ground = framebuf.FrameBuffer(words, self._width, self._height, framebuf.RGB565)
            ground.fill(color)
            ground.blit(*arguments)
            grounds.append(ground)
        for y in range(self._height):
            for x in range(self._width):
                word = grounds[0].pixel(x, y)
                if word == grounds[1].pixel(x, y):
                    red, green, blue = word >> 11, word >> 5 & 63, word & 31
                    self.pixel(x, y, (red * 33 >> 2, green * 65 >> 4, blue * 33 >> 2))
