"""The runs of a chip that has 8-bit codes or channels that lie apart, and their dithering."""

from array import array
from time import ticks_diff, ticks_us

from micropython import const

from backlit.kernels.scatter import coarsen, scatter_bytes, scatter_words

if False:  # for the type checker
    from typing import Any

    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.protocols import Sync

_WHOLE_CODE = const(256)
_FINEST = const(16)
# A dim LED's pattern has to repeat at about 50 Hz. The gap keeps the choice from wavering.
_FINER_UP_TO_US = const(20_500)
_COARSER_FROM_US = const(23_000)
_SLOW_US = const(20_000)
_STILL_US = const(500_000)


class Run:
    """Any channels, wherever they lie in the frame."""

    table: bytearray
    encoding: "array[int]"
    dither: "Dither | None"
    weight: int

    def __init__(self, chip: "Driver", color: int, pixels: bytearray) -> None:
        self.chip, self.color, self._pixels = chip, color, pixels
        self.sources, self.count = array("H"), 0
        self.slots, self.owed = array("H"), bytearray()

    def add(self, channel: int, source: int) -> None:
        self.sources.append(source)
        self.slots.append(self.chip.slot(channel))
        self.owed.append(self.count * 158 & 255)  # so that neighbours do not dither in step
        self.count += 1

    def pack(self, _scale: int) -> None:
        chip = self.chip
        if chip.burst is not None and chip.burst.sender is not None:
            chip.burst.sender.wait()
        if chip.settings.steps > 255:
            scatter_words(
                self.slots, self.sources, chip.frame, self._pixels, self.table, self.count
            )
        else:
            scatter_bytes(
                self.slots, self.sources, chip.frame, self._pixels, self.table, self.count,
                self.owed,
            )  # fmt: skip


def runs_of(chip: "Driver", first: int, panel: "PanelSettings", pixels: bytearray) -> "list[Run]":
    """`first` is the chip's first channel, counted across the panel."""
    runs = [Run(chip, color, pixels) for color in range(panel.depth)]
    for channel in range(chip.settings.channels):
        source = panel.source(first + channel)
        if source is not None:
            runs[source % panel.depth].add(channel, source)
    return [run for run in runs if run.count]


class Dither:
    """Decides how finely 8-bit codes may be dithered, from the rate at which frames really come."""

    def __init__(self, vsync: "Sync | None") -> None:
        self.grain = _WHOLE_CODE  # the least fraction of a code, in 256ths
        hz = vsync and vsync.hz()
        self._least_us = int(1_000_000 / hz) if hz else 1
        self._last_us: Any = None
        self._mean_us, self._took_us = _SLOW_US, 0

    def follow(self) -> bool:
        """Call at each frame. True if `grain` has changed."""
        self._time_frame()
        before = grain = self.grain
        while grain < _WHOLE_CODE and self._mean_us * _WHOLE_CODE > _COARSER_FROM_US * grain:
            grain <<= 1
        while grain > _FINEST and self._mean_us * 2 * _WHOLE_CODE <= _FINER_UP_TO_US * grain:
            grain >>= 1
        self.grain = grain
        return grain != before

    def coarsen(self, codes: bytearray, count: int) -> None:
        """Round codes, in 256ths, to what may be dithered now."""
        coarsen(codes, count, self.grain)

    def _time_frame(self) -> None:
        last_us, self._last_us = self._last_us, ticks_us()
        if last_us is None:
            return
        took_us = max(abs(ticks_diff(self._last_us, last_us)), self._least_us)
        # One late frame must not change the picture, but two are the new pace.
        lasting_us = took_us if took_us > _STILL_US else min(took_us, self._took_us)
        mean_us, self._took_us = self._mean_us, took_us
        if lasting_us > 2 * mean_us:
            self._mean_us = min(lasting_us, _SLOW_US)
        else:
            self._mean_us = min(mean_us + (min(took_us - mean_us, mean_us) + 8 >> 4), _SLOW_US)
