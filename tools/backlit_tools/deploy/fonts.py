"""Writes each font's module from the drawing beside it: `python -m backlit_tools.deploy.fonts`.

A drawing is paragraphs, of which the first is a comment. Each of the others has a line of
characters, and below each character its glyph. On a board, the drawing itself would take
several times the heap.
"""

from pathlib import Path

from backlit_tools import paths

_NAMED = {"space": " ", "box": "\x7f"}
_CODES = (*range(0x20, 0x80), *range(0xA0, 0x100))  # as in kernels/text.py, and so are the cells
_CELL_COLUMNS = 5
_CELLS_PER_LINE = 3
_MODULE = '''\
"""Made from {name}.txt by `python -m backlit_tools.deploy.fonts`: edit that, and not this."""

from backlit.fonts import Glyphs

height = {height}
glyphs = Glyphs(
{cells}
)
width = glyphs.width
'''


def drawings() -> list[Path]:
    return sorted(paths.LIB.glob("backlit/fonts/*.txt"))


def read(drawing: Path) -> dict[str, list[str]]:
    """Each character's rows, in which # is a lit pixel."""
    glyphs = {}
    for paragraph in drawing.read_text("utf-8-sig").strip().split("\n\n")[1:]:
        for name, *rows in zip(*map(str.split, paragraph.splitlines()), strict=True):
            glyphs[_NAMED.get(name, name)] = rows
    return glyphs | {"\N{NO-BREAK SPACE}": glyphs[" "]}


def module(drawing: Path) -> str:
    glyphs = read(drawing)
    box = glyphs[_NAMED["box"]]
    cells = [_cell(glyphs.get(chr(code), box)) for code in _CODES]
    lines = [
        '    b"' + "".join(cells[first : first + _CELLS_PER_LINE]) + '"'
        for first in range(0, len(cells), _CELLS_PER_LINE)
    ]
    return _MODULE.format(name=drawing.stem, height=len(box), cells="\n".join(lines))


def _cell(rows: list[str]) -> str:
    """The width, and then a byte for each column, with the top pixel in bit 0."""
    columns = [
        sum(1 << y for y, pixel in enumerate(column) if pixel == "#")
        for column in zip(*rows, strict=True)
    ]
    cell = bytes([len(columns), *columns]) + bytes(_CELL_COLUMNS - len(columns))
    return "".join(f"\\x{byte:02x}" for byte in cell)


if __name__ == "__main__":
    for path in drawings():
        path.with_suffix(".py").write_text(module(path), newline="\n")
