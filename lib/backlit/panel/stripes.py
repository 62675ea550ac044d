"""The runs of a colour panel's chip whose 16-bit codes lie side by side."""

from array import array

from backlit.kernels.stripes import find_bytes, pack_stripe

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.contract import Driver
    from backlit.panel.dither import Dither
    from backlit.panel.settings import PanelSettings


class Stripe:
    """Every third channel. The three together write all of the chip's, with a pixel or not."""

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

    def pack(self) -> None:
        frame = self.chip.frame if self.swap_frames is None else self.swap_frames()
        pack_stripe(frame, self._start, self.sources, self._pixels, self.table, self.count)


def stripes_of(
    chip: "Driver", first: int, panel: "PanelSettings", pixels: bytearray,
    swap_frames: "Callable[[], bytearray]",
) -> "list[Stripe]":  # fmt: skip
    stripes = [Stripe(chip, first, skipped, panel, pixels) for skipped in range(3)]
    stripes[0].swap_frames = swap_frames  # once a frame, before any of it is written
    return stripes
