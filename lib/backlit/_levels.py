"""Frames made of 16-bit linear levels, which no table of 256 could carry. Imported if needed."""

from array import array

from backlit._runs import WordRun
from backlit.kernels import levels as kernels

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit._panel_settings import PanelSettings
    from backlit._runs import AnyRun
    from backlit._scattered import Run
    from backlit._stripes import Stripe
    from backlit.chips.contract import Driver


class _Part:
    """One run's share of the levels."""

    def __init__(self, run: "AnyRun", levels: bytearray) -> None:
        self.run, self.levels = run, levels
        self.sources, self.count = run.sources, run.count
        self.coding = array("I", range(7))


class _Words(_Part):
    run: WordRun

    def pack(self) -> None:
        frame = self.run.swap_frames()
        kernels.encode(frame, self.run.start, self.sources, self.levels, self.coding, self.count)


class _Scattered(_Part):
    run: "Run | Stripe"

    def __init__(self, run: "Run | Stripe", levels: bytearray, nothing: int) -> None:
        super().__init__(run, levels)
        self.sources = run.sources + array("H", [nothing] * (-run.count % 4))
        self.count = len(self.sources)
        self._codes, self._slots = bytearray(2 * self.count), run.slots

    def pack(self) -> None:
        kernels.encode(self._codes, 0, self.sources, self.levels, self.coding, self.count)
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
        self._gains, self._count, self._full, self._lifts = (
            panel.gains,
            panel.buffer_bytes,
            full,
            lifts,
        )
        # LEDs without a pixel read the level after the last, a zero. Kernels work in eights.
        self.buffer = bytearray(2 * self._count + 16)
        self._parts = [
            _Words(run, self.buffer)
            if isinstance(run, WordRun)
            else _Scattered(run, self.buffer, self._count)
            for run in runs
        ]

    def gather(self) -> None:
        """Bring `buffer` up to date."""

    def apply_gains(self) -> None:
        if self._gains is not None:
            kernels.weigh(self.buffer, self._gains, self._count, 32767 if self._lifts else 16384)

    def demand(self) -> int:
        demand = 0
        for part in self._parts:
            demand += self._light(part) * part.run.weight
        return demand

    def pack(self, scale: int) -> None:
        for part in self._parts:
            self._tune(part, scale)
            part.pack()

    def _light(self, part: _Part) -> int:
        light = kernels.sum_levels(part.sources, 0, self.buffer, part.count)
        return light + light // self._full * (65536 - self._full) + 271 >> 8  # rounded up

    def _tune(self, part: _Part, scale: int) -> None:
        kernels.fill_coding(part.coding, part.run.encoding, scale, self._full, self._lifts)


class PixelLevels(Levels):
    """The light of the panel's own pixels, for a panel that has `gains`."""

    def __init__(self, runs: "Sequence[AnyRun]", panel: "PanelSettings", pixels: bytearray) -> None:
        super().__init__(runs, panel, 65535, True)
        self._pixels, self._curve = pixels, array("H", range(256))
        for level in range(1, 256):
            self._curve[level] = max(1, int((level / 255) ** panel.gamma * 65535 + 0.5))

    def gather(self) -> None:
        kernels.look_up(self.buffer, self._pixels, self._curve, self._count)
        self.apply_gains()
