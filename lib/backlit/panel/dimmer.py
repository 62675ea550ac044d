"""Dims chips by their current, so that a dim picture still has most of their duty's steps.

The current is only ever lowered from what the user set, and `max_ma` is kept by the duties alone.
So no mixture of an old current and a new frame, and no chip that ignores this, can pass either.
"""

from time import sleep_us, ticks_diff, ticks_us

from micropython import const

from backlit import bind
from backlit.chips import await_effect
from backlit.panel.limit import ONE

if False:  # for the type checker
    from collections.abc import Callable, Sequence
    from typing import Any

    from backlit.chips import ChipSettings
    from backlit.chips.contract import Driver
    from backlit.protocols import Sending, Sync

_MARGIN_US = const(200)  # from the end of a write to the pulse, for interrupts
_UNSEEN_SHIFT = const(5)  # a change of 1/32 is not seen, even if it comes a period early
_NAP_US = const(500)  # callbacks run only between sleeps
_store = object.__setattr__  # a driver's own takes 75 us


class Range:
    """The share of its current, in 65536ths, for which one chip's frames are packed."""

    def __init__(self, chip: "Driver") -> None:
        self.chip, self._sent = chip, False
        self.share = self.packed_share = self.sent_share = ONE  # for the tables, and two frames
        self.sender: Any = chip  # or what stands for it

    def tune(self, settings: "ChipSettings", may_dim: bool) -> None:
        self.share, self.steps = ONE, settings.current_steps
        self.least = settings.least_current_share if may_dim else ONE
        self._headroom, self.latched = settings.current_headroom, settings.latched

    def share_for(self, scale: int) -> int:
        """The least that can give `scale`. In the dark any will do."""
        share, steps = scale * self._headroom, self.steps
        if steps:
            share = ((share * steps + ONE - 1) // ONE * ONE + steps - 1) // steps
        if not scale:
            return self.share
        return ONE if share > ONE else share if share > self.least else self.least

    def choose(self, scale: int) -> bool:
        """True if the share is another."""
        before, self.share = self.share, self.share_for(scale)
        packed, self.packed_share = self.packed_share, self.share
        return not self.share == before == packed

    def rise(self) -> int:
        return self.packed_share - self.chip.current_share

    def send(self) -> None:
        """The current falls before the frame takes effect, and rises after it."""
        rise, before = self.rise(), self.chip.current_share
        at_once = not self.latched or abs(rise) <= before >> _UNSEEN_SHIFT
        if rise < 0 and (at_once or 2 * self.packed_share < before - 1):
            self.send_current(self.packed_share)
        self.sender.send()
        if at_once:
            self.send_current(self.packed_share)

    def send_current(self, share: int) -> None:
        if share != self.chip.current_share:
            _store(self.chip, "current_share", share)
            self._sent = True
            self.sender.send_current(False)

    def confirm(self) -> None:
        """Left until all is sent, since it would lengthen the moment of wrong light."""
        if self._sent:
            self._sent = False
            self.sender.send_current(True)


class Dimmer:
    """Sends a frame together with its new currents.

    A chip takes a current at once, but may hold the frame until VSYNC. The current is then written
    just before or just after that pulse, since a whole period at the wrong one would be a blink.
    """

    def __init__(self, chips: "list[Driver]", vsync: "Sync | None") -> None:
        self.ranges = [Range(chip) for chip in chips]
        self._vsync: Any = vsync
        self._caller: Any = None  # its VSYNC, or what stands for that
        self._pulse_ended_us: Any = None
        self._sent_us: Any = None
        self._period_us = self._write_us = 0
        self.needs_turn = self.has_turn = False  # only a HastyDimmer does
        bind(self, "_any_waits _address")

    def tune(self, settings: "Sequence[ChipSettings]", may_dim: bool) -> None:
        for each, own in zip(self.ranges, settings):
            each.tune(own, may_dim)
        hz = self._vsync and self._vsync.hz()
        self._period_us = int(1_000_000 / hz) if hz else 0

    def choose(self, scale: int) -> bool:
        changed = False
        for each in self.ranges:
            changed = each.choose(scale) or changed
        return changed

    def send(
        self, send_frame: "Callable[[Any, Any], None]", vsync: "Any", senders: "Sequence[Sending]"
    ) -> None:
        """The controller's `vsync` also has `ended_us`, `period_us` and `steady`."""
        self._address(vsync, senders)
        if not (self._any_waits(1) or self._any_waits(-1)):
            send_frame(self._caller, senders)
            return
        send_frame(None if self._caller is None else self, self.ranges)
        if self._any_waits(1) or self._any_waits(-1):
            await_effect(self._vsync)
            self._send_currents(-1)
            self._send_currents(1)
        for each in self.ranges:
            each.confirm()

    def _address(self, vsync: "Any", senders: "Sequence[Sending]") -> None:
        self._caller = vsync
        if senders[0] is not self.ranges[0].sender:
            for index in range(len(senders)):
                self.ranges[index].sender = senders[index]

    # While it sends, the Dimmer stands for the VSYNC.

    def wait(self) -> None:
        self._caller.wait()
        self._pulse_ended_us = self._sent_us = ticks_us()
        ended_us = getattr(self._caller, "ended_us", None)  # it may not have had to wait for one
        if (
            ended_us is not None
            and 0 <= ticks_diff(self._sent_us, ended_us) < self._caller.period_us
        ):
            self._pulse_ended_us = ended_us

    def pulse(self) -> None:
        """A fall that cannot be timed, since the rate is moving, is left until after the pulse."""
        if not self._period_us:
            self._send_currents(-1)
        self._caller.pulse()
        if self._any_waits(-1) and getattr(self._caller, "steady", not self._vsync.follows):
            lead_us = (self._write_us or ticks_diff(ticks_us(), self._sent_us)) + _MARGIN_US
            period_us = getattr(self._caller, "period_us", self._period_us)
            self._sleep_until(period_us - self._vsync.width_us - lead_us)
            self._send_currents(-1)

    def _sleep_until(self, age_us: int) -> None:
        while (left_us := age_us - ticks_diff(ticks_us(), self._pulse_ended_us)) > 0:
            sleep_us(min(_NAP_US, left_us))

    def _any_waits(self, direction: int) -> bool:
        for each in self.ranges:  # noqa: SIM110 - a generator would allocate
            if each.rise() * direction > 0:
                return True
        return False

    def _send_currents(self, direction: int) -> None:
        start_us = ticks_us()
        for each in self.ranges:
            if each.rise() * direction > 0:
                each.send_current(each.packed_share)
                self._write_us = ticks_diff(ticks_us(), start_us)
