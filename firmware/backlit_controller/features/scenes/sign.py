"""Lettering with its icon, over whatever is behind. It stands if it fits, and scrolls if not."""

import time

import framebuf
from micropython import const

from backlit.kernels.layers import outline, stamp
from backlit.kernels.mixing import scale
from backlit_controller.features.scenes import close
from backlit_controller.features.scenes.lines import Lines

if False:  # for the type checker
    from typing import Any

    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Scene, Section

_USUAL_SPEED = const(20)
_USUAL_BEHIND = 0.1  # of its full light
_LEAST_WINDOW = const(10)  # columns in which a moving text can be read


class _Mask(framebuf.FrameBuffer):
    """A level for each pixel. Fonts draw on it as on a single-colour panel."""

    def __init__(self, width: int, height: int) -> None:
        buffer = bytearray(width * height)
        super().__init__(buffer, width, height, framebuf.GS8)
        self.buffer, self.width, self.height, self.color = buffer, width, height, None


class Sign:
    def __init__(
        self, panel: "Panel", entry: "Section", words: "Any", behind: "Scene | None" = None
    ) -> None:
        """`words` is a text, or has `news()`, which gives the text whenever it may have changed."""
        self._panel, self._pixels, self._behind = panel, panel.buffer, behind
        self._mask = _Mask(panel.width, panel.height)
        self._color, self._depth = entry["color"], 3 if panel.color else 1
        if behind:
            share = entry["behind"].get("brightness", _USUAL_BEHIND)
            self._behind_weight = round(256 * share ** (1 / panel.packer.panel.gamma))
        self._pixels_in_100_s = round(
            100 * entry.get("speed", _USUAL_SPEED * entry.get("scale", 1))
        )
        self.icon: Any = None
        self.face: Any = None
        self._words = None if isinstance(words, str) else words
        self._sample = self._words and words.sample
        self._text = words.news() if self._words else words
        self.next_text: str | None = None
        self.is_crossing = False  # a text is on its way across
        self._drawn_ms: Ticks | None = None
        self._painted_x: int | None = None  # where the mask has what scrolls
        self._passed_ms = 0
        try:
            if "icon" in entry:
                from backlit_controller.features.scenes.icon import Icon

                self.icon = Icon(panel, entry["icon"])
            if entry.get("font") == "digits":
                from backlit_controller.features.scenes.digits import Digits

                self.face = Digits()
            else:
                self.face = Lines(entry)
            self._arrange()
        except Exception:
            self.close()
            raise

    def draw(self, now_ms: "Ticks") -> None:
        text = self._words.news() if self._words else self.next_text
        if text is not None and text != self._text:
            self._rewrite(text)
        x = self._advance(now_ms) if self.scrolls else 0
        mask, pixels = self._mask, self._pixels
        if x != self._painted_x:
            self._paint(x)
        if self._behind is None:
            self._panel.fill(0)
        else:
            self._behind.draw(now_ms)
            scale(pixels, self._behind_weight, len(pixels))
        stamp(mask.buffer, pixels, len(mask.buffer), self._depth, self._color)
        if self.icon is not None:
            self.icon.draw(now_ms, x if self._lead else self._icon_x, self._icon_y)

    def stop(self) -> None:
        """Start no further pass."""
        self._pixels_in_100_s = 0

    def close(self) -> None:
        close(self._behind)
        close(self.icon)
        close(self.face)

    def _rewrite(self, text: str) -> None:
        """What still fits keeps its font and place."""
        face, height = self.face, self.face.height
        self._text, self._painted_x = text, None
        if self._sample or not self.scrolls:
            face.write(text)
        if not self._sample and (self.scrolls or face.width > self._room or face.height != height):
            self._arrange()

    def _arrange(self) -> None:
        face, icon, mask = self.face, self.icon, self._mask
        text = self._sample or self._text
        left, top, self._lead = self._corner(text) if icon else (0, 0, 0)
        self._left, self._room = left, mask.width - left
        face.fit(text, self._room, mask.height - top)
        face.write(self._text)
        self._top = top + (mask.height - top - face.height) // 2
        if icon:
            self._icon_x = (mask.width - icon.width) // 2 if top else 0
            self._icon_y = self._top - top if top else (mask.height - icon.height) // 2
        self.scrolls = bool(self._lead) or face.width > self._room
        self.is_crossing, self._painted_x = self.scrolls, None
        if not self.scrolls:
            self._passed_ms, self._drawn_ms = 0, None

    def _corner(self, text: str) -> "tuple[int, int, int]":
        """The text's left and top, beside or below the icon; or else how far it follows that."""
        face, icon, width, height = self.face, self.icon, self._mask.width, self._mask.height
        for gap in (1, 0):
            left, top = icon.width + gap, icon.height + gap
            beside, below = (
                face.fit(text, width - left, height),
                face.fit(text, width, height - top),
            )
            if max(beside, below) > 0:
                return (left, 0, 0) if 3 * beside > 2 * below else (0, top, 0)
        if self._sample and face.fit(text, width, height) > 0:  # a clock had better stand still
            icon.close()
            self.icon = None
            return 0, 0, 0
        if width - left > max(_LEAST_WINDOW, width // 2 - 2):
            return left + 1, 0, 0
        if below == 0:
            return 0, top + (face.fit(text, width, height - top - 1) == 0), 0
        return 0, 0, left + 1

    def _advance(self, now_ms: "Ticks") -> int:
        """The x of what scrolls. A pass starts just off the right edge."""
        if self._drawn_ms is not None:
            self._passed_ms += time.ticks_diff(now_ms, self._drawn_ms)
        self._drawn_ms = now_ms
        # Whole seconds apart from the rest, or the product would outgrow a small int and allocate.
        passed_ms, speed = self._passed_ms, self._pixels_in_100_s
        moved = (passed_ms // 1000 * speed + passed_ms % 1000 * speed // 1000) // 100
        self.is_crossing = moved < self._room + self._lead + self.face.width
        if not self.is_crossing:
            self._passed_ms = moved = 0
        return self._mask.width - moved

    def _paint(self, x: int) -> None:
        mask, self._painted_x = self._mask, x
        mask.fill(0)
        room = -1 if self._lead else self._room
        self.face.paint(mask, self._left, self._top, room, x + self._lead)
        mask.fill_rect(0, 0, self._left, mask.height, 0)
        if self._behind is not None:
            outline(mask.buffer, mask.width, mask.height)
