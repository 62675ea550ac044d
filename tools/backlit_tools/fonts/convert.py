"""Makes the file that `Font` reads, from a user's BDF, TTF or OTF font."""

import string
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from backlit_tools.errors import BadInput
from backlit_tools.fonts import pages
from backlit_tools.fonts.bdf import BdfFont
from backlit_tools.fonts.letters import named, tidy
from backlit_tools.fonts.outline import OutlineFont
from backlit_tools.fonts.pages import BOX, MOST_ROWS, Glyph

LEAST_PX = 3
MOST_SOURCE_BYTES = 64 << 20
WHOLE_BYTES = 400 << 10  # leaves a Pico W room for the firmware and some clips
_ALWAYS = string.digits + " -"  # a clock's, and a missing value's
_SFNT_MAGICS = (b"\0\1\0\0", b"OTTO", b"true", b"ttcf", b"wOFF")
# Latin, Greek and Cyrillic; punctuation and currencies; kana; full-width forms.
_COMMON = (range(0x20, 0x500), range(0x2010, 0x20C0), range(0x3000, 0x3100), range(0xFF01, 0xFFA0))
# Where a font lacks a letter, another's glyph may do. A later line may build on an earlier one.
_STAND_INS = (
    *((chr(code), chr(code + 0xFEE0)) for code in range(0x21, 0x7F)),  # JIS has only wide forms
    (" ", "\N{IDEOGRAPHIC SPACE}"),
    ("-", "\N{MINUS SIGN}"),
    ("\N{NO-BREAK SPACE}", " "),
    *((letter, "'") for letter in "\u2018\u2019\u201a\u02bc"),
    *((letter, '"') for letter in "\u201c\u201d\u201e"),
    *((letter, "-") for letter in "\u2013\u2014"),
)

Source = BdfFont | OutlineFont


@dataclass(frozen=True)
class Converted:
    content: bytes
    letters: frozenset[str]
    height: int
    px: int | None = None  # unknown for a file that was converted before
    note: str | None = None  # a warning

    def __str__(self) -> str:
        size = f" at {self.px} px" if self.px else ""
        kilobytes = len(self.content) / 1024
        return f"{len(self.letters)} letters{size}, {self.height} rows, {kilobytes:.1f} kB"


def convert(
    path: Path, letters: str | None, px: int | None = None, rows: int | None = None,
    whole: bool = False,
) -> Converted:  # fmt: skip
    """`letters` is all the text that it has to show, or None for every letter of the font.

    Without `px`, a pixel font gets its own size, and another the largest that fits in `rows`.
    `whole` is for text that is not known yet: it adds as much of the font as a board has room for.
    """
    if px is not None and not LEAST_PX <= px <= MOST_ROWS:
        raise BadInput(f"px is {px}; allowed: {LEAST_PX} to {MOST_ROWS}")
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_SOURCE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MOST_SOURCE_BYTES:
        raise BadInput(f"{path} is too large; allowed: {MOST_SOURCE_BYTES >> 20} MB")
    if content.startswith(pages.file.MAGIC) or (
        path.suffix.lower() == ".font" and len(content) < 4
    ):
        if px is not None:
            raise BadInput(f"{path} is converted already, so px cannot apply; leave it out")
        return _checked(path, content)
    try:
        return _convert(_open(content), letters, px, rows, whole, path.name)
    except ValueError as error:
        raise BadInput(f"{path} {error}") from None


def _open(content: bytes) -> Source:
    if content.startswith(_SFNT_MAGICS):
        return OutlineFont(content)
    if b"STARTFONT" in content[:4096]:
        return BdfFont(content)
    if content.startswith((b"\1fcp", b"\x1f\x8b", b"PK\3\4")):
        raise ValueError("is a PCF font or an archive; unpack it, and turn PCF to BDF with pcf2bdf")
    raise ValueError("is not a BDF, TTF or OTF font" if content else "is empty")


