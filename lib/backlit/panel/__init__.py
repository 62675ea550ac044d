"""Pixels in, channels out: map, gamma, brightness and the current limit."""

import framebuf

from backlit import bind
from backlit.checks import assign, integer, number, refuse
from backlit.panel.limit import ONE
from backlit.panel.packer import Packer

if False:  # for the type checker
    from array import array
    from collections.abc import Sequence
    from typing import Any

    from backlit.chips.contract import Driver
    from backlit.protocols import Font

_FIXED = (
    "width", "height", "color", "serpentine", "rotate", "flip_x", "flip_y", "tile", "map", "gamma",
    "white", "max_ma", "dither", "dma", "limit_first", "gains", "dim_by_current",
)  # fmt: skip
_SEQUENCES = (tuple, list)  # written in place, the pair would be allocated at each call
_int = int  # found sooner here than among the built-ins


class Panel(framebuf.FrameBuffer):
    def __init__(
        self,
        chips: "Driver | list[Driver] | tuple[Driver, ...]",
        width: int,
        height: int,
        *,
        color: "str | None" = None,
        serpentine: bool = False,
        rotate: int = 0,
        flip_x: bool = False,
        flip_y: bool = False,
        tile: "Sequence[int] | None" = None,
        map: "Sequence[int | Sequence[int]] | str | dict[str, object] | None" = None,
        gamma: float = 2.2,
        white: "Sequence[float] | None" = None,
        max_ma: "float | None" = None,
        dither: bool = False,
        dma: bool = False,
        limit_first: bool = True,
        gains: "Sequence[float] | Sequence[Sequence[float]] | str | None" = None,
        dim_by_current: bool = True,
        _drawing: bool = True,
    ) -> None:
        """The controller saves heap by `_drawing=False`, which leaves grey fills and fonts."""
        chips = list(chips) if isinstance(chips, (list, tuple)) else [chips]
        if not chips or not all([hasattr(chip, "frame") for chip in chips]):
            refuse("chips", chips, "a driver or a list of drivers")
        if len({id(chip) for chip in chips}) < len(chips):
            refuse("chips", chips, "each driver once")
        vsyncs = {chip.vsync for chip in chips if chip.vsync}
        if len(vsyncs) > 1:
            raise ValueError("chips: they have different VSyncs; give them the same one")
        self._chips, self._vsync = chips, vsyncs.pop() if vsyncs else None
        self._settings = settings = PanelSettings(
            [chip.settings.channels for chip in chips], width, height, color=color,
            serpentine=serpentine, rotate=rotate, flip_x=flip_x, flip_y=flip_y, tile=tile, map=map,
            gamma=gamma, white=white, max_ma=max_ma, dither=dither, dma=dma,
            limit_first=limit_first, gains=gains, dim_by_current=dim_by_current,
        )  # fmt: skip
        self.width, self.height, self.color = width, height, settings.color

        # LEDs without a pixel read the padding, which nothing can draw on.
        pixels = bytearray(settings.buffer_bytes + 16 & ~15)
        self._view = memoryview(pixels)[: settings.buffer_bytes]
        super().__init__(self._view, width * settings.depth, height, framebuf.GS8)
        self._canvas: Any = framebuf.FrameBuffer(
            self._view, width * settings.depth, height, framebuf.GS8
        )
        self._ink = settings.ink
        if _drawing:
            self._add_drawing()
        self.packer = Packer(chips, self._vsync, settings, pixels)

    __setattr__ = assign

    def _add_drawing(self) -> None:
        from backlit.panel.canvas import PLOTS, ColorCanvas, write

        self._write, self._size = write, self.width << 16 | self.height
        self._plot = PLOTS[self._settings.depth]
        bind(self, "pixel")
        if self.color:
            self._canvas = canvas = ColorCanvas(self._view, self.width, self.height)
            self.blit, self.scroll = canvas.blit, canvas.scroll  # type: ignore[method-assign,assignment]

    def _advice(self, name: str) -> str:
        is_fixed = name in _FIXED and hasattr(self, "packer")
        return "make a new Panel(..., %s=...)" % name if is_fixed else ""

    @property
    def buffer(self) -> memoryview:
        return self._view

    @property
    def limiting(self) -> bool:
        """Whether `max_ma` dimmed the last frame."""
        return self.packer.limiting

    def show(self) -> None:
        packer = self.packer
        packer.pack()
        packer.send_frame(self._vsync, self._chips)

    def brightness(self, level: "float | None" = None) -> "float | None":
        """Get or set the share of full light, 0..1. It applies from the next `show()`."""
        if level is None:
            return self.packer.brightness / ONE
        scale = int(number("brightness", level, 0, 1) * ONE + 0.5)
        self.packer.dim(max(scale, int(level > 0)), ONE)
        return None

    def current_ma(self) -> "float | None":
        """Estimate what the LEDs draw for the buffer, or None if a chip's current is unknown."""
        return self.packer.current_ma()

    def position(self, channel: int) -> "tuple[int, int] | None":
        """The pixel that a channel shows, counting channels across all the chips."""
        return self._settings.position(channel)

    # framebuf itself would keep a colour's low byte, and so draw red as black.

    def pixel(self, x: int, y: int, color: "Any" = None) -> "int | None":  # type: ignore[override]
        if color.__class__ is _int and self._plot(self._view, self._size, x, y, color):
            return None
        if color is None:
            return self._canvas.pixel(x, y)
        color = self._ink(color)
        self._plot(self._view, self._size, x, y, color)
        return None

    def fill(self, color: object = None) -> None:
        self._canvas.fill(self._ink(color))

    def hline(self, x: int, y: int, w: int, color: object = None) -> None:
        color = self._ink(color)
        self._canvas.hline(x, y, w, color)

    def vline(self, x: int, y: int, h: int, color: object = None) -> None:
        color = self._ink(color)
        self._canvas.vline(x, y, h, color)

    def line(self, x1: int, y1: int, x2: int, y2: int, color: object = None) -> None:
        self._canvas.line(x1, y1, x2, y2, self._ink(color))

    def fill_rect(self, x: int, y: int, w: int, h: int, color: object = None) -> None:
        self._canvas.fill_rect(x, y, w, h, self._ink(color))

    def rect(self, x: int, y: int, w: int, h: int, color: object = None, f: "Any" = False) -> None:
        self._canvas.rect(x, y, w, h, self._ink(color), f)

    def ellipse(
        self, x: int, y: int, xr: int, yr: int, color: object = None, f: "Any" = False,
        m: "Any" = 15,
    ) -> None:  # fmt: skip
        self._canvas.ellipse(x, y, xr, yr, self._ink(color), f, m)

    def poly(self, x: int, y: int, coords: "Any", color: object = None, f: "Any" = False) -> None:
        self._canvas.poly(x, y, coords, self._ink(color), f)

    def text(
        self, string: str, x: int, y: int, color: object = None, *, font: "Font | None" = None
    ) -> None:
        if font is None:
            self._write(self._canvas, self.width, string, x, y, self._ink(color))
        elif hasattr(font, "glyphs"):
            font.glyphs.draw(self._view, self._settings, string, x, y, self._ink(color))
        else:
            refuse("font", font, "one from backlit.fonts")


