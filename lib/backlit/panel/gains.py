"""A panel's `gains`: a factor for each LED, from a list or a file. Imported only if given."""

from array import array

from backlit.checks import number, refuse

if False:  # for the type checker
    from typing import Any


def load(gains: "Any", width: int, height: int) -> "Any":
    """One flat list, from a file's name, a list of rows, or a flat list."""
    if isinstance(gains, str):
        gains = _read(gains)
    if isinstance(gains, dict):
        gains = gains.get("gains", gains)
    if not isinstance(gains, (list, tuple, array)):
        refuse("gains", gains, "a list of factors from 0 to 1, or the name of a CSV or JSON file")
    if not (len(gains) and all(isinstance(row, (list, tuple)) for row in gains)):
        return gains
    lengths = {len(row) for row in gains}
    if len(gains) > 1 and lengths != {1}:  # one row or one column is a flat list
        if len(gains) != height:
            refuse("gains' rows", len(gains), "%d, the panel's height" % height)
        for index, row in enumerate(gains):
            if len(row) != width:
                refuse("gains' row %d" % (index + 1), row, "%d factors, not %d" % (width, len(row)))
    return [gain for row in gains for gain in row]


def _read(path: str) -> object:
    """Plain JSON, or rows of plain numbers with commas between them."""
    from backlit import jsonfile

    try:
        data = jsonfile.read_bytes(path)
    except ValueError as error:
        raise ValueError("gains: %s" % error)
    try:
        text = data.decode().strip()
        if text[:1] in "[{":
            gains = jsonfile.parse(text)
        else:
            gains = [jsonfile.parse("[%s]" % line) for line in text.split("\n") if line.strip()]
        # Text may be a percentage, and a number above 1 the end of 0,95 or a label.
        factors = gains["gains"] if isinstance(gains, dict) else gains
        if all(0 <= gain <= 1 for row in factors for gain in (row if type(row) is list else [row])):
            return gains
    except (ValueError, TypeError, KeyError):
        pass
    message = (
        "gains: %s is no plain table of factors from 0 to 1; `backlit convert` makes one of it"
    )
    raise ValueError(message % path)


def table(gains: object, width: int, height: int, depth: int) -> "array[int]":
    """In 32768ths, for each byte of the panel's buffer."""
    factors = load(gains, width, height)
    if len(factors) != width * height:
        refuse("gains' length", len(factors), "%d, one for each pixel" % (width * height))
    result = array("H", range(len(factors) * depth))
    for pixel, factor in enumerate(factors):
        if type(factor) not in (int, float) or not 0 <= factor <= 1:
            number("gains at x %d, y %d" % (pixel % width, pixel // width), factor, 0, 1)
        for color in range(depth):
            result[pixel * depth + color] = int(factor * 32768 + 0.5) or int(factor > 0)
    return result
