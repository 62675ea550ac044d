"""A line of text as a scene. It stands in the middle if it fits, and scrolls if not."""

from backlit.scroll import Scroll
from backlit_controller import load_module

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Scene, Section


def line(text: str, entry: "Section", panel: "Panel") -> "Scene":
    font = load_module("backlit.fonts." + entry["font"])
    if font.width(text) <= panel.width:
        return _Still(panel, text, font, entry["color"])
    return Scroll(panel, text, font=font, color=entry["color"], speed=entry.get("speed", 20))


class _Still:
    def __init__(self, panel: "Panel", text: str, font: "Any", color: int) -> None:
        self._panel, self._text, self._font, self._color = panel, text, font, color
        self._x = (panel.width - font.width(text)) // 2
        self._y = (panel.height - font.height) // 2

    def draw(self, now_ms: "Ticks") -> None:
        self._panel.fill(0)
        self._panel.text(self._text, self._x, self._y, self._color, font=self._font)
