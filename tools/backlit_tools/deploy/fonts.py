"""Writes each font's module from the drawing beside it: `python -m backlit_tools.deploy.fonts`.

A drawing is paragraphs, of which the first is a comment. Each of the others has a line of
characters, and below each character its glyph. Characters written together share one. On a board,
the drawing itself would take several times the heap.
"""

from pathlib import Path

from backlit_tools import paths
from backlit_tools.fonts import pages

_NAMED = {"space": " \N{NO-BREAK SPACE}", "box": pages.BOX}
_BYTES_PER_LINE = 22
_MADE = (
    '"""Made from {name}.txt by `python -m backlit_tools.deploy.fonts`: edit that, not this."""\n'
)
_ALPHABET = """
page = (
{page}
)
"""
_FONT = (
    """
from backlit.fonts import Alphabets, Font

height = {height}"""
    + _ALPHABET
    + """glyphs = Font(Alphabets("{name}", height, page))
width = glyphs.width
"""
)


def drawings() -> list[Path]:
    """The fonts, such as small.txt, and their alphabets, such as small_greek.txt."""
    return sorted(paths.LIB.glob("backlit/fonts/*.txt"))


def read(drawing: Path) -> dict[str, list[str]]:
    """Each character's rows, in which # is a lit pixel."""
    glyphs: dict[str, list[str]] = {}
    for paragraph in drawing.read_text("utf-8-sig").strip().split("\n\n")[1:]:
        for name, *rows in zip(*map(str.split, paragraph.splitlines()), strict=True):
            glyphs |= dict.fromkeys(_NAMED.get(name, name), rows)
    return glyphs


def module(drawing: Path) -> str:
    glyphs = read(drawing)
    (height,) = {len(rows) for rows in glyphs.values()}
    page = pages.page({letter: pages.Glyph.drawn(rows) for letter, rows in glyphs.items()}, height)
    lines = [
        '    b"' + "".join(f"\\x{byte:02x}" for byte in page[at : at + _BYTES_PER_LINE]) + '"'
        for at in range(0, len(page), _BYTES_PER_LINE)
    ]
    form = _MADE + (_ALPHABET if "_" in drawing.stem else _FONT)
    return form.format(name=drawing.stem, height=height, page="\n".join(lines))


if __name__ == "__main__":
    for path in drawings():
        path.with_suffix(".py").write_text(module(path), newline="\n")
