"""Falling streaks. The near ones are bright and fast, and the far ones dim and slow."""

from array import array

from backlit.colors import fade
from backlit.effects import Pattern
from backlit.kernels.noise import scramble
from backlit.kernels.strokes import streak


class Rain(Pattern):
    palette = "ice"

    def __init__(self, width: int, height: int) -> None:
        if height == 1:  # along a row as down a column
            width, height = 1, width
        super().__init__(width, height)
        self.hues = self.levels  # the brighter, the further along the palette
        self._drops = min(3 + width * 2 // 3, 40)
        self._tail_px = 3 + height // 4
        self._drop = array("I", (0, 0, 0, 255 // self._tail_px + 1))

    def paint(self, ms: int) -> None:
        fade(self.levels, 255)
        for drop in range(self._drops):
            nearness = 24 - 24 * drop // self._drops
            self._fall(scramble(drop) + (ms * (24 + nearness) & 0xFFFFFFF), 110 + 6 * nearness)

    def _fall(self, progress: int, level: int) -> None:
        """`progress` counts 65536 to a fall, each in another column."""
        drop = self._drop
        drop[0] = scramble((progress >> 16 & 255) + 256 * level) % self.width
        drop[1] = (progress >> 4 & 4095) * (self.height + self._tail_px + 1) >> 4
        drop[2] = level
        streak(self.levels, self.width, self.height, drop)
