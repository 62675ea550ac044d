"""Stars that flare and die away, each at its own pace."""

from array import array

from backlit.effects import Pattern
from backlit.effects._shapes import ramp
from backlit.kernels.effects import scramble, swing


class Twinkle(Pattern):
    palette = "gold"

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        self._seeds = array("H", map(scramble, range(width * height)))
        self.hues = bytearray(map(lambda seed: seed >> 3 & 255, self._seeds))
        dark = 11 if width * height < 100 else 26  # a few pixels need more of them lit
        self._flare = ramp(*(0, 255, 180, 110, 60, 25) + (0,) * dark)

    def paint(self, ms: int) -> None:
        swing(self.levels, self._seeds, self._flare, ms, len(self.levels))
