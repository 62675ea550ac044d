"""What the effects are made of: curves of 256 bytes, waves and clouds."""

from array import array

from backlit.colors import gradient
from backlit.kernels.effects import add_noise, add_wave, scramble, sine, swing


def ramp(*levels: int) -> bytes:
    """Straight lines through evenly spaced levels."""
    greys = gradient([level * 0x010101 for level in levels])  # bare levels could be WLED's stops
    return bytes([grey & 255 for grey in greys])


def swell(peak: int) -> bytes:
    """One period of a sine, from 0 up to `peak` and back."""
    return bytes([(sine(256 * place - 16384) + 4096) * peak >> 13 for place in range(256)])


_EASE = ramp(0, 17, 48, 86, 128, 170, 208, 239, 255)


class Wave:
    """Straight crests that lie across a panel at any angle."""

    def __init__(self, width: int, height: int, shape: bytes, length_px: int) -> None:
        """`shape` is one period, in 256 bytes."""
        self._shape, self._step = shape, 65536 // length_px
        self._wave = array("H", (width, height, 0, 0))

    def turn(self, angle: int) -> None:
        """An angle, like a phase, counts 65536 to a turn."""
        self._wave[2] = sine(angle + 16384) * self._step >> 12 & 65535
        self._wave[3] = sine(angle) * self._step >> 12 & 65535

    def add_to(self, picture: bytearray, phase: int) -> None:
        add_wave(picture, phase, self._shape, self._wave)


class Clouds:
    """Smooth noise that drifts, and changes its shape as it goes."""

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
