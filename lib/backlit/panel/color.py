"""What a colour panel adds to the packing: a run for each colour, and the hue of dim pixels."""

from array import array
from struct import pack_into

from micropython import const

from backlit import bind
from backlit.kernels.rgb import find_bytes, keep_hue, levels_under, pack_stripe

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.panel.scattered import Dither

_FULL = const(1 << 24)  # finer than the tables' curve, in which the lowest levels are all 0
_COARSE_PULSES = const(12)  # from here on, plain rounding keeps each share within a tenth


class Stripe:
    """Every third channel of a chip whose 16-bit codes lie side by side.

    The three together write all of the chip's channels, with a pixel or not.
    """

    table: bytearray
    encoding: "array[int]"
    dither: "Dither | None"
    weight: int
    owed = bytearray()  # only 8-bit codes are dithered

    def __init__(
        self, chip: "Driver", first: int, skipped: int, panel: "PanelSettings", pixels: bytearray
    ) -> None:
        """`first` is the chip's first channel across the panel, and this starts `skipped` later."""
        self.chip, self._pixels = chip, pixels
        self.swap_frames: Callable[[], bytearray] | None = None
        led, place = divmod(first + skipped, 3)
        self.color = "RGB".index(str(panel.color)[place])
        self.count = count = (chip.settings.channels - skipped + 2) // 3
        self._start = chip.slot(skipped) // 2
        self.sources = panel.sources[led : led + count]
        if len(self.sources) < count:  # channels that are left over, too few for an LED
            self.sources.append(panel.width * panel.height)
        find_bytes(self.sources, count, self.color, panel.buffer_bytes)

    @property
    def slots(self) -> "array[int]":
        """Where each code lies in the frame. Only frames of 16-bit levels spend heap on this."""
        return array("H", range(2 * self._start, 2 * self._start + 6 * self.count, 6))

    def pack(self, _scale: int) -> None:
        frame = self.chip.frame if self.swap_frames is None else self.swap_frames()
        pack_stripe(frame, self._start, self.sources, self._pixels, self.table, self.count)


def stripes_of(
    chip: "Driver", first: int, panel: "PanelSettings", pixels: bytearray,
    swap_frames: "Callable[[], bytearray]",
) -> "list[Stripe]":  # fmt: skip
    stripes = [Stripe(chip, first, skipped, panel, pixels) for skipped in range(3)]
    stripes[0].swap_frames = swap_frames  # once a frame, before any of it is written
    return stripes


class Hue:
    """Keeps a pixel's hue where it has few of the chips' steps.

    The chips are packed from `shown`, a copy of the pixels with the dim ones put right.
    """

    def __init__(self, panel: "PanelSettings", pixels: bytearray) -> None:
        self._pixels, self._count, self.shown = pixels, panel.buffer_bytes, bytearray(pixels)
        self._format = "%ds" % len(pixels)
        self._has_gains, self._gains = int(panel.gains is not None), panel.gains or array("H")
        self._least_gain = min([gain for gain in self._gains if gain] or [32768])
        self._weakest = panel.white.index(min([white for white in panel.white if white] or [0]))
        whites = panel.white if max(panel.white) > min(panel.white) else panel.white[:1]
        self._lights = lights = array("I", range(len(whites) * 256))
        self._apart = 256 * (len(whites) > 1)
        for level in range(256):
            light = (level / 255) ** panel.gamma * _FULL
            for color, white in enumerate(whites):
                lights[256 * color + level] = max(level, int(light * white)) if white else 0
        self._shortest = self._dim_levels = 0
        self.tune(1, False)
        bind(self, "keep _put_right")

    def tune(self, shortest_duty: int, in_whole_pulses: bool) -> None:
        """`shortest_duty` counts 2 ** 36 as the light of the full current at full duty."""
        self._shortest_duty, self._scale = shortest_duty, -1
        self._coarse = _COARSE_PULSES if in_whole_pulses else 2

    def keep(self, scale: int) -> None:
        if scale != self._scale:
            self._rescale(scale)
        pack_into(self._format, self.shown, 0, self._pixels)  # a slice would allocate
        self._put_right()

    def _put_right(self) -> None:
        """Apart, since one more variable beside these arguments would put them on the heap."""
        keep_hue(
            self.shown, self._dim_levels, self._count, self._lights, self._gains, self._has_gains,
            self._shortest, self._coarse, self._apart,
        )  # fmt: skip

    def _rescale(self, scale: int) -> None:
        self._scale = scale
        self._shortest = min(self._shortest_duty // (scale or 1) + 1, _FULL >> 3) << 4
        # Where steps are finer than a pulse, only a colour under 3/4 of one can be dropped.
        light = self._shortest * self._coarse if self._coarse > 2 else 3 * self._shortest >> 2
        light = min(light // (self._least_gain >> 10 or 1) + 1, _FULL >> 4) << 5
        self._dim_levels = levels_under(self._lights, self._weakest, light)
