"""Packs glyphs into the pages of kernels/text.py, and pages into a font file."""

import io
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from backlit_tools import compat

compat.install()

from backlit.fonts import file  # noqa: E402

BOX = "\x7f"
MOST_BYTES = file.MOST_PAGES * file.PAGE_BYTES
MOST_ROWS = file.MOST_ROWS
_ROOM_BYTES = file.PAGE_BYTES - file.CHECK_BYTES - 2
_METRICS_BYTES = 5
_TRANSPOSE = 5  # Pillow's, which `backlit set` should not have to load
MOST_COLUMNS = (_ROOM_BYTES - _METRICS_BYTES) // (MOST_ROWS // 8)  # one glyph fills a page


@dataclass(frozen=True)
class Glyph:
    advance: int
    columns: tuple[int, ...] = ()  # with the top pixel in bit 0
    left: int = 0  # of the first column, from the pen
    top: int = 0  # of bit 0, downwards from a line that the font's glyphs share

    @classmethod
    def drawn(cls, rows: Sequence[str]) -> "Glyph":
        """From rows in which # is a lit pixel. A gap of one pixel follows it."""
        columns = [
            sum(1 << y for y, pixel in enumerate(column) if pixel == "#")
            for column in zip(*rows, strict=True)
        ]
        return cls(len(columns) + 1, tuple(columns))

    @classmethod
    def pictured(cls, image: Any, advance: int, left: int, top: int) -> "Glyph":
        """From Pillow's image of mode 1, whose corner is at `left`, `top`."""
        if not (ink := image.getbbox()):
            return cls(advance)
        image = image.crop(ink)
        tall, data = _column_bytes(image.height), image.transpose(_TRANSPOSE).tobytes("raw", "1;R")
        columns = [
            int.from_bytes(data[at : at + tall], "little") for at in range(0, len(data), tall)
        ]
        return cls(advance, tuple(columns), left + ink[0], top + ink[1])

    @property
    def bottom(self) -> int:
        return self.top + max(self.columns, default=0).bit_length()

    @property
    def is_storable(self) -> bool:
        return (
            0 <= self.advance < 256
            and -128 <= self.left < 128
            and len(self.columns) <= MOST_COLUMNS
        )


class Held(file.FontFile):
    """The board's reader, on bytes that are in no file yet."""

    def __init__(self, content: bytes) -> None:
        self._start("the font", io.BytesIO(content))


def page(glyphs: dict[str, Glyph], height: int, top: int = 0) -> bytes:
    """`top` is the glyphs' row that becomes the line's first."""
    tall, cell = _column_bytes(height), max(len(glyph.columns) for glyph in glyphs.values())
    packed = bytearray([len(glyphs), cell])
    for letter, glyph in sorted(glyphs.items()):
        packed += ord(letter).to_bytes(3, "little") + bytes([glyph.advance, glyph.left + 128])
        for column in glyph.columns:
            packed += (column << glyph.top - top).to_bytes(tall, "little")
        packed += bytes(tall * (cell - len(glyph.columns)))
    return bytes(packed)


def font_file(glyphs: dict[str, Glyph], height: int, top: int) -> bytes:
    groups = list(_grouped(glyphs, _column_bytes(height)))
    if len(groups) > file.MOST_PAGES:
        raise too_large(len(groups) * file.PAGE_BYTES)
    head = struct.pack(file.HEADER, file.MAGIC, file.VERSION, height, len(groups))
    head += b"".join(ord(min(group)).to_bytes(4, "little") for group in groups)
    pages = [page(group, height, top).ljust(_ROOM_BYTES + 2, b"\0") for group in groups]
    return b"".join(map(checked, [head, *pages]))


def likely_bytes(glyphs: Sequence[Glyph], height: int) -> int:
    """What these would take among others like them: a page has one width, and a remainder."""
    sizes = [_METRICS_BYTES + len(glyph.columns) * _column_bytes(height) for glyph in glyphs]
    return round(1.1 * sum(sizes))


def too_large(size_bytes: int) -> ValueError:
    return ValueError(
        f"would take about {size_bytes >> 10} kB; allowed: {MOST_BYTES >> 10}. "
        "Name the letters that you need"
    )


def checked(block: bytes) -> bytes:
    """With the two running sums that `is_intact` expects after it."""
    sums = list(accumulate(block, initial=1))
    return block + struct.pack("<HH", sums[-1] & 0xFFFF, sum(sums[1:]) & 0xFFFF)


def letters_in(packed: bytes, height: int) -> list[str]:
    size = _METRICS_BYTES + packed[1] * _column_bytes(height)
    codes = [
        int.from_bytes(packed[at : at + 3], "little") for at in range(2, 2 + packed[0] * size, size)
    ]
    return [chr(code) for code in codes if code < 0x110000]


def _grouped(glyphs: dict[str, Glyph], tall: int) -> Iterator[dict[str, Glyph]]:
    group: dict[str, Glyph] = {}
    cell = 0
    for letter, glyph in sorted(glyphs.items()):
        cell = max(cell, len(glyph.columns))
        if (len(group) + 1) * (_METRICS_BYTES + cell * tall) > _ROOM_BYTES:
            yield group
            group, cell = {}, len(glyph.columns)
        group[letter] = glyph
    yield group


def _column_bytes(height: int) -> int:
    return -(-height // 8)
