"""WLED's palettes, whose colours each have a position. Imported only for what may be one.

Its two lists are position, red, green, blue...; and position, "RRGGBB"... Its palette file is an
object with one of those as "palette".
"""

from array import array

from backlit.checks import integer, refuse

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

_FORMS = 'WLED\'s stops, each a position and then red, green and blue or "RRGGBB"'


def is_file_name(palette: str) -> bool:
    return palette.strip().lower().endswith(".json")


def read(where: str, path: str) -> object:
    from backlit import jsonfile

    try:
        content = jsonfile.read(path)
    except ValueError as error:
        raise ValueError("%s: %s" % (where, error))
    return content if isinstance(content, dict) else {"palette": content}


def split(where: str, palette: "Any") -> "tuple[list[int] | None, Any]":
    """WLED's positions and colours; or for any other palette, None and the palette."""
    if isinstance(palette, str) and is_file_name(palette):
        palette = read(where, palette)
    if isinstance(palette, dict):
        palette = palette.get("palette", palette)
    elif not (isinstance(palette, (list, tuple)) and _has_positions(palette)):
        return None, palette
    if not isinstance(palette, (list, tuple)) or len(palette) < 4:
        refuse(where, palette, '{"palette": [...]} with ' + _FORMS)
    step = 2 if isinstance(palette[1], str) else 4
    if len(palette) % step or len(palette) > 256 * step:
        refuse(where, palette, "up to 256 of " + _FORMS)
    positions: list[int] = []
    colors = []
    for at in range(0, len(palette), step):
        place = "%s[%d]" % (where, at)
        positions.append(integer(place + ", a position", palette[at], max(positions or [0]), 255))
        color = 0
        for index in range(at + 1, at + step):
            place, part = "%s[%d]" % (where, index), palette[index]
            color = _hex(place, part) if step == 2 else color << 8 | integer(place, part, 0, 255)
        colors.append(color)
    return positions, colors


def _has_positions(items: "Sequence[Any]") -> bool:
    """Any number is a colour too, so only what is laid out as WLED saves it counts."""
    if len(items) < 4:
        return False
    step = 2 if isinstance(items[1], str) else 4
    numbers = [items[at] for at in range(len(items)) if step == 4 or not at % 2]
    if not all([type(each) is int and 0 <= each <= 255 for each in numbers]):
        return False
    if step == 2:
        return numbers[0] < numbers[-1] and all([_digits(items[at]) for at in (1, 3)])
    positions = [items[at] for at in range(0, len(items), 4)]
    is_whole = len(items) % 4 == 0 and positions[0] == 0 and positions[-1] == 255
    return is_whole and positions == sorted(positions)


def _digits(color: object) -> str:
    """RRGGBB, or nothing. WLED may add two digits for white, and passes over them itself."""
    digits = color.strip().lower() if isinstance(color, str) else ""
    digits = digits[2:] if digits.startswith("0x") else digits.lstrip("#")
    return digits[:6] if len(digits) in (6, 8) and not digits.strip("0123456789abcdef") else ""


def _hex(where: str, color: object) -> int:
    if not _digits(color):
        refuse(where, color, 'a colour as "RRGGBB"')
    return int(_digits(color), 16)


def spread(positions: "list[int]", colors: "list[int]", cyclic: bool) -> "array[int]":
    """256 colours. Before the first position and after the last, the colour stays as it is."""
    if cyclic and colors[0] != colors[-1]:  # the way back gets a mean span's room
        count = len(colors)
        positions = [at * (count - 1) // count for at in positions] + [256]
        colors = colors + colors[:1]
    result = array("I", [colors[-1]] * 256)
    start, first = 0, colors[0]
    for end, last in zip(positions, colors):
        span = end - start
        for step in range(span):
            color = 0
            for shift in (16, 8, 0):
                mixed = (first >> shift & 255) * (span - step) + (last >> shift & 255) * step
                color = color << 8 | (mixed + span // 2) // span
            result[start + step] = color
        start, first = end, last
    return result
