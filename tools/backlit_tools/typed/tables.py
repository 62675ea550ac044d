"""Reads a panel's `map` and `gains`, from JSON or from a table as a spreadsheet saves it.

What is no number stays as text, for the checker to refuse by its place.
"""

import csv
import re
from pathlib import Path
from typing import Any

from backlit.panel import layout
from backlit_tools.typed import syntax, values

Size = tuple[int, int]  # width and height

KEYS = ("width", "height", "map", "gaps", "gains")
# A spreadsheet's error, such as #DIV/0! or #N/A in any language, is a cell and no comment.
_COMMENT = re.compile(r"""(//|#(?!NV\b|[^a-z\s,;|"']*[!?/][^a-z\s,;|"']*(?:[\s,;|"']|$))).*""")
# Excel's first line, a code fence, or the rule under a Markdown table's heading.
_MARKUP = re.compile(r"sep=.*|```.*|[-|: ]*---[-|: ]*", re.IGNORECASE)


def read(path: Path, size: Size | None = None) -> Any:
    """A file of either kind. Without the panel's size, fewer labels are known as such."""
    text = syntax.read_text(path)
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("[", "{")):
        return tidy(syntax.parse(text, str(path)))
    return _without_labels([[_number(cell) for cell in row] for row in _rows(text)], size)


def tidy(content: Any) -> Any:
    if isinstance(content, list):
        return [tidy(item) for item in content]
    if isinstance(content, dict):
        # Of two spellings, the one that WLED reads wins. Its other keys are at most a name.
        members = {key.strip().lower(): value for key, value in content.items()} | content
        names = {key: value for key, value in content.items() if type(value) is str}
        return names | {key: tidy(members[key]) for key in KEYS if key in members}
    return _number(content) if isinstance(content, str) else content


def read_map(path: Path) -> Any:
    if path.suffix.lower() in (".csv", ".tsv"):
        raise ValueError(f'{path} is a table; write a map as JSON: {{"map": [0, 1, 2, ...]}}')
    return layout.map_of_file(tidy(syntax.read(path)))


def _number(cell: str) -> object:
    found = values.quantity(cell.replace(",", "."), "")  # neither a factor nor an LED has thousands
    if not found or found[1] not in ("", "%"):
        return str(cell)
    return values.plain(found[0] / (100 if found[1] else 1))


def _rows(text: str) -> list[list[str]]:
    lines = [_COMMENT.sub("", line).rstrip() for line in text.splitlines()]
    lines = [re.sub("[ \xa0\u202f]%", "%", line) for line in lines if not _MARKUP.fullmatch(line)]
    separator = _separator(lines)
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    rows = []
    for line in lines:  # each on its own, so that a stray quote cannot swallow the rest
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip().strip("'") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(cells)
    return rows


def _separator(lines: list[str]) -> str:
    """Beside any other separator, a comma is a decimal one."""
    bare = "\n".join(re.sub('"[^"]*"', "", line.strip()) for line in lines)
    for separator in ";\t|":
        if separator in bare and not (separator == "\t" and ",\t" in bare):
            return separator
    # In 0,95 the comma is a decimal one, since 95 is no factor.
    is_decimal = re.search(r"(?<!\S)\d+,(?![01](?!\S))\d", bare)
    return "," if "," in bare and (not is_decimal or re.search(r"\.|,\S*,", bare)) else " "


def _without_labels(rows: list[list[object]], size: Size | None) -> list[list[object]]:
    """Spreadsheets and pandas put a title and a heading above a table, and a label before a row."""

    def fits() -> bool:
        """Then any text stands in a factor's place."""
        if size is None:
            return False
        width, height = size
        shapes = [width] * height, [1] * width * height, [width * height]
        return [len(row) for row in rows] in shapes

    has_corner = False  # an empty one, as above a column of labels
    while len(rows) > 1 and not fits() and _are_labels(rows[0], size and len(rows) > size[1]):
        has_corner, rows = rows[0][0] == "", rows[1:]
    is_wide = len(rows[0]) == size[0] + 1 if rows and size else has_corner or None
    if rows and not fits() and _are_labels([row[0] for row in rows], is_wide):
        rows = [row[1:] for row in rows]
    return rows


def _are_labels(cells: list[object], is_surplus: bool | None) -> bool:
    """Text, or a count. But 0, 1 may be factors, unless the table has a line too many."""
    filled = [cell for cell in cells if cell != ""]
    if all(isinstance(cell, str) for cell in filled):
        return True
    if isinstance(filled[0], str):  # the corner
        filled = filled[1:]
    counts = filled in (list(range(len(filled))), list(range(1, len(filled) + 1)))
    return counts and len(filled) > 1 and (2 in filled if is_surplus is None else is_surplus)
