"""Pixels in, channels out: map, gamma, brightness and the current limit."""

import sys

import framebuf
from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit._packing import Packer, plan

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
        gains = [number("white", gain, 0, 1) for gain in white or (1,) * depth]
        if max_ma is not None:
            number("max_ma", max_ma, 0, 1e7)
        leds = sum([len(chip) for chip in chips]) // depth
        integer("chips' channels", leds * depth, depth, _MAX_BYTES)
        from backlit._layout import sources

        self._sources = sources(leds, width, height, serpentine, rotate, flip_x, flip_y, tile, map)
        del sys.modules["backlit._layout"]  # its work is done, so give the heap back
        delattr(sys.modules["backlit"], "_layout")

        # LEDs without a pixel read the padding, which nothing can draw on.
        size = width * height * depth
        pixels = bytearray(size + 16 & ~15)
        self._view = memoryview(pixels)[:size]
        super().__init__(self._view, width * depth, height, framebuf.GS8)
        if color:
            from backlit._canvas import Canvas

            Canvas(self._view, width, height).lend_to(self)

        self._chips = chips
        self._vsync = vsyncs.pop() if vsyncs else None
        runs = plan(chips, self._sources, pixels, width * height, self.color, dma)
        gaps = map is not None and sum(self._sources) != _sum_without_gaps(leds, width * height)
        # With one table and no gaps, summing the pixels themselves is quicker.
        whole = not color and len(chips) == 1 and not gaps
        self._packer = Packer(runs, pixels, size, whole, gamma, gains, dither, max_ma)
        self._claim_chips()
        # Each frame looks this up, which is quicker on the instance than on the class.
        self._send = self._send  # type: ignore[method-assign]

    @property
    def buffer(self) -> memoryview:
        return self._view

    @property
    def limiting(self) -> bool:
        """Whether `max_ma` dimmed the last frame."""
        return self._packer.limiting

    def show(self) -> None:
        self._pack()
        self._send()

    def brightness(self, level: "float | None" = None) -> "float | None":
        """Get or set the share of full light, 0..1. It applies from the next `show()`."""
        if level is None:
            return self._packer.brightness / _ONE
        scale = int(number("brightness", level, 0, 1) * _ONE + 0.5)
        self._packer.brightness = max(scale, int(level > 0))
        return None

    def current_ma(self) -> "float | None":
        """Estimate what the LEDs draw for the buffer, or None if a chip's current is unknown."""
        return self._packer.current_ma()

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

    def _claim_chips(self) -> None:
        """A chip serves one Panel at a time. Another takes it back when it is next shown."""
        for chip in self._chips:
            if chip._panel is not None:
                chip._panel._pack = chip._panel._reclaim
            chip._panel = self
            chip.fill(0)  # channels without a pixel would otherwise escape the current limit
        self._pack = self._packer.pack

    def _reclaim(self) -> None:
        self._packer.retune()
        self._claim_chips()
        self._pack()

    def _send(self) -> None:
        vsync = self._vsync
        if vsync is not None:
            vsync.wait()
        for chip in self._chips:
            chip._send()
        if vsync is not None:
            vsync.pulse()


def _sum_without_gaps(leds: int, pixels: int) -> int:
    """What the sources add up to if, and only if, every pixel has an LED."""
    return pixels * (pixels - 1) // 2 + (leds - pixels) * pixels
