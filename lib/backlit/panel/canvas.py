"""What framebuf lacks: 24-bit colour, and letters beyond ASCII."""

import framebuf
from micropython import const

from backlit.checks import refuse
from backlit.kernels.drawing import byte_at, count_plain, fill_box, lift, paint, plot, plot_level

if False:  # for the type checker
    from typing import Any


PLOTS = {1: plot_level, 3: plot}  # by the bytes of a pixel
_LETTERS = [chr(code) for code in range(0x20, 0x7F)]  # taking one out of a string may allocate
_DEGREE = const(0xC2B0)  # in UTF-8
_FIXED_SPACE = const(0xC2A0)


class ColorCanvas:
    """framebuf's calls on pixels of three bytes.

    Boxes go straight into the pixels. framebuf draws other shapes on a one-byte mask, of which the
    box around the shape is then painted. Between calls the mask is all zeros.
    """

    def __init__(self, pixels: memoryview, width: int, height: int) -> None:
        self._pixels, self._width, self._height = pixels, width, height
        self._size = width << 16 | height
        self._bytes = framebuf.FrameBuffer(pixels, 3 * width, height, framebuf.GS8)
        self._mask = bytearray(width * height)
        self._stencil = framebuf.FrameBuffer(self._mask, width, height, framebuf.GS8)
        self._words = bytearray(2 * width * height)
        self._ground = framebuf.FrameBuffer(self._words, width, height, framebuf.RGB565)
        self._ground.fill(0xFFFF)

    def pixel(self, x: int, y: int) -> "int | None":
        if not (0 <= x < self._width and 0 <= y < self._height):
            return None
        pixels, at = self._pixels, 3 * (y * self._width + x)
        return pixels[at] << 16 | pixels[at + 1] << 8 | pixels[at + 2]

    def fill(self, rgb: int) -> None:
        self.fill_rect(0, 0, self._width, self._height, rgb)

    def hline(self, x: int, y: int, w: int, rgb: int) -> None:
        self.fill_rect(x, y, w, 1, rgb)

    def vline(self, x: int, y: int, h: int, rgb: int) -> None:
        self.fill_rect(x, y, 1, h, rgb)

    def fill_rect(self, x: int, y: int, w: int, h: int, rgb: int) -> None:
        fill_box(self._pixels, rgb, self._size, x, y, x + w, y + h)

    def rect(self, x: int, y: int, w: int, h: int, rgb: int, f: bool) -> None:
        if f:
            self.fill_rect(x, y, w, h, rgb)
        else:
            self.fill_rect(x, y, w, 1, rgb)
            self.fill_rect(x, y + h - 1, w, 1, rgb)
            self.fill_rect(x, y, 1, h, rgb)
            self.fill_rect(x + w - 1, y, 1, h, rgb)

    def line(self, x1: int, y1: int, x2: int, y2: int, rgb: int) -> None:
        self._stencil.line(x1, y1, x2, y2, 1)
        self._paint(x1, y1, x2, y2, rgb)

    def ellipse(self, x: int, y: int, xr: int, yr: int, rgb: int, f: bool, m: int) -> None:
        self._stencil.ellipse(x, y, xr, yr, 1, f, m)
        self._paint(x - xr, y - yr, x + xr, y + yr, rgb)

    def poly(self, x: int, y: int, coords: "Any", rgb: int, f: bool) -> None:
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

    def text(self, string: str, x: int, y: int, rgb: int) -> None:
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

    def _paint(self, x1: int, y1: int, x2: int, y2: int, rgb: int) -> None:
        """Between two corners, and a pixel beyond: framebuf's rounding can reach that far."""
        if x1 > x2:
            x1, x2 = x2, x1
        if y1 > y2:
            y1, y2 = y2, y1
        paint(self._mask, self._pixels, self._size, x1 - 1, y1 - 1, x2 + 2, y2 + 2, rgb)


def write(canvas: "Any", width: int, string: str, x: int, y: int, ink: int) -> None:
    """Text in framebuf's 8 x 8 font, which would draw a checkerboard for each byte beyond ASCII.

    Each letter gets one cell: a degree sign for that, and a box for one that the font lacks.
    """
    if not isinstance(string, str) or count_plain(string) == len(string):
        canvas.text(string, x, y, ink)
        return
    at = 0
    for left in range(x, min(x + 8 * len(string), width), 8):
        code = byte_at(string, at)
        if 0x20 <= code < 0x7F:
            canvas.text(_LETTERS[code - 0x20], left, y, ink)
        else:
            _draw_other(canvas, code << 8 | byte_at(string, at + 1), left, y, ink)
        at += 1
        while byte_at(string, at) & 0xC0 == 0x80:  # the rest of that letter
            at += 1


def _draw_other(canvas: "Any", two_bytes: int, x: int, y: int, ink: int) -> None:
    if two_bytes == _DEGREE:
        canvas.hline(x + 3, y, 2, ink)
        canvas.vline(x + 2, y + 1, 2, ink)
        canvas.vline(x + 5, y + 1, 2, ink)
        canvas.hline(x + 3, y + 3, 2, ink)
    elif two_bytes != _FIXED_SPACE:
        canvas.rect(x + 1, y, 6, 7, ink, False)
