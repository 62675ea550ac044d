"""A chip's code for each of a pixel's levels, at the present scale, current and dithering."""

from array import array

from backlit.bind import bind
from backlit.kernels.packing import fill_table

if False:  # for the type checker
    from backlit.chips.settings import ChipSettings
    from backlit.panel.dimmer import Range
    from backlit.panel.dither import Dither


class Table:
    """Runs whose chips and colours are alike share one."""

    def __init__(
        self, chip: "ChipSettings", gain: float, current: "Range", dither: "Dither | None"
    ) -> None:
        shift = 0
        while chip.steps << shift < 32768:
            shift += 1
        self._full = int((chip.steps << shift) * gain * chip.most_duty)
        self._current, self._lights = current, int(gain > 0)
        self.dither = dither if chip.steps < 256 else None
        if chip.steps > 255:
            form = 16 + shift, chip.offset, self._lights, int(chip.big_endian)
        else:  # the table is in 256ths; without dithering the code goes in the high byte
            form = (16, 0, 0, 0) if dither else (24, 0, self._lights, 1)
        self.likeness = (self._full, current.steps, current.least) + form
        self.encoding = array("I", (0,) + form)  # as `fill_table` takes it
        self.codes = bytearray(512)
        self._whole_pulse = int((chip.offset + 1 << 36) / chip.steps / chip.most_duty)
        bind(self, "fill")

    def recode(self) -> int:
        """Follow the current and the dithering. Returns the shortest pulse, as `Hue` counts it."""
        share = self._current.share
        high = (self._full << 8) // share  # in two halves, to stay a small int
        rest = (self._full << 8) - high * share
        self.encoding[0] = (high << 8) + ((rest << 8) + share - 1) // share
        pulse = (self._whole_pulse >> 16) * share
        if self.dither is None:
            return pulse
        self.encoding[3] = self.dither.grain * self._lights
        return (pulse >> 8) * self.dither.grain

    def fill(self, scale: int, curve: "array[int]") -> None:
        fill_table(self.codes, scale, curve, self.encoding)
        if self.dither is not None:
            self.dither.coarsen(self.codes, 256)
