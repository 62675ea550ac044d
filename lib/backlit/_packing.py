"""Carries pixels into the chips' frames, one colour of one chip at a time."""

from array import array

from micropython import const

from backlit.kernels import pack_words, scatter_bytes, scatter_words

if False:  # for the type checker
    from typing import Any

_DMA_MIN_BYTES = const(512)  # a shorter frame is sent before DMA has paid for starting it
_DITHER_LOWEST = const(16)  # in 256ths of a code: any dimmer would be seen to blink


def encoding(chip: "Any", gain: float, dither: bool) -> "tuple[int, int, int, int, int]":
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

    def add(self, channel: int, source: int) -> None:
        self.sources.append(source)
        self._slots.append(self.chip._slot(channel))
        self._owed.append(self.count * 158 & 255)  # so that neighbours do not dither in step
        self.count += 1

    def pack(self) -> None:
        chip = self.chip
        if chip._sender:
            chip._sender.wait()
        slots, pixels = self._slots, self._pixels
        if chip._steps > 255:
            scatter_words(slots, self.sources, chip._frame, pixels, self.table, self.count)
        else:
            scatter_bytes(
                slots, self.sources, chip._frame, pixels, self.table, self.count, self._owed
            )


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
        pack_words(chip._frame, self.sources, self._pixels, self.table, self._start, self.count)


def _background_sender(spi: "Any") -> "Any":
    try:
        from backlit.ports.rp2_dma import attach
    except ImportError:
        return None
    return attach(spi) if spi else None


def plan(
    chips: "list[Any]", sources: "array[int]", pixels: bytearray, color: "str | None", dma: bool
) -> "list[Run]":
    depth = 3 if color else 1
    no_pixel = len(pixels) // depth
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
