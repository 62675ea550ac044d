"""Frames made of 16-bit linear levels, which no table of 256 could carry. Imported if needed."""

from array import array

from backlit._runs import WordRun
from backlit.kernels.levels import encode, look_up, place_bytes, place_words, sum_levels, weigh

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit._panel_settings import PanelSettings
    from backlit._scattered import Run


class _Part:
    """One run's share of the levels."""

    def __init__(self, run: "Run | WordRun", levels: bytearray, padding: int, lifts: bool) -> None:
        self._run, self._levels, self._lifts = run, levels, lifts
        self._sources: memoryview | array[int] = run.sources
        self._count, self._start = run.count, 0
        if isinstance(run, WordRun):
            self._start, self._swap_frames = run.start, run.swap_frames
        else:
            self._scattered = run
            self._sources = run.sources + array("H", [padding] * (-run.count % 4))
            self._count = len(self._sources)
            self._codes = bytearray(2 * self._count)
            self.pack = self._scatter  # type: ignore[method-assign]

    def demand(self) -> int:
        light = sum_levels(self._sources, 255, self._levels, self._count)
        return (light + (light >> 16) >> 8) * self._run.weight  # a Limit's full light is 65536

    def pack(self, scale: int) -> None:
        self._encode(self._swap_frames(), scale)

    def _scatter(self, scale: int) -> None:
        self._encode(self._codes, scale)
        run = self._scattered
        if run.chip.burst is not None and run.chip.burst.sender is not None:
            run.chip.burst.sender.wait()
        if run.chip.settings.steps > 255:
            place_words(run.slots, self._codes, run.chip.frame, run.count)
        else:
            place_bytes(run.slots, self._codes, run.chip.frame, run.count, run.owed)

    def _encode(self, out: bytearray, scale: int) -> None:
        encode(
            out, self._start, self._sources, self._levels, self._count, scale, self._run.encoding,
            self._lifts,
        )  # fmt: skip


class Levels:
    """A level for each byte of a panel's buffer. While a Packer has them, it shows them instead."""

    def __init__(
        self, runs: "Sequence[Run | WordRun]", panel: "PanelSettings", lifts: bool
    ) -> None:
        """If it `lifts`, no lit level rounds to black."""
        self._gains, self._count = panel.gains, panel.buffer_bytes
        self._bias = 32767 if lifts else 16384
        self.buffer = bytearray(2 * self._count + 2)  # LEDs without a pixel read the last, a zero
        self._parts = [_Part(run, self.buffer, self._count, lifts) for run in runs]

    def gather(self) -> None:
        """Bring `buffer` up to date."""

    def apply_gains(self) -> None:
        if self._gains is not None:
            weigh(self.buffer, self._gains, self._count, self._bias)

    def demand(self) -> int:
        demand = 0
        for part in self._parts:
            demand += part.demand()
        return demand

    def pack(self, scale: int) -> None:
        for part in self._parts:
            part.pack(scale)


class PixelLevels(Levels):
    """The light of the panel's own pixels, for a panel that has `gains`."""

    def __init__(
        self, runs: "Sequence[Run | WordRun]", panel: "PanelSettings", pixels: bytearray
    ) -> None:
        super().__init__(runs, panel, True)
        self._pixels, self._curve = pixels, array("H", range(256))
        for level in range(1, 256):
            self._curve[level] = max(1, int((level / 255) ** panel.gamma * 65535 + 0.5))

    def gather(self) -> None:
        look_up(self.buffer, self._pixels, self._curve, self._count)
        self.apply_gains()
