"""Falling streaks. The near ones are bright and fast, and the far ones dim and slow."""

from array import array

from backlit.colors import fade
from backlit.effects import Pattern
from backlit.kernels.effects import scramble
from backlit.kernels.marks import streak


class Rain(Pattern):
    palette = "ice"

    def __init__(self, width: int, height: int) -> None:
        if height == 1:  # along a row as down a column
            width, height = 1, width
        super().__init__(width, height)
        self.hues = self.levels  # the brighter, the further along the palette
        self._drops = min(2 + width, 32)
        self._tail_px = 3 + height // 4
        self._drop = array("I", (0, 0, 0, 255 // self._tail_px + 1))  # as `streak` takes it

    def paint(self, ms: int) -> None:
        fade(self.levels, 255)
        for number in range(self._drops):
            self._fall(number, ms)

    def _fall(self, number: int, ms: int) -> None:
        pace = 48 - 24 * number // self._drops
        progress = scramble(number) + ms * pace & 0xFFFFFF  # 65536 to a fall
        self._drop[0] = scramble(256 * number + (progress >> 16)) % self.width
        self._drop[1] = (progress >> 4 & 4095) * (self.height + self._tail_px + 1) >> 4
        self._drop[2] = 6 * pace - 33
        streak(self.levels, self.width, self.height, self._drop)
