"""Carries pixels into the chips' frames, one colour of one chip at a time."""

from array import array

from micropython import const

from backlit._check import refuse
from backlit.kernels import (
    fill_table,
    pack_words,
    scatter_bytes,
    scatter_words,
    sum_light,
    sum_pixels,
)

if False:  # for the type checker
    from typing import Any

_ONE = const(65536)  # full light, in the gamma curve and in every scale
_DMA_MIN_BYTES = const(512)  # a shorter frame is sent before DMA has paid for starting it
_DITHER_LOWEST = const(16)  # in 256ths of a code: any dimmer would be seen to blink


def _encoding(chip: "Any", gain: float, dither: bool) -> "tuple[int, int, int, int, int]":
    """How `fill_table` makes this chip's codes."""
    steps = chip._steps
    shift = 0
    while steps << shift < 32768:
        shift += 1
    full = int((steps << shift) * gain)
    lowest = 1 if gain else 0
    if steps > 255:
        return full, 16 + shift, chip._offset, lowest, int(chip._big_endian)
    # A byte chip's table is in 256ths. Without dithering the code goes in the high byte.
    return (full, 16, 0, lowest * _DITHER_LOWEST, 0) if dither else (full, 24, 0, lowest, 1)


class Run:
    """Channels of one chip that share a table."""

    table: bytearray
    weight: int

    def __init__(self, chip: "Any", color: int, pixels: bytearray) -> None:
        self.chip, self.color, self._pixels = chip, color, pixels
        self.sources: Any = array("H")
        self.count = 0
        self._slots = array("H")
        self._owed = bytearray()
        self._words = chip._steps > 255

    def add(self, channel: int, source: int) -> None:
        self.sources.append(source)
        self._slots.append(self.chip._slot(channel))
        self._owed.append(self.count * 158 & 255)  # so that neighbours do not dither in step
        self.count += 1

    def pack(self) -> None:
        chip = self.chip
        if chip._sender is not None:
            chip._sender.wait()
        if self._words:
            scatter_words(
                self._slots, self.sources, chip._frame, self._pixels, self.table, self.count
            )
        else:
            scatter_bytes(
                self._slots, self.sources, chip._frame, self._pixels, self.table, self.count,
                self._owed,
            )  # fmt: skip


class WordRun(Run):
    """The fast case: a whole single-colour chip whose 16-bit codes lie side by side."""

    def __init__(self, chip: "Any", sources: memoryview, pixels: bytearray, dma: bool) -> None:
        self.chip, self.color, self._pixels = chip, 0, pixels
        self.sources, self.count = sources, len(sources)
        self._start = chip._slot(0) // 2
        self._spare = None
        # A single pulse has to follow the last bit, which only a blocking write can promise.
        pulsed = chip._vsync and not chip._vsync.hz()
        if dma and chip._one_burst and len(chip._frame) >= _DMA_MIN_BYTES and not pulsed:
            chip._sender = chip._sender or _background_sender(chip._spi)
        if chip._sender:
            self._spare = bytearray(chip._frame)

    @staticmethod
    def suits(chip: "Any") -> bool:
        count, first = len(chip), chip._slot(0)
        side_by_side = chip._slot(count - 1) == first + 2 * (count - 1)
        return chip._steps > 255 and side_by_side and not first & 1 and not count & 7

    def pack(self) -> None:
        chip = self.chip
        if self._spare:
            chip._frame, self._spare = self._spare, chip._frame
        pack_words(chip._frame, self._start, self.sources, self._pixels, self.table, self.count)


def _background_sender(spi: "Any") -> "Any":
    try:
        from backlit.ports.rp2_dma import attach
    except ImportError:
        return None
    return attach(spi) if spi else None


def plan(
    chips: "list[Any]", sources: "array[int]", pixels: bytearray, no_pixel: int,
    color: "str | None", dma: bool,
) -> "list[Run]":  # fmt: skip
    depth = 3 if color else 1
    runs: list[Run] = []
    first = 0
    for chip in chips:
        count = len(chip)
        if not color and WordRun.suits(chip):
            runs.append(WordRun(chip, memoryview(sources)[first : first + count], pixels, dma))
        else:
            own = [Run(chip, index, pixels) for index in range(depth)]
            for channel in range(min(count, depth * len(sources) - first)):
                led, place = divmod(first + channel, depth)
                if sources[led] != no_pixel:
                    index = "RGB".index(color[place]) if color else 0
                    own[index].add(channel, depth * sources[led] + index)
            runs += [run for run in own if run.count]
        first += count
    return runs


