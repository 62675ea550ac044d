"""Colours as a board file or a notice gives them."""

from backlit.checks import integer, refuse

_NAMED = {
    "white": 0xFFFFFF, "red": 0xFF0000, "orange": 0xFF8000, "yellow": 0xFFFF00, "green": 0x00FF00,
    "cyan": 0x00FFFF, "blue": 0x0000FF, "purple": 0x8000FF, "magenta": 0xFF00FF, "pink": 0xFF60A0,
    "black": 0,
}  # fmt: skip


def ink(where: str, given: object, in_color: object = True) -> int:
    """0xRRGGBB, or for a single-colour panel the brightest of the three."""
    color = given
    if isinstance(given, str):
        text = given.strip().lower()
        color = _NAMED.get(text)
        if text[:-6] in ("#", "0x") and not text[-6:].strip("0123456789abcdef"):
            color = int(text[-6:], 16)
    elif isinstance(given, (list, tuple)) and len(given) == 3:
        red, green, blue = [integer(where, part, 0, 255) for part in given]
        color = red << 16 | green << 8 | blue
    if type(color) is not int or color >> 24:
        refuse(where, given, '"#RRGGBB", [red, green, blue] or one of ' + ", ".join(sorted(_NAMED)))
    return color if in_color else max(color >> 16, color >> 8 & 255, color & 255)
