"""Reads a TTF or OTF font. fontTools tells its letters and its grid, and Pillow draws them."""

import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont

from backlit_tools.fonts.pages import MOST_ROWS, Glyph

_SAMPLES = "AKRSWZaegkswxy2345789?&@"  # letters with slopes and curves, if a font has any
_OFF_GRID_PX = 0.13  # some pixel fonts round their corners or leave gaps between their squares
_SQUARE_PX = 8
_LARGEST_EMS = 16

logging.getLogger("fontTools").setLevel(logging.CRITICAL)  # it remarks on harmless flaws


class OutlineFont:
    """Raises ValueError, with the rest of a sentence that begins with the file's name."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._faces: dict[int, ImageFont.FreeTypeFont] = {}
        with _reading():
            font = TTFont(io.BytesIO(content), fontNumber=0, lazy=True)
            tables = font.reader.tables.values()
            if max(table.offset + table.length for table in tables) > len(content):
                raise ValueError("it is cut short")
            names = font.getBestCmap() or {}
            self.letters = frozenset(
                chr(code) for code, name in names.items() if font.getGlyphID(name)
            )  # glyph 0 is .notdef
            strikes = font["EBLC"].strikes if "EBLC" in font else []
            strikes_px = sorted({strike.bitmapSizeTable.ppemY for strike in strikes})
            is_colored = "CBDT" in font or "sbix" in font
            outlines = [] if is_colored else self._outlines(font, names)
            self.native_px = _grid(outlines, font["head"].unitsPerEm)
        if is_colored:
            raise ValueError("has coloured pictures for letters; use those as icons")
        self.sizes_px = [] if outlines else strikes_px  # the only ones, if it cannot be scaled

    def glyph(self, letter: str, px: int) -> Glyph:
        if not self.native_px or px % self.native_px:
            image, advance, left, top = self._draw(letter, px)
            return Glyph.pictured(image, round(advance), left, top)
        # A pixel font is drawn large and sampled, so that hinting cannot shift its squares.
        image, advance, left, top = self._draw(letter, _SQUARE_PX * self.native_px)
        zoom = px // self.native_px

        def squares(length: float) -> int:
            return zoom * math.floor(length / _SQUARE_PX + 0.7)  # halves all go the same way

        if not (ink := image.getbbox()):
            return Glyph(squares(advance))
        size = max(1, squares(ink[2] - ink[0])), max(1, squares(ink[3] - ink[1]))
        image = image.resize(size, Image.Resampling.NEAREST, ink)
        return Glyph.pictured(
            image, squares(advance), squares(left + ink[0]), squares(top + ink[1])
        )

    def _draw(self, letter: str, px: int) -> tuple[Image.Image, float, int, int]:
        """The picture, the advance, and where the picture's corner is from the pen."""
        with _reading():
            if px not in self._faces:
                self._faces[px] = ImageFont.truetype(
                    io.BytesIO(self._content), px, layout_engine=ImageFont.Layout.BASIC
                )
            face = self._faces[px]
            left, top, right, bottom = map(int, face.getbbox(letter, "1", anchor="ls"))
            if max(right - left, bottom - top) > _LARGEST_EMS * px:
                raise ValueError(f"U+{ord(letter):04X} is {right - left} x {bottom - top} pixels")
            image = Image.new("1", (right - left, bottom - top))
            ImageDraw.Draw(image).text((-left, -top), letter, 1, face, anchor="ls")
            return image, face.getlength(letter, "1"), left, top

    def _outlines(self, font: TTFont, names: dict[int, str]) -> list[list[tuple[float, float]]]:
        """The points of some letters."""
        tables = font.reader.tables
        if not any(tables[tag].length for tag in tables.keys() & {"glyf", "CFF ", "CFF2"}):
            return []
        letters = [each for each in _SAMPLES if each in self.letters]
        letters += sorted(filter(str.isalnum, self.letters))[: len(_SAMPLES) - len(letters)]
        shapes, outlines = font.getGlyphSet(), []
        for letter in letters or sorted(self.letters)[: len(_SAMPLES)]:
            shapes[names[ord(letter)]].draw(pen := DecomposingRecordingPen(shapes))
            outlines.append([point for _, points in pen.value for point in points if point])
        return [points for points in outlines if points]


def _grid(outlines: list[list[tuple[float, float]]], units_per_em: int) -> int | None:
    """The smallest size at which all corners are a whole number of pixels apart, if any is."""
    steps = {
        abs(after - before)
        for points in outlines
        for one, other in pairwise(points)
        for before, after in zip(one, other, strict=True)
    }
    for px in range(3, MOST_ROWS + 1) if steps else ():
        sizes = [step * px / units_per_em for step in steps]
        if all(abs(size - round(size)) <= _OFF_GRID_PX for size in sizes):
            return px
    return None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # fontTools meets a damaged table with any kind
        raise ValueError(f"is damaged: {str(error)[:100] or 'a table makes no sense'}") from None