class PanelSettings:
    """A Panel's arguments, checked, and which pixel each channel shows. It touches no chip.

    `channels` has each chip's count. Channels are numbered across all the chips.
    """

    color: "str | None"
    depth: int
    width: int
    height: int
    buffer_bytes: int
    channels: int
    gamma: float
    dither: bool
    dma: bool
    limit_first: bool
    dim_by_current: bool
    white: "list[float]"
    gains: "array[int] | None"
    max_ma: "float | None"
    sources: "array[int]"  # each LED's pixel; or `by_channel`, each channel's byte of the buffer
    by_channel = False
    in_use: "list[list[int]]"  # for each chip, its channels that show each colour

    def __init__(self, channels: "Sequence[int]", width: int, height: int, **rest: object) -> None:
        from backlit.panel.layout import fill_in  # here, so that the controller can unload it

        fill_in(self, channels, width, height, **rest)

    def ink(self, color: "Any") -> int:
        """A colour as a pixel holds it: 0xRRGGBB, or in one byte the brightest of the three."""
        if color.__class__ is not _int or color >> 24:
            color = _rgb(color)
        if color < 256 or self.color:
            return color
        return max(color >> 16, color >> 8 & 255, color & 255)

    def source(self, channel: int) -> "int | None":
        """The byte of the buffer that a channel shows."""
        if self.by_channel:
            return self.sources[channel] if self.sources[channel] < self.buffer_bytes else None
        led, place = channel // self.depth, channel % self.depth
        if led >= len(self.sources) or self.sources[led] == self.width * self.height:
            return None
        return self.sources[led] * self.depth + (
            "RGB".index(self.color[place]) if self.color else 0
        )

    def position(self, channel: int) -> "tuple[int, int] | None":
        source = self.source(integer("channel", channel, 0, self.channels - 1))
        if source is None:
            return None
        y, x = divmod(source // self.depth, self.width)
        return x, y


def _rgb(color: "Any") -> int:
    """None is full light: framebuf's own default of 1 would be all but black."""
    if isinstance(color, _SEQUENCES) and len(color) == 3:
        rgb = 0
        for part in color:
            rgb = rgb << 8 | integer("color", part, 0, 255)
        return rgb
    return 0xFFFFFF if color is None else integer("color", color, 0, 0xFFFFFF)
