"""Runs: the channels of one chip that show one colour, and so share a table of codes."""

from array import array

from micropython import const

from backlit import bind
from backlit.kernels.packing import fill_table, pack_words

if False:  # for the type checker
    from typing import TypeAlias

    from backlit.chips import ChipSettings
    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.panel.color import Stripe
    from backlit.panel.dimmer import Range
    from backlit.panel.scattered import Dither, Run

    AnyRun: TypeAlias = "Run | Stripe | WordRun"

DMA_MIN_BYTES = const(512)  # a shorter frame is sent before DMA has paid for starting it
DMA_MAX_BYTES = const(20_000)  # a longer one needs the heap more than the time
_store = object.__setattr__  # a driver's own takes 75 us


class Table:
    """A chip's code for each of a pixel's levels, at the present scale, current and dithering.

    Runs whose chips and colours are alike share one.
    """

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
        bind(self, "fill recode")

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


class WordRun:
    """The fast case: a whole chip whose 16-bit codes lie side by side."""

    table: bytearray
    encoding: "array[int]"
    dither: "Dither | None"
    weight: int

    def __init__(self, chip: "Driver", sources: memoryview, pixels: bytearray, dma: bool) -> None:
        self.chip, self.color, self._pixels = chip, 0, pixels
        self.sources, self.count = sources, len(sources)
        self.start = chip.slot(0) // 2
        if dma:
            _send_in_background(chip)
        # One frame is packed while the other is on the wire.
        self._spare = chip.burst.spare if chip.burst else []
        if chip.burst and chip.burst.sender and not self._spare:
            self._spare.append(bytearray(chip.frame))
        bind(self, "pack swap_frames")

    def pack(self, _scale: int) -> None:
        frame = self.swap_frames()
        pack_words(frame, self.start, self.sources, self._pixels, self.table, self.count)

    def swap_frames(self) -> bytearray:
        """Give the chip the frame that is not on the wire, if it has two, and return its frame."""
        spare, chip = self._spare, self.chip
        if not spare:
            return chip.frame
        frame, spare[0] = spare[0], chip.frame
        _store(chip, "frame", frame)
        return frame


def _suits_word_run(chip: "Driver") -> bool:
    count, first = chip.settings.channels, chip.slot(0)
    side_by_side = chip.slot(count - 1) == first + 2 * (count - 1)
    return chip.settings.steps > 255 and side_by_side and not first & 1 and not count & 7


def _send_in_background(chip: "Driver") -> None:
    device = chip.burst
    # A single pulse has to follow the last bit, which only a blocking write can promise.
    pulsed = chip.vsync and not chip.vsync.hz()
    pays = DMA_MIN_BYTES <= len(chip.frame) <= DMA_MAX_BYTES
    if not device or device.sender or pulsed or not pays:
        return
    try:
        from backlit.ports.rp2_dma import attach
    except ImportError:
        return
    device.sender = sender = attach(device.spi)
    if sender:
        sender.learn(device.cs)


def plan(chips: "list[Driver]", panel: "PanelSettings", pixels: bytearray) -> "list[AnyRun]":
    runs: list[AnyRun] = []
    first = 0
    for chip in chips:
        count = chip.settings.channels
        if _suits_word_run(chip) and not panel.by_channel:
            run = WordRun(chip, memoryview(panel.sources)[first : first + count], pixels, panel.dma)
            if panel.color:  # which has a use only for the run's two frames
                from backlit.panel.color import stripes_of

                runs += stripes_of(chip, first, panel, pixels, run.swap_frames)
            else:
                runs.append(run)
        else:
            from backlit.panel.scattered import runs_of

            runs += runs_of(chip, first, panel, pixels)
        first += count
    return runs
