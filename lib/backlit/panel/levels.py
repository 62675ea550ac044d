"""Frames made of 16-bit linear levels, which no table of 256 could carry. Imported if needed."""

from array import array

from micropython import const

from backlit.kernels import levels as kernels
from backlit.panel.runs import WordRun

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.panel.color import Stripe
    from backlit.panel.runs import AnyRun
    from backlit.panel.scattered import Run

# LEDs without a pixel read the level after the last, a zero. Kernels work in eights.
_SPARE = const(8)


class Part:
    """One run's share of the levels."""

    def __init__(self, run: "AnyRun", levels: bytearray, full: int, lifts: bool) -> None:
        self.run, self._levels, self._full, self._lifts = run, levels, full, lifts
        self._sources, self._count = run.sources, run.count
        self._coding = array("I", range(7))

    def light(self) -> int:
        light = kernels.sum_levels(self._sources, 0, self._levels, self._count)
        return light + light // self._full * (65536 - self._full) + 271 >> 8  # rounded up

    def _tune(self, scale: int) -> None:
        kernels.fill_coding(self._coding, self.run.encoding, scale, self._full, self._lifts)

    def _encode(self, out: bytearray, start: int) -> None:
        kernels.encode(out, start, self._sources, self._levels, self._coding, self._count)


class Words(Part):
    run: WordRun

    def pack(self, scale: int) -> None:
        self._tune(scale)
        self._encode(self.run.swap_frames(), self.run.start)


class _Scattered(Part):
    run: "Run | Stripe"

    def __init__(self, run: "Run | Stripe", levels: bytearray, full: int, lifts: bool) -> None:
        super().__init__(run, levels, full, lifts)
        self._sources = run.sources + array("H", [len(levels) // 2 - _SPARE] * (-run.count % 4))
        self._count = len(self._sources)
        self._codes, self._slots = bytearray(2 * self._count), run.slots

    def pack(self, scale: int) -> None:
        self._tune(scale)
        self._encode(self._codes, 0)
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
        self, runs: "Sequence[AnyRun]", panel: "PanelSettings", full: int, lifts: bool,
        words: "type[Words]" = Words,
    ) -> None:  # fmt: skip
        """`full` is the level of full light. If it `lifts`, no lit level rounds to black."""
        self._gains, self._count, self._lifts = panel.gains, panel.buffer_bytes, lifts
        self.buffer = buffer = bytearray(2 * (self._count + _SPARE))
        self.parts = [
            words(run, buffer, full, lifts)
            if isinstance(run, WordRun)
            else _Scattered(run, buffer, full, lifts)
            for run in runs
        ]

    def gather(self, pixels: bytearray) -> None:
        """Bring `buffer` up to date, if it is made of the panel's pixels."""

    def apply_gains(self) -> None:
        if self._gains is not None:
            kernels.weigh(self.buffer, self._gains, self._count, 32767 if self._lifts else 16384)

    def demand(self) -> int:
        demand = 0
        for part in self.parts:
            demand += part.light() * part.run.weight
        return demand

    def pack(self, scale: int) -> None:
        for part in self.parts:
            part.pack(scale)


class PixelLevels(Levels):
    """The light of the panel's own pixels, for a panel that has `gains`."""

    def __init__(self, runs: "Sequence[AnyRun]", panel: "PanelSettings") -> None:
        super().__init__(runs, panel, 65535, True)
        self._curve = array("H", range(256))
        for level in range(1, 256):
            self._curve[level] = max(1, int((level / 255) ** panel.gamma * 65535 + 0.5))

    def gather(self, pixels: bytearray) -> None:
        kernels.look_up(self.buffer, pixels, self._curve, self._count)
        self.apply_gains()
