"""Four waves that cross, each turning at its own pace."""

from backlit.colors import fade
from backlit.effects import Pattern
from backlit.effects._shapes import Wave, ramp, swell
from backlit.kernels.shading import look_up


class Plasma(Pattern):
    palette = "neon"
    cyclic = True

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        size, shape = (width + height) // 2 + 8, swell(104)
        self._waves = [Wave(width, height, shape, size * n // 16) for n in (15, 12, 10, 8)]
        self._tide = Wave(width, height, bytes(range(256)), 3 * size)
        self._ridges = ramp(255, 225, 165, 95, 35, 95, 165, 225, 255)

    def paint(self, ms: int) -> None:
        fade(self.hues, 255)
        self._roll(0, ms, 7 * ms)
        self._roll(1, 15000 - (3 * ms >> 2), 11 * ms)
        self._roll(2, 25000 + (ms >> 1), -9 * ms)
        self._roll(3, 40000 - (5 * ms >> 2), 13 * ms)
        look_up(self.levels, self.hues, self._ridges, len(self.hues))
        self._tide.add_to(self.hues, 5 * ms)  # which moves the colours through the ridges

    def _roll(self, wave: int, angle: int, phase: int) -> None:
        self._waves[wave].turn(angle)
        self._waves[wave].add_to(self.hues, phase)