def _convert(
    source: Source, text: str | None, px: int | None, rows: int | None, whole: bool, name: str
) -> Converted:
    offered = _offered(source)
    if not offered:
        raise ValueError("has no letters with Unicode numbers")
    asked = set(offered)
    if text is not None:  # a program's own text reaches the board untidied
        asked &= {*tidy(text), *unicodedata.normalize("NFC", text)}
    wanted = asked | offered.keys() & set(_ALWAYS)
    notes = []
    if px and len(source.sizes_px) == 1 and px not in source.sizes_px:
        notes.append(f"{name} comes only at {source.sizes_px[0]} px, so that is its size")
        px = None
    sizing = wanted | offered.keys() & set(string.ascii_letters * whole)
    px = _size(source, {offered[letter] for letter in sizing}, px, rows)
    if source.native_px and px % source.native_px:
        notes.append(
            f"{name} is a pixel font, and crisp only at multiples of {source.native_px} px"
        )
    if whole:
        if _likely_bytes(source, offered.values(), px) <= WHOLE_BYTES:
            wanted |= offered.keys()
        else:
            wanted |= {each for each in offered if any(ord(each) in codes for codes in _COMMON)}
            notes.append(
                f"{name} is over {WHOLE_BYTES >> 10} kB as a whole, so the board gets its texts' "
                "letters, Latin, Greek, Cyrillic and kana; for others, use `backlit font --letters`"
            )
    if (likely := _likely_bytes(source, map(offered.__getitem__, wanted), px)) > pages.MOST_BYTES:
        raise pages.too_large(likely)
    glyphs = {letter: source.glyph(offered[letter], px) for letter in wanted}
    if unfit := sorted(letter for letter, glyph in glyphs.items() if not glyph.is_storable):
        if text is not None and (needed := sorted(asked.intersection(unfit))):
            raise ValueError(
                f"has letters wider than {pages.MOST_COLUMNS} pixels at {px} px: {named(needed)}"
            )
        glyphs = {letter: glyph for letter, glyph in glyphs.items() if glyph.is_storable}
    top, bottom = _ink(glyphs.values(), px)
    if (height := bottom - top) > MOST_ROWS:
        raise ValueError(f"needs {height} rows at {px} px; allowed: {MOST_ROWS}")
    glyphs.setdefault(" ", Glyph(max(2, px // 3)))
    content = pages.font_file(glyphs | {BOX: _box(glyphs, px)}, height, top)
    return Converted(content, frozenset(glyphs), height, px, "; ".join(notes) or None)


def _offered(source: Source) -> dict[str, str]:
    """For each letter that can be shown, the font's letter that shows it."""
    own = {each: each for each in source.letters if unicodedata.category(each) not in ("Cc", "Cs")}
    for letter, other in _STAND_INS:
        if other in own:
            own.setdefault(letter, own[other])
    return own


def _size(source: Source, letters: Collection[str], px: int | None, rows: int | None) -> int:
    sizes = source.sizes_px
    if px and sizes and px not in sizes:
        raise ValueError(f"comes only at {', '.join(map(str, sizes))} px, not at {px}")
    if chosen := px or source.native_px or (sizes[0] if len(sizes) == 1 else None):
        return chosen
    if rows is None:
        choice = f"comes at {', '.join(map(str, sizes))} px" if sizes else "has no size of its own"
        raise ValueError(f"{choice}; give one with --px")
    sizes = sizes or list(range(LEAST_PX, min(MOST_ROWS, 2 * rows) + 1))
    for size in reversed(sizes):  # hinting can make a larger size the lower one
        if _fits(source, letters, size, rows):
            return size
    return sizes[0]


def _fits(source: Source, letters: Iterable[str], px: int, rows: int) -> bool:
    tops, bottoms = set(), set()
    for letter in letters:
        if (glyph := source.glyph(letter, px)).columns:
            tops.add(glyph.top)
            bottoms.add(glyph.bottom)
            if max(bottoms) - min(tops) > rows:
                return False
    return True


def _likely_bytes(source: Source, letters: Iterable[str], px: int) -> int:
    """From a sample, since drawing tens of thousands takes long."""
    ordered = sorted(letters)
    sample = [source.glyph(each, px) for each in ordered[:: len(ordered) // 100 + 1]]
    top, bottom = _ink(sample, px)
    return pages.likely_bytes(sample, bottom - top) * len(ordered) // max(1, len(sample))


def _ink(glyphs: Iterable[Glyph], px: int) -> tuple[int, int]:
    """The first row that any of them lights, and the one after the last."""
    inked = [glyph for glyph in glyphs if glyph.columns]
    top = min((glyph.top for glyph in inked), default=-min(px, MOST_ROWS))
    return top, max((glyph.bottom for glyph in inked), default=0)


def _box(glyphs: dict[str, Glyph], px: int) -> Glyph:
    """As tall as the digits, if the font has any."""
    digits = [glyphs[digit] for digit in string.digits if digit in glyphs and glyphs[digit].columns]
    top, bottom = _ink(digits or glyphs.values(), px)
    width = max(3, (bottom - top) * 2 // 3)
    rows = [
        "#" + ("." if top < y < bottom - 1 else "#") * (width - 2) + "#" for y in range(top, bottom)
    ]
    return replace(Glyph.drawn(rows), top=top)


def _checked(path: Path, content: bytes) -> Converted:
    """By the board's own reader, which otherwise finds a damaged page only when it needs it."""
    try:
        with closing(pages.file.FontFile(str(path))) as stored:
            letters = set()
            for number in range(stored.pages):
                stored.read_page(number)
                letters.update(pages.letters_in(stored.page, stored.height))
    except ValueError as error:
        raise BadInput(error) from None
    return Converted(content, frozenset(letters - {BOX}), stored.height)
