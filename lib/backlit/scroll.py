"""A line of text that crosses the panel from right to left, again and again."""

import time

from backlit.checks import integer, number, refuse

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Font, Ticks


class Scroll:
    def __init__(
        self, panel: "Panel", text: str, *, font: "Font | None" = None, color: object = None,
        speed: float = 20, y: "int | None" = None,
    ) -> None:  # fmt: skip
        """`speed` is in pixels a second. Without a `font`, the text is in framebuf's 8 x 8."""
        if not isinstance(text, str):
            refuse("text", text, "a string")
        top = 0
        if font is None:
            self._line, width, height = None, 8 * len(text), 8
        elif hasattr(font, "glyphs"):
            self._line = font.glyphs.line(text)
            width, height = self._line.width, font.height
            if height > panel.height:  # a user's font may have rows that this text leaves empty
                top, height = self._line.top, self._line.rows
        else:
            refuse("font", font, "one from backlit.fonts")
        self._panel, self._text = panel, text
        self._color = panel.packer.panel.ink(color)
        self._y = (
            (panel.height - height) // 2 - top if y is None else integer("y", y, -32767, 32767)
        )
        self._pixels_in_100_s = round(100 * number("speed", speed, 0.1, 1000))
        self.duration_ms = -(-(panel.width + width) * 100_000 // self._pixels_in_100_s)
        self._last_ms: Ticks | None = None
        self._passed_ms = 0

    def draw(self, ticks_ms: "Ticks") -> None:
        """Clear the panel and draw the text. The first call starts it just off the right edge."""
        if self._last_ms is not None:
            passed_ms = self._passed_ms + time.ticks_diff(ticks_ms, self._last_ms)
            self._passed_ms = passed_ms % self.duration_ms
        self._last_ms = ticks_ms
        panel = self._panel
        panel.fill(0)
        x = panel.width - self._moved()
        if self._line:
            self._line.draw(panel, x, self._y, self._color)
        else:
            panel.text(self._text, x, self._y, self._color)

    def _moved(self) -> int:
        # Whole seconds apart from the rest, or the product would outgrow a small int and allocate.
        passed_ms, speed = self._passed_ms, self._pixels_in_100_s
        return (passed_ms // 1000 * speed + passed_ms % 1000 * speed // 1000) // 100
