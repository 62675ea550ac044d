"""MicroPython's `framebuf` on CPython, drawn with Pillow.

Pixels, rectangles, `scroll` and `blit` are exact. Slanted lines, ellipses and polygons can differ
by a pixel, and text is in Pillow's font.
"""

from collections.abc import Callable, Sequence
from typing import Any

MONO_VLSB, RGB565, GS4_HMSB, MONO_HLSB, MONO_HMSB, GS2_HMSB, GS8 = range(7)
_BITS = {MONO_VLSB: 1, RGB565: 16, GS4_HMSB: 4, MONO_HLSB: 1, MONO_HMSB: 1, GS2_HMSB: 2, GS8: 8}


class FrameBuffer:
    def __init__(
        self, buffer: Any, width: int, height: int, format: int, stride: int | None = None
    ) -> None:
        self.__bytes = memoryview(buffer).cast("B")
        self.__size = width, height
        self.__format = format
        per_byte = 1 if format == MONO_VLSB else max(1, 8 // _BITS[format])
        self.__stride = -(-(stride or width) // per_byte) * per_byte

    def __access(self, x: int, y: int, color: int | None = None) -> int | None:
        if not (0 <= x < self.__size[0] and 0 <= y < self.__size[1]):
            return None
        bits = _BITS[self.__format]
        start, shift = divmod((y * self.__stride + x) * bits, 8)
        if self.__format == MONO_VLSB:
            start, shift = y // 8 * self.__stride + x, y % 8
        elif self.__format in (MONO_HLSB, GS4_HMSB):
            shift = 8 - bits - shift
        cell = self.__bytes[start : start + (bits + 7) // 8]
        word, mask = int.from_bytes(cell, "little"), (1 << bits) - 1
        if color is None:
            return word >> shift & mask
        color = bool(color) if bits == 1 else color & mask
        cell[:] = (word & ~(mask << shift) | color << shift).to_bytes(len(cell), "little")
        return None

    def __stencil(self, color: int, draw: Callable[[Any], object]) -> None:
        from PIL import Image, ImageDraw

        mask = Image.new("L", self.__size)
        draw(ImageDraw.Draw(mask))
        for index, drawn in enumerate(mask.tobytes()):
            if drawn:
                self.__access(index % mask.width, index // mask.width, color)

    def pixel(self, x: int, y: int, c: int | None = None) -> int | None:
        return self.__access(x, y, c)

    def fill(self, c: int) -> None:
        FrameBuffer.rect(self, 0, 0, *self.__size, c, True)

    def fill_rect(self, x: int, y: int, w: int, h: int, c: int) -> None:
        FrameBuffer.rect(self, x, y, w, h, c, True)

    def hline(self, x: int, y: int, w: int, c: int) -> None:
        FrameBuffer.rect(self, x, y, w, 1, c, True)

    def vline(self, x: int, y: int, h: int, c: int) -> None:
        FrameBuffer.rect(self, x, y, 1, h, c, True)

    def rect(self, x: int, y: int, w: int, h: int, c: int, f: bool = False) -> None:
        for row in range(max(y, 0), min(y + h, self.__size[1])):
            for column in range(max(x, 0), min(x + w, self.__size[0])):
                if f or row in (y, y + h - 1) or column in (x, x + w - 1):
                    self.__access(column, row, c)

    def line(self, x1: int, y1: int, x2: int, y2: int, c: int) -> None:
        self.__stencil(c, lambda pen: pen.line((x1, y1, x2, y2), 1))

    def ellipse(
        self, x: int, y: int, xr: int, yr: int, c: int, f: bool = False, m: int = 15
    ) -> None:
        def draw(pen: Any) -> None:
            for quadrant in range(4):
                if m >> quadrant & 1:
                    box, start = (x - xr, y - yr, x + xr, y + yr), 270 - 90 * quadrant
                    (pen.pieslice if f else pen.arc)(box, start, start + 90, 1)

        self.__stencil(c, draw)

    def poly(self, x: int, y: int, coords: Sequence[int], c: int, f: bool = False) -> None:
        points = [(x + dx, y + dy) for dx, dy in zip(coords[::2], coords[1::2], strict=False)]
        self.__stencil(c, lambda pen: pen.polygon(points, 1 if f else None, 1))

    def text(self, s: str, x: int, y: int, c: int = 1) -> None:
        from PIL import ImageFont

        def draw(pen: Any) -> None:
            font = ImageFont.load_default_imagefont()
            for index, letter in enumerate(s.encode("ascii", "replace").decode()):
                pen.text((x + 8 * index + 1, y - 2), letter, 255, font)

        self.__stencil(c, draw)

    def scroll(self, xstep: int, ystep: int) -> None:
        for x, y, color in self.__pixels():
            self.__access(x + xstep, y + ystep, color)

    def blit(
        self, source: Any, x: int, y: int, key: int = -1, palette: "FrameBuffer | None" = None
    ) -> None:
        source = source if isinstance(source, FrameBuffer) else FrameBuffer(*source)
        for column, row, color in source.__pixels():
            if palette:
                color = palette.__access(color, 0)
            if color != key:
                self.__access(x + column, y + row, color)

    def __pixels(self) -> list[tuple[int, int, Any]]:
        width, height = self.__size
        return [(x, y, self.__access(x, y)) for y in range(height) for x in range(width)]
