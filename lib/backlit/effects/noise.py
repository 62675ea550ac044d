"""Slow clouds, with finer ones drifting across them."""

from backlit.colors import fade
from backlit.effects import Pattern
from backlit.effects._shapes import Clouds, ramp
from backlit.kernels.shading import look_up


class Noise(Pattern):
    palette = "ocean"
    grey_palette = (0x606060, 0x808080, 0xFFFFFF, 0xFFFFFF)

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        size_px = 3 + (width + height) / 11
        self._large = Clouds(width, height, size_px, size_px, 180)
        self._small = Clouds(width, height, size_px / 2.1, size_px / 2.1, 75)
        self._light = ramp(50, 60, 100, 160, 215, 245, 255, 255)

    def paint(self, ms: int) -> None:
        fade(self.hues, 255)
        self._large.move(ms, ms >> 1)
        self._large.add_to(self.hues, ms >> 1)
        self._small.move(-2 * ms, ms)
        self._small.add_to(self.hues, ms)
        look_up(self.levels, self.hues, self._light, len(self.hues))
