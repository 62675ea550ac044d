"""Colours by hue, palettes, and fading and blending of whole pictures."""

from array import array

from backlit.checks import choice, integer, refuse
from backlit.kernels.colors import fill_gradient, from_hsv, mix, scale

if False:  # for the type checker
    from collections.abc import Mapping, Sequence
    from typing import Any

    # A name, 0xRRGGBB colours, or WLED's: either of its lists, its file's name, or that's content.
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
PALETTES = ("rainbow", "neon", "fire", "ocean", "forest", "sunset", "ice", "gold")


def hsv(h: int, s: int = 255, v: int = 255) -> int:
    """0xRRGGBB for a hue, saturation and value of 0 to 255. The hue goes round."""
    if (s | v) >> 8:
        integer("s", s, 0, 255)
        integer("v", v, 0, 255)
    return from_hsv(h, s, v)


def gradient(palette: "Palette", cyclic: bool = False) -> "array[int]":
    """256 colours that run through a palette, and if `cyclic`, back to its start."""
    if not _is_plain(palette):
        from backlit._palette import split, spread

        positions, palette = split("palette", palette)
        if positions:
            return spread(positions, palette, cyclic)  # type: ignore[arg-type]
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


def _is_plain(palette: object) -> bool:
    """Whether it is surely none of WLED's, whose reader would take heap."""
    if isinstance(palette, (list, tuple)):
        return len(palette) < 4 or any([type(each) is int and each > 255 for each in palette])
    return palette in PALETTES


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
