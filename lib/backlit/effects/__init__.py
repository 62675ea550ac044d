"""Moving pictures that run by the clock. An effect's own module is loaded when it is asked for."""

from time import ticks_diff

from micropython import const

from backlit.checks import integer, number, refuse

if False:  # for the type checker
    from backlit.colors import Palette
    from backlit.panel import Panel
    from backlit.protocols import Ticks

NAMES = ("fire", "plasma", "rainbow", "noise", "rain", "twinkle", "comet", "life")

_LAST_MS = const(0xFFFFFF)  # so that 63 times a pattern's time is still a small integer
_LONGEST_PAUSE_MS = const(3_600_000)


class Pattern:
    """What an effect shows: for each pixel, row by row, a place in the palette and a brightness."""

    palette: "Palette" = "rainbow"
    grey_palette: "Palette" = (0xFFFFFF,)
    cyclic = False  # whether hue 255 leads back into hue 0

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.hues = bytearray(width * height)
        self.levels = bytearray(b"\xff" * (width * height))

    def paint(self, ms: int) -> None:
        """Set `hues` and `levels` for a time that starts at 0, and again after 2 ** 24 ms."""
        raise NotImplementedError("a Pattern needs a paint(self, ms)")


class Effect:
    def __init__(
        self,
        panel: "Panel",
        name: "str | type[Pattern]",
        palette: "Palette | None" = None,
        speed: float = 1,
        start_ms: int = 0,
    ) -> None:
        """`start_ms` is the pattern's time at the first `draw`."""
        # Not at the top, since a board file's check needs only the names.
        from backlit.colors import gradient
        from backlit.kernels.shading import shade_color, shade_grey

        self._rate = int(number("speed", speed, 0.01, 100) * 1024 + 0.5)
        kind = name if isinstance(name, type) and issubclass(name, Pattern) else _bundled(name)
        self._pattern = pattern = kind(panel.width, panel.height)
        if palette is None:
            palette = pattern.palette if panel.color else pattern.grey_palette
        self._colors = gradient(palette, pattern.cyclic)
        self._shade = shade_color if panel.color else shade_grey
        self._pixels, self._count = panel.buffer, panel.width * panel.height
        self._drawn_at: Ticks | None = None
        self._ms = integer("start_ms", start_ms, 0, 0x3FFFFFFF) & _LAST_MS
        self._fraction = 0  # which counts 1024 to a millisecond

    def draw(self, ticks_ms: "Ticks") -> None:
        """Write every pixel of the panel. The effect's time starts at the first call."""
        if self._drawn_at is not None:
            self._advance(ticks_diff(ticks_ms, self._drawn_at))
        self._drawn_at = ticks_ms
        pattern = self._pattern
        pattern.paint(self._ms)
        if len(pattern.hues) != self._count or len(pattern.levels) != self._count:
            raise ValueError("a Pattern's hues and levels must keep a byte for each pixel")
        self._shade(self._pixels, pattern.hues, pattern.levels, self._colors, self._count)

    def _advance(self, elapsed_ms: int) -> None:
        if not 0 <= elapsed_ms <= _LONGEST_PAUSE_MS:  # after days, ticks seem to have run back
            return
        # In two parts, since the whole product could be a long integer, on the heap.
        fine = (elapsed_ms & 1023) * self._rate + self._fraction
        self._ms = self._ms + (elapsed_ms >> 10) * self._rate + (fine >> 10) & _LAST_MS
        self._fraction = fine & 1023


def _bundled(name: object) -> "type[Pattern]":
    if not isinstance(name, str) or name not in NAMES:
        refuse("effect", name, "one of " + ", ".join(NAMES))
    module = __import__("backlit.effects." + name, None, None, ("",))
    return getattr(module, name[0].upper() + name[1:])