class Packer:
    """A Panel's frame path: the current limit, then the tables, then each run.

    It is apart from Panel, whose base class and properties make each attribute slow to store.
    """

    def __init__(
        self, runs: "list[Run]", pixels: bytearray, size: int, whole: bool, gamma: float,
        gains: "list[float]", dither: bool, max_ma: "float | None",
    ) -> None:  # fmt: skip
        """`whole` says that every pixel is shown once, through one table."""
        self.runs, self._pixels, self._size = runs, pixels, size
        self._pack_runs = runs[0].pack if len(runs) == 1 else self._pack_each
        self._whole_bytes = len(pixels) if whole else 0
        self._gains, self._dither, self._max_ma = gains, dither, max_ma
        self.brightness = self.scale = _ONE
        self.limiting = False
        self._curve = array("I", range(256))
        for level in range(256):
            self._curve[level] = int((level / 255) ** gamma * _ONE + 0.5)
        self.retune()

    def pack(self) -> None:
        # The whole case goes straight to the kernels: a call in between would cost 25 us. A `for`
        # loop here would move this function's variables to the heap, which can cost 100.
        scale = self.brightness
        if self._budget is not None:
            if self._whole_bytes:
                demand = sum_pixels(0, self._curve, self._pixels, self._whole_bytes)
            else:
                demand = self.demand()
            allowed = self._budget // ((demand >> self._demand_shift) + 1)
            self.limiting = allowed < scale
            if allowed < scale:
                scale = allowed
        if scale != self.scale:
            if self._whole_bytes:
                table, encoding = self._tables[0]
                fill_table(table, self._curve, scale, encoding)
            else:
                self._fill_tables(scale)
            self.scale = scale
        self._pack_runs()

    def _fill_tables(self, scale: int) -> None:
        for table, encoding in self._tables:
            fill_table(table, self._curve, scale, encoding)

    def _pack_each(self) -> None:
        for run in self.runs:
            run.pack()

    def demand(self) -> int:
        """The buffer's light at full brightness. _ONE stands for `_unit_ma`."""
        pixels, curve = self._pixels, self._curve
        if self._whole_bytes:
            return sum_pixels(0, curve, pixels, self._whole_bytes)
        demand = 0
        for run in self.runs:
            demand += (sum_light(run.sources, 255, pixels, curve, run.count) >> 8) * run.weight
        return demand

    def current_ma(self) -> "float | None":
        if self._unit_ma is None:
            return None
        demand, scale = self.demand(), self.brightness
        if self._budget is not None:
            scale = min(scale, self._budget // ((demand >> self._demand_shift) + 1))
        return demand / _ONE * self._unit_ma * scale / _ONE

    def retune(self) -> None:
        """Follow the chips' encodings and currents. They call this when either changes."""
        tables: dict[Any, bytearray] = {}
        for run in self.runs:
            encoding = _encoding(run.chip, self._gains[run.color], self._dither)
            run.table = tables[encoding] = tables.get(encoding) or bytearray(512)
        self._tables = [(table, array("I", encoding)) for encoding, table in tables.items()]
        self._fill_tables(self.scale)

        currents_ma = [run.chip._full_ma() for run in self.runs]
        self._unit_ma = None
        self._budget = None if self._max_ma is None else 0  # dark, should the rest be refused
        self._demand_shift = 0
        for run in self.runs:
            run.weight = 256
        if None in currents_ma:
            if self._max_ma is not None:
                raise ValueError(
                    "max_ma: a chip's current does not follow from its duty; give an AP4201 its"
                    " led_ma, and leave DC mode and inversion off"
                )
            return
        self._unit_ma = unit_ma = max(currents_ma + [1e-6])
        peak = 0
        peak_ma = rounding_ma = 0.0
        for run, ma in zip(self.runs, currents_ma):
            gain = self._gains[run.color]
            run.weight = -int(-256 * gain * (ma / unit_ma) // 1)
            count = min(run.count, self._size)
            peak += count * 256 * run.weight
            peak_ma += count * ma
            # Rounding, dithering or the floor under a lit pixel adds at most its shortest pulse.
            rounding_ma += count * ma * (run.chip._offset + 1) / run.chip._steps
        if self._max_ma is None or self._max_ma >= peak_ma:
            self._budget, self.limiting = None, False
            return
        while peak >> self._demand_shift >= 16384:  # so that the budget stays a small int
            self._demand_shift += 1
        budget = int((self._max_ma - rounding_ma) / unit_ma * _ONE) >> self._demand_shift
        if budget < 1:
            least_ma = rounding_ma + unit_ma * (1 << self._demand_shift) / _ONE
            refuse("max_ma", self._max_ma, "more than %.3g, the dimmest full panel" % least_ma)
        self._budget = min(budget, 16383) * _ONE
