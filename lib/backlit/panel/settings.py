"""A Panel's arguments, checked, and which pixel each channel shows. It touches no chip."""

from micropython import const

from backlit.checks import choice, flag, integer, number, refuse

if False:  # for the type checker
    from collections.abc import Sequence
    from typing import Any

_MAX_BYTES = const(32767)  # keeps a sum of light within viper's 32 bits
_ORDERS = const((None, "RGB", "RBG", "GRB", "GBR", "BRG", "BGR"))
_SEQUENCES = (tuple, list)  # written in place, the pair would be allocated at each call
_int = int  # found sooner here than among the built-ins


class PanelSettings:
    """`channels` has each chip's count. Channels are numbered across all the chips."""

    def __init__(
        self, channels: "Sequence[int]", width: int, height: int, *, color: object = None,
        gamma: object = 2.2, white: object = None, max_ma: object = None, dither: object = False,
        dma: object = False, limit_first: object = True, gains: object = None,
        dim_by_current: object = True, **wiring: object,
    ) -> None:  # fmt: skip
        # Here, so that the controller can unload it.
        from backlit.panel.layout import count_in_use, gain_table, sources

        order = color.upper() if type(color) is str else color
        self.color = _ORDERS[choice("color", order, _ORDERS)]
        self.depth = depth = 3 if color else 1
        self.width = integer("width", width, 1, _MAX_BYTES // depth)
        self.height = integer("height", height, 1, _MAX_BYTES // depth // width)
        self.buffer_bytes = width * height * depth
        self.gamma = number("gamma", gamma, 0.1, 5)
        self.dither, self.dma = flag("dither", dither), flag("dma", dma)
        self.limit_first = flag("limit_first", limit_first)
        self.dim_by_current = flag("dim_by_current", dim_by_current)
        self.white: list[float] = [1] * depth
        if white is not None:
            if not (color and isinstance(white, (list, tuple)) and len(white) == 3):
                refuse("white", white, "[red, green, blue], each 0 to 1, on a colour panel")
            self.white = [number("white", gain, 0, 1) for gain in white]
        self.gains = None if gains is None else gain_table(gains, width, height, depth)
        self.max_ma = None if max_ma is None else number("max_ma", max_ma, 0, 1e7)
        self._channels = sum(channels)
        leds = (
            integer("chips' channels", self._channels // depth * depth, depth, _MAX_BYTES) // depth
        )
        self.sources = sources(leds, width, height, **wiring)

        self.in_use: list[list[int]] = []  # for each chip, its channels that show each colour
        first, gapless_bytes = 0, self.buffer_bytes if wiring.get("map") is None else 0
        for count in channels:
            own = range(first, first + count)
            self.in_use.append(count_in_use(self.source, own, depth, gapless_bytes))
            first += count

    def ink(self, color: "Any") -> int:
        """A colour as a pixel holds it: 0xRRGGBB, or in one byte the brightest of the three."""
        if color.__class__ is not _int or color >> 24:
            color = _rgb(color)
        if color < 256 or self.color:
            return color
        return max(color >> 16, color >> 8 & 255, color & 255)

    def source(self, channel: int) -> "int | None":
        """The byte of the buffer that a channel shows."""
        led, place = channel // self.depth, channel % self.depth
        if led >= len(self.sources) or self.sources[led] == self.width * self.height:
            return None
        return self.sources[led] * self.depth + (
            "RGB".index(self.color[place]) if self.color else 0
        )

    def position(self, channel: int) -> "tuple[int, int] | None":
        source = self.source(integer("channel", channel, 0, self._channels - 1))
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
