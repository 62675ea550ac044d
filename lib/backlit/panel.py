"""Pixels in, channels out: map, gamma, brightness and the current limit."""

from array import array

import framebuf
from micropython import const

from backlit import _layout, _packing
from backlit._check import choice, integer, number, refuse
from backlit.kernels import fill_table, sum_light, sum_pixels

if False:  # for the type checker
    from typing import Any

_ONE = const(65536)  # full light, in the gamma curve and in every scale
_MAX_BYTES = const(32767)  # keeps a sum of light within viper's 32 bits
_ORDERS = (None, "RGB", "RBG", "GRB", "GBR", "BRG", "BGR")


class Panel(framebuf.FrameBuffer):
    def __init__(
        self,
        chips: "Any",
        width: int,
        height: int,
        *,
        color: "str | None" = None,
        serpentine: bool = False,
        rotate: int = 0,
        flip_x: bool = False,
        flip_y: bool = False,
        tile: "Any" = None,
        map: "Any" = None,
        gamma: float = 2.2,
        white: "Any" = None,
        max_ma: "float | None" = None,
        dither: bool = False,
        dma: bool = True,
    ) -> None:
        chips = list(chips) if isinstance(chips, (list, tuple)) else [chips]
        if not chips or not all([hasattr(chip, "_frame") for chip in chips]):
            refuse("chips", chips, "a driver or a list of drivers")
        if len({id(chip) for chip in chips}) < len(chips):
            refuse("chips", chips, "each driver once")
        vsyncs = {chip._vsync for chip in chips if chip._vsync}
        if len(vsyncs) > 1:
            raise ValueError("chips: they have different VSyncs; give them the same one")
        self.color = _ORDERS[
            choice("color", color.upper() if type(color) is str else color, _ORDERS)
        ]
        depth = 3 if color else 1
        self.width = integer("width", width, 1, _MAX_BYTES // depth)
        self.height = integer("height", height, 1, _MAX_BYTES // depth // width)
        number("gamma", gamma, 0.1, 5)
        choice("dither", dither, (False, True))
        choice("dma", dma, (False, True))
        if white is not None and not (color and type(white) in (list, tuple) and len(white) == 3):
            refuse("white", white, "[red, green, blue], each 0 to 1, on a colour panel")
        self._gains = [number("white", gain, 0, 1) for gain in white or (1,) * depth]
        self._max_ma = None if max_ma is None else number("max_ma", max_ma, 0, 1e7)
        leds = sum([len(chip) for chip in chips]) // depth
        integer("chips' channels", leds * depth, depth, _MAX_BYTES)
        self._sources = _layout.sources(
            leds, width, height, serpentine, rotate, flip_x, flip_y, tile, map
        )

        # LEDs without a pixel read one more byte, which nothing can draw on.
        self._pixels = bytearray(width * height * depth + 1)
        self._view = memoryview(self._pixels)[:-1]
        super().__init__(self._view, width * depth, height, framebuf.GS8)
        if color:
            from backlit._canvas import Canvas

            Canvas(self._view, width, height).lend_to(self)

        self.limiting = False
        self._chips, self._dither = chips, dither
        self._vsync = vsyncs.pop() if vsyncs else None
        self._brightness = self._scale = _ONE
        self._curve = array("I", range(256))
        for level in range(256):
            self._curve[level] = int((level / 255) ** gamma * _ONE + 0.5)
        self._runs = _packing.plan(chips, self._sources, self._pixels, self.color, dma)
        gaps = map is not None and sum(self._sources) != _sum_without_gaps(leds, width * height)
        # With one table and no gaps, summing the pixels themselves is quicker.
        self._whole = not color and len(chips) == 1 and not gaps and not width * height & 7
        self._retune()
        for chip in chips:
            chip._on_change = self._retune

    @property
    def buffer(self) -> memoryview:
        return self._view

    def show(self) -> None:
        self._pack()
        self._send()

    def brightness(self, level: "float | None" = None) -> "float | None":
        """Get or set the share of full light, 0..1. It applies from the next `show()`."""
        if level is None:
            return self._brightness / _ONE
        self._brightness = max(int(number("brightness", level, 0, 1) * _ONE + 0.5), int(level > 0))
        return None

    def current_ma(self) -> "float | None":
        """Estimate what the LEDs draw for the buffer, or None if a chip's current is unknown."""
        if self._unit_ma is None:
            return None
        return self._demand() / _ONE * self._unit_ma * min(self._scale, _ONE) / _ONE

    def position(self, channel: int) -> "tuple[int, int] | None":
        """The pixel that a channel shows, counting channels across all the chips."""
        led = integer("channel", channel, 0, sum([len(chip) for chip in self._chips]) - 1)
        led //= 3 if self.color else 1
        if led >= len(self._sources) or self._sources[led] == self.width * self.height:
            return None
        y, x = divmod(self._sources[led], self.width)
        return x, y

    def text(self, string: str, x: int, y: int, level: int = 255) -> None:  # type: ignore[override]
        super().text(string, x, y, level)  # framebuf's own default of 1 would be all but black

    def _pack(self) -> None:
        scale = self._brightness
        if self._budget is not None:
            allowed = self._budget // ((self._demand() >> self._demand_shift) + 1)
            self.limiting = limiting = allowed < scale
            if limiting:
                scale = allowed
        if scale != self._scale:
            self._fill_tables(scale)
        for run in self._runs:
            run.pack()

    def _send(self) -> None:
        vsync = self._vsync
        if vsync:
            vsync.wait()
        for chip in self._chips:
            chip._send()
        if vsync:
            vsync.pulse()

    def _demand(self) -> int:
        """The buffer's light at full brightness. _ONE stands for `_unit_ma`."""
        pixels, curve = self._pixels, self._curve
        if self._whole:
            return sum_pixels(pixels, curve, len(pixels) - 1)
        demand = 0
        for run in self._runs:
            demand += (sum_light(run.sources, 255, pixels, curve, run.count) >> 8) * run.weight
        return demand

    def _fill_tables(self, scale: int) -> None:
        for table, encoding in self._tables:
            fill_table(table, self._curve, scale, encoding)
        self._scale = scale

    def _retune(self) -> None:
        """Follow the chips' encodings and currents. They call this when either changes."""
        tables: dict[Any, bytearray] = {}
        for run in self._runs:
            encoding = _packing.encoding(run.chip, self._gains[run.color], self._dither)
            run.table = tables[encoding] = tables.get(encoding) or bytearray(512)
        self._tables = [(table, array("I", encoding)) for encoding, table in tables.items()]
        self._fill_tables(self._scale)

        currents_ma = [run.chip._full_ma() for run in self._runs]
        self._unit_ma = None
        self._budget = None if self._max_ma is None else 0  # dark, should the rest be refused
        self._demand_shift = 0
        for run in self._runs:
            run.weight = 256
        if None in currents_ma:
            if self._max_ma is not None:
                raise ValueError(
                    "max_ma: a chip's current does not follow from its duty; give an AP4201 its"
                    " current, and leave DC mode and inversion off"
                )
            return
        self._unit_ma = unit_ma = max(currents_ma + [1e-6])
        peak = 0
        peak_ma = rounding_ma = 0.0
        for run, ma in zip(self._runs, currents_ma):
            gain = self._gains[run.color]
            run.weight = -int(-256 * gain * (ma / unit_ma) // 1)
            peak += run.count * 256 * run.weight
            peak_ma += run.count * ma
            # Rounding, dithering or the floor under a lit pixel adds at most its shortest pulse.
            rounding_ma += run.count * ma * (run.chip._offset + 1) / run.chip._steps
        if self._max_ma is None or self._max_ma >= peak_ma:
            self._budget, self.limiting = None, False
            return
        if self._max_ma <= rounding_ma:
            refuse("max_ma", self._max_ma, "more than %.3g, the dimmest full panel" % rounding_ma)
        while peak >> self._demand_shift >= 16384:  # so that the budget stays a small int
            self._demand_shift += 1
        budget = int((self._max_ma - rounding_ma) / unit_ma * _ONE) >> self._demand_shift
        self._budget = min(budget, 16383) * _ONE


def _sum_without_gaps(leds: int, pixels: int) -> int:
    """What the sources add up to if, and only if, every pixel has an LED."""
    return pixels * (pixels - 1) // 2 + (leds - pixels) * pixels
