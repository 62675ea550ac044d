"""Reads gains from a JSON file, or from a table as a spreadsheet or a person saves it."""

from backlit import _typed_number, jsonfile

if False:  # for the type checker
    from typing import Any


def read(path: str, width: int, height: int) -> object:
    """A list, or a list of rows. What is no number stays as it is, to be refused by its place."""
    try:
        text = jsonfile.utf8(path)
        if path.lower().endswith(".json") or text.lstrip()[:1] in (b"[", b"{"):
            return _numbers(_unwrapped(jsonfile.read(path)))
    except ValueError as error:
        raise ValueError("gains: %s" % error)
    # Only headings and notes can hold other letters, in whatever encoding.
    text = text.replace(b"\xc2\xa0", b" ")
    rows = _rows(bytes([32 if byte == 0xA0 else min(byte, 126) for byte in text]).decode())
    return _without_labels([[_factor(cell) for cell in row] for row in rows], width, height)


def _unwrapped(content: "Any") -> object:
    if isinstance(content, dict):
        for key, value in content.items():
            if key.strip().lower() == "gains":
                return value
    return content


def _numbers(value: object) -> object:
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    value = value.decode() if isinstance(value, bytes) else value
    return _factor(value) if isinstance(value, str) else value


def _factor(cell: str) -> object:
    digits, unit = _typed_number.split(cell.replace(",", "."))  # no factor has thousands
    found = _typed_number.value("gains", digits, -2 * (unit == "%")) if unit in ("", "%") else None
    return cell if found is None else found


def _without_comment(line: str) -> str:
    """A spreadsheet's error, such as #DIV/0! or #N/A in any language, is a cell and no comment."""
    kept, *parts = line.split("//")[0].split("#")
    for part in parts:
        word = part
        for end in " \t,;|\"'":
            word = word.split(end)[0]
        if word != word.upper() or not (word == "NV" or any(mark in word for mark in "!?/")):
            break
        kept += "#" + part
    return kept.rstrip()


def _is_markup(line: str) -> bool:
    """Excel's first line, a code fence, or the rule under a Markdown table's heading."""
    is_rule = "---" in line and not line.strip("-|: ")
    return is_rule or line[:4].lower() == "sep=" or line.startswith("```")


def _rows(text: str) -> "list[list[str]]":
    lines = [_without_comment(line) for line in text.split("\n")]
    lines = [line for line in lines if line and not _is_markup(line)]
    rows = []
    separator = _separator(lines)
    for line in lines:
        cells = [cell.strip(" \t'") for cell in _cells(line, separator)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(cells)
    return rows


def _separator(lines: "list[str]") -> "str | None":
    """None is white space. Beside any other separator, a comma is a decimal one."""
    bare = "\n".join(["".join(line.strip().split('"')[::2]) for line in lines])
    for separator in ";\t|":
        if separator in bare and not (separator == "\t" and ",\t" in bare):
            return separator
    # In 0,95 the comma is a decimal one, since 95 is no factor.
    words = [word.split(",") for word in bare.split()]
    decimal = all(len(word) <= 2 for word in words) and "." not in bare
    decimal = decimal and any(_is_decimal(*word) for word in words if len(word) == 2)
    return "," if "," in bare and not decimal else None


def _is_decimal(whole: str, fraction: str) -> bool:
    return whole.isdigit() and fraction[:1].isdigit() and fraction not in ("0", "1")


def _cells(line: str, separator: "str | None") -> "list[str]":
    parts = line.replace(" %", "%").split('"')
    for index in range(1, len(parts), 2):  # inside quotes
        parts[index] = parts[index].replace(",", ".").replace(" ", "")
    return "".join(parts).split(separator)


def _without_labels(rows: "list[list[object]]", width: int, height: int) -> "list[list[object]]":
    """Spreadsheets and pandas put a heading above a table, and a label before each row."""
    if [len(row) for row in rows] in ([width] * height, [1] * width * height, [width * height]):
        return rows  # any text stands in a factor's place
    heading = [cell for cell in rows[0] if cell != ""] if rows else []
    numbered = len(rows) == height + 1 and _counts(heading)
    if numbered or all(isinstance(cell, str) for cell in heading):
        rows = rows[1:]
    if len(rows) == height and all(len(row) == width + 1 for row in rows):
        first = [row[0] for row in rows]
        if _counts(first) or all(isinstance(cell, str) for cell in first):
            rows = [row[1:] for row in rows]
    return rows


def _counts(cells: "list[object]") -> bool:
    return len(cells) > 1 and cells in (list(range(len(cells))), list(range(1, len(cells) + 1)))
