"""The runs of a chip that has 8-bit codes, or channels that lie apart."""

from array import array

from backlit.kernels.scatter import scatter_bytes, scatter_words

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.panel.dither import Dither
    from backlit.panel.settings import PanelSettings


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

    def pack(self) -> None:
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
