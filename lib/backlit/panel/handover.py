"""Keeps `max_ma` on the way from one frame to the next, and from one current to another.

Only a panel whose limit can bind, or whose chip takes a current beyond its rating, needs it.
"""

from struct import pack_into
from time import sleep_ms

from micropython import const

from backlit.chips import await_effect, send_frame
from backlit.kernels.frames import exchange, keep_lower, sum_codes

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips import ChipSettings
    from backlit.chips.contract import Driver
    from backlit.protocols import Sending, Sync

_BUDGET = const(1 << 24)  # `max_ma`, in the units in which loads are counted


def _light(chip: "Driver") -> int:
    """The sum of a frame's codes, and of its headers, which never change."""
    frame, settings = chip.frame, chip.settings
    if settings.steps < 256:
        return sum_codes(frame, 0, len(frame), 0, 0)
    high_is_even = settings.big_endian != bool(chip.slot(0) & 1)
    return sum_codes(frame, 0, len(frame), 8 * high_is_even, 8 - 8 * high_is_even)


class _Change:
    """One chip's way from the frame that it shows to the one just packed, as loads."""

    def __init__(self, chip: "Driver", settings: "ChipSettings", code_load: int) -> None:
        self._chip, self._code_load, self.latched = chip, code_load, settings.latched
        self._old = bytearray(len(chip.frame) * settings.piecemeal)
        self._format = "%ds" % len(self._old)
        self.before = self.rise = self.peak = 0  # the peak is the most that it adds on the way

    def note(self) -> None:
        self.before = _light(self._chip) * self._code_load
        if self._old:
            pack_into(self._format, self._old, 0, self._chip.frame)  # a slice would allocate

    def measure(self) -> None:
        self.rise = _light(self._chip) * self._code_load - self.before
        self.peak = max(0, self.rise)
        if self._old:
            self.peak = keep_lower(self._old, self._chip.frame, len(self._old)) * self._code_load

    def prepare(self, sender: "Sending", spare: int) -> None:
        """Do what has to come before the frame, if only `spare` is left when that is sent."""
        lag_ms = self._chip.settings.lag_ms
        if self.rise < 0 and lag_ms:
            sender.send()
            sleep_ms(lag_ms)
        elif self.peak > spare and self.peak > max(0, self.rise):
            exchange(self._old, self._chip.frame, len(self._old))
            try:
                sender.send()  # the lower of each dot's two duties
            finally:
                exchange(self._old, self._chip.frame, len(self._old))


class Handover:
    """Orders the sending of a frame, so that no mixture of the old and the new passes `max_ma`."""

    def __init__(
        self, chips: "list[Driver]", settings: "Sequence[ChipSettings]", max_ma: float
    ) -> None:
        self._changes, self._budget = [], _BUDGET
        for chip, own in zip(chips, settings):
            code_load = int((own.full_ma or 0) / own.steps / max_ma * _BUDGET) + 1
            self._budget -= own.channels * own.offset * code_load
            self._changes.append(_Change(chip, own, code_load))
        self._alone = (self,)
        self._sending: Sequence[Sending] = ()
        self._chosen = 0  # a bit for each chip

    def note(self) -> None:
        """Call before packing."""
        for change in self._changes:
            change.note()

    def send_frame(self, vsync: "Sync | None", chips: "Sequence[Sending]") -> None:
        """As the plain one, unless the budget could be passed on the way."""
        spare, peak = self._budget, 0
        for change in self._changes:
            change.measure()
            spare -= change.before
            peak += change.peak
        late = self._prepare(chips, spare) if peak > max(0, spare) else 0
        self._sending, self._chosen = chips, ~late
        send_frame(vsync, self._alone)
        if late:
            await_effect(vsync)
            self._chosen = late
            self.send()

    def send(self) -> None:
        for index in range(len(self._sending)):
            if self._chosen >> index & 1:
                self._sending[index].send()

    def _prepare(self, chips: "Sequence[Sending]", spare: int) -> int:
        """Chips that brighten at once wait for those that dim. Returns a bit for each that does."""
        rising, any_falls = 0, False
        for turn in range(3):  # as frames take effect: dimmer ones, latched ones, brighter ones
            for index in range(len(chips)):
                change = self._changes[index]
                if turn == (1 if change.latched else 2 * (change.rise > 0)):
                    change.prepare(chips[index], spare)
                    spare -= change.rise
                    any_falls = any_falls or change.rise < 0
                    rising |= (turn == 2) << index
        return rising if any_falls else 0


def make_room(
    chips: "list[Driver]", coming: "list[ChipSettings]", max_ma: "float | None",
    rounding_ma: float, part: float,
) -> None:  # fmt: skip
    """Dim what is lit, before a chip takes a current that would pass `max_ma` or its rating.

    The duties are left `part` of `max_ma`. It works on the chips' frames, since the pixels may be
    half-way to the next picture.
    """
    for chip, new in zip(chips, coming):
        if new.most_duty < chip.settings.most_duty:
            chip.recode(chip.settings, new.most_duty / chip.settings.most_duty)
    drawn_ma = sum([chip.total_duty() * (new.full_ma or 0) for chip, new in zip(chips, coming)])
    recoding = any([chip.settings.steps != new.steps for chip, new in zip(chips, coming)])
    if max_ma is not None and drawn_ma > (max_ma - recoding * rounding_ma) * part:
        # Codes are rounded here, and again if their size changes.
        share = max(0, max_ma - (1 + recoding) * rounding_ma) * part / drawn_ma
        for chip in chips:
            chip.recode(chip.settings, share)
    vsync = None
    for chip in chips:
        vsync = vsync or chip.vsync
    for _ in range(2):  # one may be lost
        send_frame(vsync, chips)
    await_effect(vsync)
    sleep_ms(max([chip.settings.lag_ms for chip in chips]))
