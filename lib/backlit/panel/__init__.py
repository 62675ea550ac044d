"""Pixels in, channels out: map, gamma, brightness and the current limit."""

import framebuf

from backlit.checks import assign, number, refuse
from backlit.panel.limit import ONE
from backlit.panel.packer import Packer
from backlit.panel.settings import PanelSettings

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

    from backlit.chips.contract import Driver
    from backlit.protocols import Font

_FIXED = (
    "width", "height", "color", "serpentine", "rotate", "flip_x", "flip_y", "tile", "map", "gamma",
    "white", "max_ma", "dither", "dma", "limit_first", "gains", "dim_by_current",
)  # fmt: skip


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
        map: "Sequence[int] | str | dict[str, object] | None" = None,
        gamma: float = 2.2,
        white: "Sequence[float] | None" = None,
        max_ma: "float | None" = None,
        dither: bool = False,
        dma: bool = False,
        limit_first: bool = True,
        gains: "Sequence[float] | Sequence[Sequence[float]] | str | None" = None,
        dim_by_current: bool = True,
    ) -> None:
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
        self._add_drawing()
        self.packer = Packer(chips, self._vsync, settings, pixels)

    __setattr__ = assign

    def _add_drawing(self) -> None:
        """What framebuf lacks: colour, and letters beyond ASCII."""
        from backlit.panel.lettering import write

        self._write, self._text_8x8 = write, super().text
        if self.color:
            from backlit.panel.canvas import Canvas

            canvas = Canvas(self._view, self.width, self.height)
            canvas.lend_to(self)
            self._text_8x8 = canvas.text  # type: ignore[assignment]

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

    def text(  # type: ignore[override]
        self, string: str, x: int, y: int, color: "Any" = None, *,
        font: "Font | None" = None, level: "Any" = None,
    ) -> None:  # fmt: skip
        """At full light unless told. `level` is another name for `color`."""
        if color is None:
            color = level
        if color is None:  # framebuf's own default of 1 would be all but black
            color = 0xFFFFFF if self.color else 255
        if font is None:
            self._write(self, self._text_8x8, string, x, y, color)
        elif hasattr(font, "glyphs"):
            font.glyphs.draw(self._view, self._settings, string, x, y, color)
        else:
            refuse("font", font, "one from backlit.fonts")


class BarePanel(Panel):
    """The controller's, whose frames and scenes fill the buffer without the drawing calls."""

    def _add_drawing(self) -> None:
        pass
