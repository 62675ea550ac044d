"""A small picture or animation, which lets what is behind it show through."""

from array import array

from backlit.clip import Reel
from backlit.kernels.icons import overlay

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Ticks


class Icon:
    def __init__(self, panel: "Panel", path: str) -> None:
        self._reel = reel = Reel(path)
        self.width, self.height, self.close = reel.width, reel.height, reel.close
        depth = 3 if panel.color else 1
        if reel.depth != depth + 1 or reel.height > panel.height:
            reel.close()
            raise ValueError("%s is no icon for this panel; deploy again" % path)
        self._pixels = panel.buffer
        self._shape = array("H", (reel.width, reel.height, panel.width, depth))

    def draw(self, now_ms: "Ticks", x: int, y: int) -> None:
        """It may hang over the panel's left or right edge."""
        if 0 <= y <= len(self._pixels) // (self._shape[2] * self._shape[3]) - self.height:
            overlay(self._reel.frame(now_ms), self._pixels, self._shape, x, y)
