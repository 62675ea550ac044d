"""A Dimmer for frames so quick that waiting for the right moment would cost the next its pulse."""

from micropython import const

from backlit import bind
from backlit.panel.dimmer import Dimmer

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlit.chips import ChipSettings
    from backlit.chips.contract import Driver
    from backlit.protocols import Sending, Sync

_LONGEST_PERIOD_US = const(4500)  # a current falls early for all of a period, and rises late
_LONGEST_AHEAD_US = const(2500)  # it falls a further period early


class HastyDimmer(Dimmer):
    """Its caller is the controller's Window, and gives it a turn while it `needs_turn`.

    Where the range changes, the light is then a range too low for one to four periods.
    """

    def __init__(self, chips: "list[Driver]", vsync: "Sync | None") -> None:
        super().__init__(chips, vsync)
        self._sent_at = 0  # the caller's count of pulses when the last change of range left
        self._is_waiting = self._owes = False  # to choose another range; and a write
        self._wanted, self._is_lowered = 0, False  # its scale; and its current has been written
        bind(self, "choose _may_wait _choose_ranges send take_turn _lowers_ahead _send_in_haste")
        for each in self.ranges:
            bind(each, "share_for choose send_current confirm")

    def tune(self, settings: "Sequence[ChipSettings]", may_dim: bool) -> None:
        super().tune(settings, may_dim)
        grains = {own.current_steps * own.current_headroom for own in settings}
        self._grain = grains.pop() if len(grains) == 1 else 0  # steps for all of the brightness
        self._step, self._enough = -1, -1
        self._all_latched = all([own.latched for own in settings])

    def choose(self, scale: int) -> bool:
        """While the present range is enough, another waits for a frame that has time for it."""
        has_turn, self.has_turn = self.has_turn, False
        if self._grain and scale * self._grain + 65535 >> 16 == self._step:
            self._is_waiting = False
            return False
        if self._grain and not has_turn and self._may_wait(scale):
            self._wanted, self._is_waiting, self.needs_turn = scale, True, True
            return False
        self._step, self._is_waiting = scale * self._grain + 65535 >> 16, False
        self.has_turn = self._choose_ranges(scale)  # which lasts until that frame has gone
        return self.has_turn

    def _may_wait(self, scale: int) -> bool:
        """Not after a deep fall: its short duties at the lowered current would be a blink."""
        return scale <= self._enough <= 2 * self.ranges[0].share_for(scale)

    def _choose_ranges(self, scale: int) -> bool:
        changed, self._is_lowered, self._enough = self._is_lowered, False, 65536
        for each in self.ranges:
            changed = each.choose(scale) or changed
            if each.share < self._enough:
                self._enough = each.share
        return changed

    def send(
        self, send_frame: "Callable[[Any, Any], None]", vsync: "Any", senders: "Sequence[Sending]"
    ) -> None:
        self.has_turn = False
        if self._all_latched and vsync.period_us <= _LONGEST_PERIOD_US:
            self._address(vsync, senders)
            self._send_in_haste(send_frame, senders)
        else:
            self._forget_rises()
            Dimmer.send(self, send_frame, vsync, senders)

    def _forget_rises(self) -> None:
        for each in self.ranges:
            each.sent_share = 0

    def take_turn(self) -> bool:
        """Repeat a write, or raise a current after its pulse. True if `choose` is due again."""
        if self._is_waiting and not self._owes:
            if self._lowers_ahead():
                return False
            self._is_waiting, self.needs_turn, self.has_turn = False, False, True
            return True
        self._owes = False
        for each in self.ranges:
            if each.sent_share <= each.chip.current_share:
                each.confirm()
                continue
            self._owes = True
            if self._caller.pulses != self._sent_at:
                each.send_current(each.sent_share)
        self.needs_turn = self._owes or self._is_waiting
        return False

    def _lowers_ahead(self) -> bool:
        """One quick frame has no time both to change its range and to write a current."""
        if self._is_lowered or not self._all_latched:
            return False
        if self._caller.period_us > _LONGEST_AHEAD_US:
            return False
        for each in self.ranges:
            share = each.share_for(self._wanted)
            if share < each.chip.current_share:
                each.sent_share, self._is_lowered, self._step = share, True, -1
                each.send_current(share)
        return self._is_lowered

    def _send_in_haste(self, send_frame: "Callable[[Any, Any], None]", senders: "Any") -> None:
        for each in self.ranges:
            each.sent_share = each.packed_share
            if each.sent_share < each.chip.current_share:
                each.send_current(each.sent_share)
        send_frame(self._caller, senders)
        self._sent_at, self._owes, self.needs_turn = self._caller.pulses, True, True
