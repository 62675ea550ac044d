"""Carries pixels into the chips' frames: the current limit, then the tables, then each run."""

from array import array

from micropython import const

from backlit._limit import ONE, Limit
from backlit._runs import plan
from backlit.chips._chip import send_frame
from backlit.kernels.packing import fill_table, sum_light, sum_pixels

if False:  # for the type checker
    from collections.abc import Callable

    from backlit._handover import Handover
    from backlit._levels import Levels
    from backlit._panel_settings import PanelSettings
    from backlit.chips._settings import ChipSettings
    from backlit.chips.contract import Driver

_DITHER_LOWEST = const(16)  # in 256ths of a code: any dimmer would be seen to blink


def _encoding(chip: "ChipSettings", gain: float, dither: bool) -> "tuple[int, ...]":
    """How `fill_table` makes this chip's codes."""
    shift = 0
    while chip.steps << shift < 32768:
        shift += 1
    full = int((chip.steps << shift) * gain)
    lowest = 1 if gain else 0
    if chip.steps > 255:
        return full, 16 + shift, chip.offset, lowest, int(chip.big_endian)
    # A byte chip's table is in 256ths. Without dithering the code goes in the high byte.
    return (full, 16, 0, lowest * _DITHER_LOWEST, 0) if dither else (full, 24, 0, lowest, 1)


class Packer:
    """The chips' owner. It is apart from Panel, whose base class makes attributes slow to store."""

    def __init__(self, chips: "list[Driver]", panel: "PanelSettings", pixels: bytearray) -> None:
        self._chips, self.panel, self._pixels = chips, panel, pixels
        self.brightness = self.scale = ONE  # what was asked, and what the tables are filled for
        self.limiting = False
        self.on_tables: Callable[[int], None] | None = None  # told each scale, to replace a table
        self._share = ONE  # of the highest scale that `max_ma` allows
        self._aside_ma: dict[int, float] = {}
        self.runs = plan(chips, panel, pixels)
        # Where every pixel is shown once through one table, the pixels themselves can be summed.
        self._sums_pixels = panel.in_use == [[panel.buffer_bytes]]
        self._curve = array("I", range(256))
        for level in range(256):
            self._curve[level] = int((level / 255) ** panel.gamma * ONE + 0.5)
        self.pixel_levels: Levels | None = None
        if panel.gains is not None:
            from backlit._levels import PixelLevels

            self.pixel_levels = PixelLevels(self.runs, panel, pixels)
        # While these are set, frames are made of them, without the tables.
        self.levels: Levels | None = self.pixel_levels
        self._claim_chips()

    def pack(self) -> None:
        if not self._owns_chips:
            self._claim_chips()
        scale, levels = self.brightness, self.levels
        if levels is not None and levels is self.pixel_levels:
            levels.gather()
        if self._limit.binds:
            scale = self._limit.scale(self.demand(), scale, self._share)
            self.limiting = scale < self.brightness
            if self.handover is not None:
                self.handover.note()
        if levels is not None:
            levels.pack(scale)
            return
        if scale != self.scale:
            self.fill_tables(scale)
        for run in self.runs:
            run.pack()

    def dim(self, brightness: int, derating: int) -> None:
        """`derating` is part of `brightness`, and also dims what the limit has dimmed."""
        self.brightness = brightness
        self._share = brightness if self.panel.limit_first else derating

    def demand(self) -> int:
        """The buffer's light at full brightness, as Limit counts it."""
        if self.levels is not None:
            return self.levels.demand()
        if self._sums_pixels:
            return sum_pixels(0, self._curve, self._pixels, len(self._pixels))
        return self._demand_of_runs()

    def fill_tables(self, scale: int) -> None:
        for table, encoding in self._tables:
            fill_table(table, scale, self._curve, encoding)
        self.scale = scale
        if self.on_tables is not None:
            self.on_tables(scale)

    def current_ma(self) -> "float | None":
        # Another owner may have allowed settings that this one would not.
        follow_duty = all([chip.settings_.follows_duty for chip in self._chips])
        if self._limit.unit_ma is None or self.on_tables or not follow_duty:
            return None
        if self.levels is not None:
            self.levels.gather()
        demand, scale = self.demand(), self.brightness
        if self._limit.binds:
            scale = self._limit.scale(demand, scale, self._share)
        return demand / ONE * self._limit.unit_ma * scale / ONE + sum(self._aside_ma.values())

    def set_aside(self, chip: "Driver", ma: "float | None") -> None:
        """Count a chip that frames do not reach as drawing `ma`; with None, by its pixels again."""
        index = self._chips.index(chip)
        if ma == self._aside_ma.get(index):
            return
        if ma is None:
            del self._aside_ma[index]
        else:
            self._aside_ma[index] = ma
        self._tune([each.settings_ for each in self._chips])

    def frame_ma(self, chip: "Driver") -> float:
        """The most that the frame now packed for a chip draws, or 0 if that is unknown."""
        from backlit.chips._duties import total

        return total(chip) * (chip.settings_.full_ma or 0)

    def retune(self, chip: "Driver", settings: "ChipSettings") -> None:
        coming = [settings if each is chip else each.settings_ for each in self._chips]
        limit, old, max_ma = Limit(self.panel, coming), chip.settings_, self.panel.max_ma
        rises = (settings.full_ma or 0) > (old.full_ma or 0) or settings.steps != old.steps
        if max_ma and limit.binds and rises:
            from backlit._headroom import make_room

            make_room(self._chips, coming, max_ma, max(limit.rounding_ma, self._limit.rounding_ma))
        self._tune(coming)

    def release(self) -> None:
        self._owns_chips = False

    def _demand_of_runs(self) -> int:
        demand = 0
        for run in self.runs:
            light = sum_light(run.sources, 255, self._pixels, self._curve, run.count)
            demand += (light >> 8) * run.weight
        return demand

    def _claim_chips(self) -> None:
        """A chip serves one Panel at a time. Another takes it back when it is next shown."""
        self._tune([chip.settings_ for chip in self._chips])
        for chip in self._chips:
            if chip.owner_ is not None:
                chip.owner_.release()
            chip.owner_ = self
            chip.fill(0)  # channels without a pixel would otherwise escape the current limit
        self._owns_chips = True

    def _tune(self, settings: "list[ChipSettings]") -> None:
        panel = self.panel
        self._limit = Limit(panel, settings, self._aside_ma)  # first, since it may refuse
        self.limiting = self.limiting and self._limit.binds
        self.handover: Handover | None = None
        self.send_frame = send_frame
        if panel.max_ma and self._limit.binds and (len(settings) > 1 or settings[0].piecemeal):
            from backlit import _handover

            self.handover = _handover.Handover(self._chips, settings[0], panel.max_ma)
            self.send_frame = self.handover.send_frame
        tables: dict[tuple[int, ...], bytearray] = {}
        for run in self.runs:
            index = self._chips.index(run.chip)
            encoding = _encoding(settings[index], panel.white[run.color], panel.dither)
            run.table = tables[encoding] = tables.get(encoding) or bytearray(512)
            run.encoding = array("I", encoding)
            run.weight = self._limit.weights[index][run.color]
        self._tables = [(table, array("I", encoding)) for encoding, table in tables.items()]
        self.fill_tables(self.scale)
