"""Colours by hue, palettes, and fading and blending of whole pictures."""

from array import array

from backlit.checks import choice, integer, refuse
from backlit.kernels.colors import fill_gradient, from_hsv
from backlit.kernels.mixing import mix, scale

if False:  # for the type checker
    from collections.abc import Mapping, Sequence
    from typing import Any

    # A name, 0xRRGGBB colours, or WLED's: either of its lists, or its palette file's content.
    Palette = str | Sequence[Any] | Mapping[str, Any]

# All but the first two run from deep to pale, as a flame does from its tip to its heart.
_STOPS = (
    (0xFF0000, 0xFF8C00, 0xFFF000, 0x00FF00, 0x00F0E0, 0x0050FF, 0x9000FF, 0xFF00A0),
    (0x3020FF, 0xB000FF, 0xFF1080, 0xFF9000, 0xFF1080, 0x7000FF, 0x00C8FF),
    (0xA00000, 0xFF2800, 0xFF8000, 0xFFC820, 0xFFF4B0),
    (0x0010A0, 0x0050FF, 0x00B0F0, 0x30F0D0, 0xE0FFFF),
    (0x005018, 0x00A020, 0x30E020, 0xB0FF40, 0xF0FFC0),
    (0x300090, 0x9000B0, 0xFF2060, 0xFF8020, 0xFFE070),
    (0x3020FF, 0x3070FF, 0x70C0FF, 0xFFFFFF),
    (0xFF7010, 0xFFB040, 0xFFE0A0, 0xFFFFFF),
)
_WLED = 'WLED\'s stops, each a position and then red, green and blue or "RRGGBB"'
PALETTES = ("rainbow", "neon", "fire", "ocean", "forest", "sunset", "ice", "gold")


def hsv(h: int, s: int = 255, v: int = 255) -> int:
    """0xRRGGBB for a hue, saturation and value of 0 to 255. The hue goes round."""
    if (s | v) >> 8:
        integer("s", s, 0, 255)
        integer("v", v, 0, 255)
    return from_hsv(h, s, v)


def gradient(palette: "Palette", cyclic: bool = False) -> "array[int]":
    """256 colours that run through a palette, and if `cyclic`, back to its start."""
    positions, palette = split("palette", palette)
    if positions:
        return _spread(positions, palette, cyclic)  # type: ignore[arg-type]
    if isinstance(palette, str):
        palette = _STOPS[choice("palette", palette, PALETTES)]
    if not isinstance(palette, (list, tuple)) or not 0 < len(palette) <= 256:
        refuse("palette", palette, "a name, or a list of 1 to 256 colours")
    for color in palette:
        if type(color) is not int or color >> 24:
            refuse("palette", color, "colours from 0x000000 to 0xFFFFFF")
    stops = array("I", palette)
    stops.append(palette[0])
    colors = array("I", range(256))
    if cyclic:
        fill_gradient(colors, stops, len(palette), 256)
    else:
        fill_gradient(colors, stops, len(palette) - 1, 255)
    return colors


def split(where: str, palette: "Any") -> "tuple[list[int] | None, Any]":
    """WLED's positions and colours; or for any other palette, None and the palette."""
    stops = palette.get("palette") if isinstance(palette, dict) else palette
    try:
        if not isinstance(stops, (list, tuple)) or not 4 <= len(stops) <= 1024:
            refuse(where, palette, '{"palette": [...]} with ' + _WLED)
        step, positions, colors = 2 if isinstance(stops[1], str) else 4, [0], []
        if len(stops) % step:
            refuse(where, palette, "up to 256 of " + _WLED)
        for at, item in enumerate(stops):
            place = "%s[%d]" % (where, at)
            if at % step == 0:
                positions.append(integer(place + ", a position", item, positions[-1], 255))
                colors.append(0)
            elif step == 4:
                colors[-1] = colors[-1] << 8 | integer(place, item, 0, 255)
            else:  # WLED may add two digits for white, and passes over them itself
                digits = str(item).strip().lower().replace("0x", "").lstrip("#")
                if len(digits) not in (6, 8) or digits.strip("0123456789abcdef"):
                    refuse(place, item, 'a colour as "RRGGBB"')
                colors[-1] = int(digits[:6], 16)
        # Any number is a colour too, so numbers alone count only if laid out as WLED saves them.
        if stops is not palette or positions[-1] - positions[1] >= (1 if step == 2 else 255):
            return positions[1:], colors
    except ValueError:
        if stops is not palette:
            raise
    return None, palette


def _spread(positions: "list[int]", colors: "list[int]", cyclic: bool) -> "array[int]":
    """Before the first position and after the last, the colour stays as it is."""
    if cyclic and colors[0] != colors[-1]:  # the way back gets a mean span's room
        positions = [at * (len(colors) - 1) // len(colors) for at in positions] + [256]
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


def fade(buffer: "bytearray | memoryview", amount: int) -> None:
    """Darken a picture in place: 0 keeps it, and 255 makes it black."""
    scale(buffer, 256 - _weight(amount), _writable_bytes(buffer))


def blend(
    buffer: "bytearray | memoryview", other: "bytes | bytearray | memoryview", amount: int
) -> None:
    """Mix another picture into one in place: 0 keeps it, and 255 gives exactly the other."""
    count = _writable_bytes(buffer)
    if len(other) != count:
        raise ValueError("other: it has %d bytes, and buffer has %d" % (len(other), count))
    mix(buffer, other, _weight(amount), count)


def _weight(amount: int) -> int:
    return integer("amount", amount, 0, 255) + (amount >> 7)


def _writable_bytes(buffer: "bytearray | memoryview") -> int:
    if buffer:
        buffer[0] = buffer[0]  # refuses `bytes`, which viper would write to
    return len(buffer)
