"""The whole palette in bands, which roll by and sway."""

from backlit.colors import fade
from backlit.effects import Pattern
from backlit.effects._shapes import Wave
from backlit.kernels.effects import sine


class Rainbow(Pattern):
    grey_palette = (0x181818, 0x585858, 0xFFFFFF, 0xB0B0B0, 0x181818, 0x909090)
    cyclic = True

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        self._bands = Wave(width, height, bytes(range(256)), max(width, height) + 6)

    def paint(self, ms: int) -> None:
        fade(self.hues, 255)
        self._bands.turn(8192 + sine(3 * ms))  # the diagonal, and a 16th of a turn to each side
        self._bands.add_to(self.hues, -13 * ms)
