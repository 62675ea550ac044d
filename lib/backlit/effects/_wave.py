"""Straight crests that lie across a panel at any angle."""

from array import array

from backlit.kernels.waves import add_wave, sine


class Wave:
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
