"""Flames: two layers of noise rise through air that is hot below and cold above."""

from backlit.colors import blend
from backlit.effects import Pattern
from backlit.effects._shapes import Clouds, ramp
from backlit.kernels.shading import look_up


class Fire(Pattern):
    palette = "fire"
    grey_palette = (0x303030, 0x909090, 0xFFFFFF)

    def __init__(self, width: int, height: int) -> None:
        if height == 1:  # a row burns as a column does, from its far end
            width, height = 1, width
        super().__init__(width, height)
        self._air = b"".join([bytes([125 * (y + 1) // height]) * width for y in range(height)])
        wide_px = min(1.3 + height / 10, 6)
        self._tongues = Clouds(width, height, wide_px, 1 + height / 2.6, 85)
        self._flicker = Clouds(width, height, wide_px / 1.6, 1 + height / 7, 45)
        self._heat = ramp(0, 0, 0, 0, 10, 60, 125, 200, 255, 255)
        self._light = ramp(0, 0, 0, 0, 0, 150, 255, 255, 255, 255, 255, 255, 255)

    def paint(self, ms: int) -> None:
        hues = self.hues
        blend(hues, self._air, 255)
        self._tongues.move(ms >> 1, 9 * ms)
        self._tongues.add_to(hues, 2 * ms)
        self._flicker.move(-ms, 26 * ms)
        self._flicker.add_to(hues, 4 * ms)
        look_up(self.levels, hues, self._light, len(hues))
        look_up(hues, hues, self._heat, len(hues))
