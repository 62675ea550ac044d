"""framebuf's calls in 24-bit colour, a format that framebuf lacks.

Boxes go straight into the pixels. framebuf draws other shapes on a one-byte mask, of which the
box around the shape is then painted. Between calls the mask is all zeros.
"""

import framebuf

from backlit._ink import ink
from backlit.checks import refuse
from backlit.kernels.drawing import fill_box, lift, paint, plot

if False:  # for the type checker
    from typing import Any

_LENT = "fill pixel hline vline line rect fill_rect ellipse poly scroll blit"
_int = int  # found sooner here than among the built-ins


class Canvas:
    def __init__(self, pixels: memoryview, width: int, height: int) -> None:
        self._pixels, self._width, self._height = pixels, width, height
        self._size = width << 16 | height
        self._bytes = framebuf.FrameBuffer(pixels, 3 * width, height, framebuf.GS8)
        self._mask = bytearray(width * height)
        self._stencil = framebuf.FrameBuffer(self._mask, width, height, framebuf.GS8)
        self._words = bytearray(2 * width * height)
        self._ground = framebuf.FrameBuffer(self._words, width, height, framebuf.RGB565)
        self._ground.fill(0xFFFF)

    def lend_to(self, panel: object) -> None:
        for name in _LENT.split():
            setattr(panel, name, getattr(self, name))

    def pixel(self, x: int, y: int, color: "Any" = None) -> "int | None":
        if color.__class__ is _int and plot(self._pixels, self._size, x, y, color):
            return None
        return self._any_pixel(x, y, color)

    def fill(self, color: object = None) -> None:
        self._box(0, 0, self._width, self._height, ink(color))

    def hline(self, x: int, y: int, w: int, color: object = None) -> None:
        self._box(x, y, w, 1, ink(color))

    def vline(self, x: int, y: int, h: int, color: object = None) -> None:
        self._box(x, y, 1, h, ink(color))

    def fill_rect(self, x: int, y: int, w: int, h: int, color: object = None) -> None:
        self._box(x, y, w, h, ink(color))

    def rect(self, x: int, y: int, w: int, h: int, color: object = None, f: bool = False) -> None:
        rgb = ink(color)
        if f:
            self._box(x, y, w, h, rgb)
        else:
            self._box(x, y, w, 1, rgb)
            self._box(x, y + h - 1, w, 1, rgb)
            self._box(x, y, 1, h, rgb)
            self._box(x + w - 1, y, 1, h, rgb)

    def line(self, x1: int, y1: int, x2: int, y2: int, color: object = None) -> None:
        rgb = ink(color)
        self._stencil.line(x1, y1, x2, y2, 1)
        self._paint(x1, y1, x2, y2, rgb)

    def ellipse(
        self, x: int, y: int, xr: int, yr: int, color: object = None, f: bool = False, m: int = 15
    ) -> None:
        rgb = ink(color)
        self._stencil.ellipse(x, y, xr, yr, 1, f, m)
        self._paint(x - xr, y - yr, x + xr, y + yr, rgb)

    def poly(self, x: int, y: int, coords: "Any", color: object = None, f: bool = False) -> None:
        rgb = ink(color)
        self._stencil.poly(x, y, coords, 1, f)
        if len(coords) > 1:
            left = right = coords[0]
            top = bottom = coords[1]
            for at in range(2, len(coords) - 1, 2):
                across, down = coords[at], coords[at + 1]
                left = across if across < left else left
                right = across if across > right else right
                top = down if down < top else top
                bottom = down if down > bottom else bottom
            self._paint(x + left, y + top, x + right, y + bottom, rgb)

    def text(self, string: str, x: int, y: int, color: object) -> None:
        rgb = ink(color)
        self._stencil.text(string, x, y, 1)
        self._paint(x, y, x + 8 * len(string), y + 8, rgb)

    def scroll(self, xstep: int, ystep: int) -> None:
        self._bytes.scroll(3 * xstep, ystep)

    def blit(self, source: "Any", x: int, y: int, key: int = -1, palette: "Any" = None) -> None:
        """The source, or its palette, holds RGB565."""
        if getattr(source, "color", None):
            refuse("blit's source", "a colour Panel", "a FrameBuffer in RGB565")
        key |= 0  # one that is no integer has to fail before the mask is touched
        self._ground.blit(source, x, y, -1, palette)
        self._stencil.blit(source, x, y, -1, palette)
        lift(self._words, self._mask, self._pixels, self._size, x, y, key)

    def _any_pixel(self, x: int, y: int, color: object) -> "int | None":
        if not (0 <= x < self._width and 0 <= y < self._height):
            return None
        if color is None:
            pixels, at = self._pixels, 3 * (y * self._width + x)
            return pixels[at] << 16 | pixels[at + 1] << 8 | pixels[at + 2]
        plot(self._pixels, self._size, x, y, ink(color))
        return None

    def _box(self, x: int, y: int, w: int, h: int, rgb: int) -> None:
        fill_box(self._pixels, rgb, self._size, x, y, x + w, y + h)

    def _paint(self, x1: int, y1: int, x2: int, y2: int, rgb: int) -> None:
        """Between two corners, and a pixel beyond: framebuf's rounding can reach that far."""
        if x1 > x2:
            x1, x2 = x2, x1
        if y1 > y2:
            y1, y2 = y2, y1
        paint(self._mask, self._pixels, self._size, x1 - 1, y1 - 1, x2 + 2, y2 + 2, rgb)
