"""Frames made of 16-bit linear levels, which no table of 256 could carry. Imported if needed."""

import sys
from array import array

from micropython import const

from backlit import bind
from backlit.kernels import levels as kernels
from backlit.panel.runs import WordRun

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.panel.color import Stripe
    from backlit.panel.runs import AnyRun
    from backlit.panel.scattered import Run

if 4 <= getattr(sys.implementation, "_mpy", 0) >> 10 & 15 <= 8:  # it runs Thumb code
    from backlit.ports import rp2_kernels as quickest
else:
    quickest = kernels  # type: ignore[misc]

# LEDs without a pixel read the level after the last, a zero. Kernels work in fours.
_SPARE = const(4)
# In the `coding` of `kernels.encode`.
_SCALE = const(0)
_GAIN = const(1)


def _in_256ths(light: int, full: int) -> int:
    """From a sum of levels. Rounded up."""
    return light + light // full * (65536 - full) + 271 >> 8


class Part:
    """One run's share of the levels."""

    def __init__(self, run: "AnyRun", levels: bytearray, full: int, lifts: bool) -> None:
        self.run, self._levels, self._full, self._lifts = run, levels, full, lifts
        self._sources, self._count = run.sources, run.count
        self._coding = array("I", range(10))

    def light(self) -> int:
        light = kernels.sum_levels(self._sources, 0, self._levels, self._count)
        return _in_256ths(light, self._full)

    def _tune(self, start: int) -> None:
        """A level under the shortest pulse gets that pulse or none, whichever is nearer; or, if it
        `lifts`, always the pulse.
        """
        coding, encoding = self._coding, self.run.encoding
        coding[2], coding[3] = 65536 - self._full, encoding[1]
        coding[4], coding[5] = encoding[2] << encoding[1], encoding[2] + encoding[3] << encoding[1]
        coding[6] = 0 if self._lifts else coding[5] >> 1
        coding[7], coding[8], coding[9] = encoding[4], start, self._count


class _Words(Part):
    run: WordRun

    def __init__(self, run: WordRun, levels: bytearray, full: int, lifts: bool) -> None:
        super().__init__(run, levels, full, lifts)
        self._encode = (quickest if run.chip.settings.big_endian else kernels).encode
        self._encoding: object = None
        bind(self, "pack")

    def pack(self, scale: int) -> None:
        run, coding = self.run, self._coding
        if run.encoding is not self._encoding:
            self._encoding = run.encoding
            self._tune(run.start)
        coding[_SCALE], coding[_GAIN] = scale, run.encoding[0]
        self._encode(run.swap_frames(), self._sources, self._levels, coding)


class _Scattered(Part):
    run: "Run | Stripe"

    def __init__(self, run: "Run | Stripe", levels: bytearray, full: int, lifts: bool) -> None:
        super().__init__(run, levels, full, lifts)
        self._sources = run.sources + array("H", [len(levels) // 2 - _SPARE] * (-run.count % 4))
        self._count = len(self._sources)
        self._codes, self._slots = bytearray(2 * self._count), run.slots

    def pack(self, scale: int) -> None:
        self._tune(0)  # dithering changes the shortest pulse
        self._coding[_SCALE], self._coding[_GAIN] = scale, self.run.encoding[0]
        kernels.encode(self._codes, self._sources, self._levels, self._coding)
        if self.run.dither is not None:
            self.run.dither.coarsen(self._codes, self._count)
        self._place(self.run, self.run.chip)

    def _place(self, run: "Run | Stripe", chip: "Driver") -> None:
        if chip.burst is not None and chip.burst.sender is not None:
            chip.burst.sender.wait()
        if chip.settings.steps > 255:
            kernels.place_words(self._slots, self._codes, chip.frame, run.count)
        else:
            kernels.place_bytes(self._slots, self._codes, chip.frame, run.count, run.owed)


class Levels:
    """A level for each byte of a panel's buffer. While a Packer has them, it shows them instead."""

    def __init__(
        self, runs: "Sequence[AnyRun]", panel: "PanelSettings", full: int, lifts: bool
    ) -> None:
        """`full` is the level of full light. If it `lifts`, no lit level rounds to black."""
        self._count, self._full = panel.buffer_bytes, full
        self.buffer = buffer = bytearray(2 * (self._count + _SPARE))
        self.parts = [
            (_Words if isinstance(run, WordRun) else _Scattered)(run, buffer, full, lifts)  # type: ignore[arg-type]
            for run in runs
        ]
        self._total: int | None = None  # of the buffer, if the kernel that filled it gives that
        bind(self, "demand")

    def gather(self, pixels: bytearray) -> None:
        """Bring `buffer` up to date, if it is made of the panel's pixels."""

    def demand(self, weight: int) -> int:
        """`weight` is that of every level, or 0 if they differ."""
        if weight and self._total is not None:
            return _in_256ths(self._total, self._full) * weight
        demand = 0
        for part in self.parts:
            demand += part.light() * part.run.weight
        return demand


class PixelLevels(Levels):
    """The light of the panel's own pixels, for a panel that has `gains`."""

    def __init__(self, runs: "Sequence[AnyRun]", panel: "PanelSettings") -> None:
        super().__init__(runs, panel, 65535, True)
        assert panel.gains
        self._gains, self._weigh = panel.gains, quickest.weigh_pixels
        self._curve = array("H", range(257))
        self._curve[0], self._curve[1] = len(panel.gains), 0
        for level in range(1, 256):
            self._curve[1 + level] = max(1, int((level / 255) ** panel.gamma * 65535 + 0.5))
        bind(self, "gather")

    def gather(self, pixels: bytearray) -> None:
        self._total = self._weigh(pixels, self.buffer, self._gains, self._curve)
