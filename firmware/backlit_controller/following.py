"""The Window for a VSync that follows a pin, whose next pulse can come at any time."""

from time import sleep_us, ticks_us

from micropython import const

from backlit.ports._follow import HOLD_STEP_US
from backlit_controller.window import Window

if False:  # for the type checker
    from typing import Any

    from machine import Pin

_RESTART_US = const(300)  # from the end of one hold to the next, less the pulse between them
_QUEUEING_US = const(50)
_NAP_US = const(50)
_UNWATCHABLE_US = const(120)  # these three are as in window.py
_LOST_US = const(500_000)
_AGE_MASK = const(0x1FFFFFFF)


class FollowingWindow(Window):
    """The hardware holds a pulse back while a frame is sent, so any moment is safe.

    The window closes only around the pulse that is expected, to keep that one punctual.
    features/follow.py measures the periods, and keeps `steady` up to date.
    """

    def __init__(self, vsync: "Any", pin: "Pin", frame_us: int, by_dma: bool) -> None:
        self.intervals = self.interval_us = 0  # from one pulse to the next: how many, and the last
        super().__init__(vsync, pin, frame_us, by_dma)
        self.steady = False
        self._hold, self._queue_hold = vsync.source.hold, vsync.source.queue_hold
        # Holds that filled the period would push the pulses ever later, until one was lost.
        hold_us = max(0, min(self._needed_us, self.period_us - _RESTART_US) - self.width_us)
        self._hold_steps = hold_us // HOLD_STEP_US
        self._busy_us = max(hold_us + _QUEUEING_US, self._background_us)
        self.expect(self.period_us, 0)

    def expect(self, period_us: int, doubt_us: int) -> None:
        """Periods are now this long, give or take `doubt_us`."""
        self.period_us = period_us
        self._open_us = period_us - self._needed_us
        if self._room_us >= _RESTART_US:
            # Late enough that a pulse which was held once is not then held every time.
            self._overdue_us = period_us + doubt_us + self._needed_us
        elif self._open_us > self._room_us:  # the hold is too short to count on
            self._open_us = self._room_us

    def wait(self) -> None:
        now_us: Any = ticks_us()
        # The usual case calls no Python: the window is open, and the last hold is over.
        if (
            now_us - self.ended_us & _AGE_MASK < self._open_us
            and now_us - self._sent_us & _AGE_MASK > self._busy_us
            and not self.once
        ):
            self._queue_hold(self._hold_steps)
            self._sent_us = now_us  # also if no `pulse` follows
            if not self._pin():
                return
        seen = self.pulses
        if not (self.is_open() or (self.is_brisk and self._rest_until_open(seen))):
            age_us = ticks_us() - self.ended_us & _AGE_MASK
            if age_us >= _LOST_US and self.pulses == seen:  # a new pulse can give any age
                self._rearm()
            elif not self.steady:  # the pulse that is expected may be a long time coming
                while self.pulses == seen and age_us <= self._overdue_us < _LOST_US:
                    sleep_us(_NAP_US)
                    age_us = ticks_us() - self.ended_us & _AGE_MASK
            elif -_UNWATCHABLE_US < self.period_us - age_us < _UNWATCHABLE_US:
                sleep_us(_UNWATCHABLE_US)
            if (self.pulses == seen and self.steady) or not self.is_open():
                self._await_pulse()
                self.pulses = self.pulses + 1 & 0xFFFF  # in case its interrupt is late
        self._hold(self._hold_steps)
        self._sent_us = ticks_us()

    def _on_pulse(self, _pin: "Pin") -> None:
        now_us = ticks_us()
        self.interval_us = now_us - self.ended_us & _AGE_MASK
        self.ended_us = now_us
        self.pulses = self.pulses + 1 & 0xFFFF
        self.intervals = self.intervals + 1 & 0xFFFF
