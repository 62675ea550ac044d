"""Smooth noise that drifts, and changes its shape as it goes."""

from array import array

from backlit.effects._shapes import ramp, swell
from backlit.kernels.noise import add_noise, scramble, swing

_EASE = ramp(0, 17, 48, 86, 128, 170, 208, 239, 255)


class Clouds:
    def __init__(self, width: int, height: int, wide_px: float, tall_px: float, peak: int) -> None:
        """A cloud is about `wide_px` by `tall_px`, and adds up to `peak`."""
        self._view = array("H", (width, height, 0, 0, int(4096 / wide_px), int(4096 / tall_px)))
        self._seeds = array("H", map(scramble, range(256 * peak, 256 * peak + 256)))
        self._shape, self._knots = swell(peak), bytearray(256)

    def move(self, x: int, y: int) -> None:
        """Look from another place, counting 4096 to a cloud."""
        self._view[2] = x & 65535
        self._view[3] = y & 65535

    def add_to(self, picture: bytearray, time: int) -> None:
        """A cloud comes and goes in 4 to 8 thousand of `time`."""
        swing(self._knots, self._seeds, self._shape, time, 256)
        add_noise(picture, self._knots, _EASE, self._view)
