"""Reads a BDF font.

Pillow's BdfFontFile drops every letter above 255, takes the rest for Latin-1 whatever the font
says, and fails on a copyright sign. So this reads the records, and Pillow their bitmaps.
"""

import codecs
import re
from collections.abc import Callable

from PIL import Image

from backlit_tools.fonts.pages import Glyph

# X11 numbers these sets' letters by row and cell, which EUC writes with the top bits set.
_EUC = {"JISX0208": "euc_jp", "JISX0213": "euc_jis_2004", "GB2312": "gb2312", "KSC5601": "euc_kr"}
_CODECS = {"JISX0201": "shift_jis", "ISO646": "ascii", "BIG5": "big5", "TIS620": "tis_620"}
_UNSTATED = ("", "FONTSPECIFIC", "FONTSTRUCT", "ADOBE", "MISC")
_LARGEST_BOX = 1024


class BdfFont:
    """Raises ValueError, with the rest of a sentence that begins with the file's name."""

    def __init__(self, content: bytes) -> None:
        # Latin-1 reads any bytes, and only comments have any beyond ASCII.
        text = re.sub(r"(?m)^[ \t]+", "", re.sub(r"\r\n?", "\n", content.decode("latin-1")))
        head, *records = re.split(r"(?m)^STARTCHAR\b", text)
        if not re.search(r"(?m)^ENDFONT\b", records[-1] if records else head):
            raise ValueError("is damaged: it is cut short, and has no ENDFONT")
        self._head = _fields(head)
        decode = _decoder(self._head)
        self._records = {}
        for record in records:
            if not (found := re.search(r"(?m)^ENCODING[ \t]+(-?\d{1,9})\b", record)):
                raise _damaged(record, "has no ENCODING")
            try:
                self._records[decode(int(found[1]))] = record
            except (ValueError, OverflowError):  # a glyph that stands for no letter
                continue
        self.letters = frozenset(letter for letter in self._records if len(letter) == 1)
        size = re.findall(r"\d+", self._head.get("PIXEL_SIZE", ""))[:1]
        size += re.findall(r"\d+", self._head.get("FONTBOUNDINGBOX", ""))[1:2]
        size = [each for each in size if int(each)]
        if not size:
            raise ValueError("is damaged: it has no FONTBOUNDINGBOX")
        self.sizes_px = [int(size[0])]
        self.native_px: int | None = self.sizes_px[0]

    def glyph(self, letter: str, px: int) -> Glyph:
        record = self._records[letter]
        if not (found := re.search(r"(?ms)^BITMAP\b(.*?)^ENDCHAR", record)):
            raise _damaged(record, "has no BITMAP and ENDCHAR")
        fields, rows = self._head | _fields(record[: found.start()]), found[1].split()
        try:
            width, height, left, up = map(int, fields["BBX"].split())
            advance = round(float(fields["DWIDTH"].split()[0]))
        except (KeyError, IndexError, ValueError, OverflowError):
            raise _damaged(record, "has no proper BBX and DWIDTH") from None
        if not (0 <= width <= _LARGEST_BOX and 0 <= height <= _LARGEST_BOX):
            raise _damaged(record, f"is {width} x {height} pixels")
        if not width * height:
            return Glyph(advance)
        digits = -(-width // 8) * 2  # some editors pad the rows further
        hexadecimal = "".join(row[:digits].ljust(digits, "0") for row in rows)
        if len(rows) != height or not re.fullmatch("[0-9A-Fa-f]*", hexadecimal):
            raise _damaged(record, f"should have {height} rows of hexadecimal digits")
        image = Image.frombytes("1", (width, height), bytes.fromhex(hexadecimal))
        return Glyph.pictured(image, advance, left, -up - height)


def _fields(text: str) -> dict[str, str]:
    return {key: value.strip(' \t"') for key, value in re.findall(r"(?m)^(\w+)[ \t]+(.*)", text)}


def _decoder(head: dict[str, str]) -> Callable[[int], str]:
    """From ENCODING to a letter. The font's name ends in its character set, too."""
    registry, encoding = "", ""
    if (name := head.get("FONT", "")).count("-") == 14:
        registry, encoding = name.split("-")[-2:]
    registry, encoding = (
        head.get("CHARSET_REGISTRY", registry),
        head.get("CHARSET_ENCODING", encoding),
    )
    family = registry.upper().partition(".")[0]
    if family in _UNSTATED or family.startswith(("ISO10646", "UNICODE")):
        return chr
    if family in _EUC:
        return lambda code: (code | 0x8080).to_bytes(2).decode(_EUC[family])
    for name in (_CODECS.get(family, ""), f"{family}-{encoding}", encoding, f"cp{encoding}"):
        try:
            b"a".decode(codec := codecs.lookup(name).name)
        except (LookupError, ValueError):
            continue
        return lambda code: code.to_bytes(1 + (code > 255)).decode(codec)
    raise ValueError(
        f"has the character set {registry}-{encoding}, which is not known; use an ISO10646 font"
    )


def _damaged(record: str, how: str) -> ValueError:
    name = record.partition("\n")[0].strip()[:40]
    return ValueError(f"is damaged: the glyph {name} {how}")
