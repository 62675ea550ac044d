"""Carries pixels into the chips' frames: the current limit, then the tables, then each run."""

from array import array

from backlit import bind
from backlit.chips import send_frame
from backlit.kernels.packing import sum_light, sum_pixels
from backlit.panel.dimmer import Dimmer
from backlit.panel.limit import ONE, Limit
from backlit.panel.runs import Table, plan

if False:  # for the type checker
    from collections.abc import Callable, Sequence

    from backlit.chips import ChipSettings
    from backlit.chips.contract import Driver
    from backlit.panel import PanelSettings
    from backlit.panel.color import Hue
    from backlit.panel.handover import Handover
    from backlit.panel.levels import Levels
    from backlit.panel.scattered import Dither
    from backlit.protocols import Sending, Sync


class Packer:
    """The chips' owner. It is apart from Panel, whose base class makes attributes slow to store."""

    def __init__(
        self, chips: "list[Driver]", vsync: "Sync | None", panel: "PanelSettings", pixels: bytearray
    ) -> None:
        self._chips, self.panel, self._pixels = chips, panel, pixels
        self.brightness = self.scale = ONE  # what was asked, and what the tables are filled for
        self.limiting = False
        self._brightness_now = self._share_now = ONE
        self._share = ONE  # of the highest scale that `max_ma` allows
        self._aside_ma: dict[Driver, tuple[float, float]] = {}  # the most, and the likely
        self.dimmer = Dimmer(chips, vsync)
        self._dither: Dither | None = None
        if panel.dither and min([chip.settings.steps for chip in chips]) < 256:
            from backlit.panel import scattered

            self._dither = scattered.Dither(vsync)
        self._hue: Hue | None = None
        if panel.color:
            from backlit.panel import color

            self._hue = color.Hue(panel, pixels)
        self.runs = plan(chips, panel, self._hue.shown if self._hue else pixels)
        # Where every pixel is shown once through one table, the pixels themselves can be summed.
        self._summed_bytes = len(pixels) if panel.in_use == [[panel.buffer_bytes]] else 0
        self._curve = array("I", range(256))
        for level in range(256):
            self._curve[level] = int((level / 255) ** panel.gamma * ONE + 0.5)
        self.pixel_levels: Levels | None = None
        if panel.gains is not None:
            from backlit.panel.levels import PixelLevels

            self.pixel_levels = PixelLevels(self.runs, panel)
        # While these are set, frames are made of them, without the tables.
        self.levels: Levels | None = self.pixel_levels
        bind(self, "pack dim demand fill_tables _settle _recode _send_with_currents")
        self.send_frame: Callable[[Sync | None, Sequence[Sending]], None] = send_frame
        self._claim_chips()

    def pack(self) -> None:
        if self._unsettled:
            self._settle()
        scale, levels = self._brightness_now, self.levels
        if levels is self.pixel_levels and levels is not None:
            levels.gather(self._pixels)
        if self._limit.binds:
            scale = self._limit.scale(
                self.demand() if levels is None else levels.demand(self._one_weight),
                scale, self._share_now,
            )  # fmt: skip
            self.limiting = scale < self._brightness_now
            if self.handover is not None:
                self.handover.note()
        if self._hue is not None and levels is self.pixel_levels:
            self._hue.keep(scale)
            if levels is not None:
                levels.gather(self._hue.shown)
        if levels is None and scale != self.scale:
            self.fill_tables(scale)
        for run in self.runs if levels is None else levels.parts:
            run.pack(scale)

    def dim(self, brightness: int, derating: int) -> None:
        """`derating` is part of `brightness`, and also dims what the limit has dimmed."""
        self.brightness, self._unsettled = brightness, True
        self._share = brightness if self.panel.limit_first else derating

    def demand(self) -> int:
        """The buffer's light at full brightness, as Limit counts it."""
        if self.levels is not None:
            return self.levels.demand(self._one_weight)
        if self._summed_bytes:
            return sum_pixels(0, self._curve, self._pixels, self._summed_bytes)
        return self._demand_of_runs()

    def fill_tables(self, scale: int) -> None:
        for table in self._tables:
            table.fill(scale, self._curve)
        self.scale = scale

    def current_ma(self) -> "float | None":
        # Another owner may have allowed settings that this one would not.
        follow_duty = all([chip.settings.follows_duty for chip in self._chips])
        if self._limit.unit_ma is None or not follow_duty:
            return None
        if self.levels is not None:
            self.levels.gather(self._pixels)
        scale = self.brightness
        if self._limit.binds:
            scale = self._limit.scale(self.demand(), scale, self._share)
        drawn = 0.0
        for run, light in zip(self.runs, self._lights_of_runs()):
            if run.chip not in self._aside_ma:  # not by `run.weight`, which is rounded up
                chip = run.chip.settings
                full_ma = (chip.full_ma or 0) * chip.most_duty * chip.likely_share
                drawn += 256 * light * self.panel.white[run.color] * full_ma
        return drawn / ONE * scale / ONE + sum([likely for _, likely in self._aside_ma.values()])

    def set_aside(
        self, chip: "Driver", most_ma: "float | None", likely_ma: "float | None" = None
    ) -> None:
        """Count a chip that frames do not reach by what it draws; with None, by its pixels again.

        The limit takes `most_ma`, and goes on counting the pixels too, or the chip's loss would
        make the others brighter. `current_ma` takes `likely_ma`, if that is given.
        """
        drawn = None if most_ma is None else (most_ma, most_ma if likely_ma is None else likely_ma)
        if drawn == self._aside_ma.get(chip):
            return
        if drawn is None:
            del self._aside_ma[chip]
        else:
            self._aside_ma[chip] = drawn
        self._tune([each.settings for each in self._chips])

    def retune(self, chip: "Driver", settings: "ChipSettings") -> None:
        coming = [settings if each is chip else each.settings for each in self._chips]
        limit, old, max_ma = Limit(self.panel, coming), chip.settings, self.panel.max_ma
        rises = (settings.full_ma or 0) > (old.full_ma or 0) or settings.steps != old.steps
        if (max_ma and limit.binds and rises) or settings.most_duty < old.most_duty:
            from backlit.panel.handover import make_room

            rounding_ma = max(limit.rounding_ma, self._limit.rounding_ma)
            # A dim picture may use only its share of the limit, or it would brighten.
            in_duty = self._share_now / max([each.share for each in self.dimmer.ranges])
            budget_ma = max_ma if limit.binds else None
            make_room(self._chips, coming, budget_ma, rounding_ma, min(1, in_duty))
        self._tune(coming)

    def hasten(self, dimmer: Dimmer) -> None:
        self.dimmer = dimmer
        self._tune([chip.settings for chip in self._chips])

    def unsettle(self) -> None:
        self._unsettled = True

    def release(self) -> None:
        self._owns_chips, self._unsettled = False, True

    def _demand_of_runs(self) -> int:
        demand = 0
        for run in self.runs:
            light = sum_light(run.sources, 255, self._pixels, self._curve, run.count)
            demand += (light >> 8) * run.weight
        return demand

    def _lights_of_runs(self) -> "list[float]":
        if self.levels is not None:
            return [part.light() for part in self.levels.parts]
        pixels, curve = self._pixels, self._curve
        return [sum_light(run.sources, 0, pixels, curve, run.count) / 256 for run in self.runs]

    def _settle(self) -> None:
        """What a frame needs after a change of brightness or settings, and always if dithered."""
        if not self._owns_chips:
            self._claim_chips()
        # A callback may set the brightness at any time, but a frame and its current need just one.
        self._unsettled = self._dither is not None
        self._brightness_now, self._share_now = self.brightness, self._share
        needed = self._limit.least_current(self._brightness_now, self._share_now)
        changed = self.dimmer.choose(needed)
        if (self._dither is not None and self._dither.follow()) or changed:
            self._recode()
        if changed:
            self.send_frame = self._send_with_currents

    def _recode(self) -> None:
        shortest = 0
        for table in self._tables:
            shortest = max(shortest, table.recode())
        if self._hue is not None:
            self._hue.tune(shortest, self._in_whole_pulses)
        self.scale = -1  # so that the tables are filled again before they are used

    def _send_with_currents(self, vsync: "Sync | None", chips: "Sequence[Sending]") -> None:
        self.dimmer.send(self._send, vsync, chips)
        self.send_frame = self._send

    def _claim_chips(self) -> None:
        """A chip serves one Panel at a time. Another takes it back when it is next shown."""
        self._tune([chip.settings for chip in self._chips])
        for chip in self._chips:
            if chip.owner is not None:
                chip.owner.release()
            chip.owner = self
            chip.fill(0)  # channels without a pixel would otherwise escape the current limit
        self._owns_chips = True

    def _tune(self, settings: "list[ChipSettings]") -> None:
        panel = self.panel
        stuck_ma = sum([most for most, _ in self._aside_ma.values()])
        limit = Limit(panel, settings, stuck_ma)  # first, since it may refuse
        self._limit = limit
        bind(limit, "scale least_current")
        self.limiting = self.limiting and limit.binds
        self.handover: Handover | None = None
        self._send: Callable[[Sync | None, Sequence[Sending]], None] = send_frame
        self.shares_limit = limit.binds and len(settings) > 1
        at_one_pulse = all([chip.latched for chip in settings])
        mixes = (len(settings) > 1 and not at_one_pulse) or settings[0].piecemeal
        if limit.binds and limit.left_ma > 0 and mixes:
            from backlit.panel import handover

            self.handover = handover.Handover(self._chips, settings, limit.left_ma)
            self._send = self.handover.send_frame
        self.send_frame, self._unsettled = self._send_with_currents, True
        self.dimmer.tune(settings, panel.dim_by_current)
        self._in_whole_pulses = not any([chip.offset for chip in settings])
        tables: dict[tuple[int, ...], Table] = {}
        for run in self.runs:
            index = self._chips.index(run.chip)
            gain, current = panel.white[run.color], self.dimmer.ranges[index]
            table = Table(settings[index], gain, current, self._dither)
            table = tables.setdefault(table.likeness, table)
            run.table, run.encoding, run.dither = table.codes, table.encoding, table.dither
            run.weight = limit.weights[index][run.color]
        self._tables = list(tables.values())
        weights = {run.weight for run in self.runs}
        shows_all = sum([sum(counts) for counts in panel.in_use]) == panel.buffer_bytes
        self._one_weight = weights.pop() if shows_all and len(weights) == 1 else 0
        self._recode()
