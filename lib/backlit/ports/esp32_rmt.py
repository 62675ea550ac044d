"""Single VSYNC pulses on ESP32, made by RMT: at a call, or following a pin."""

import sys
from time import sleep_us, ticks_add, ticks_diff, ticks_us

import machine
from esp32 import RMT  # type: ignore[import-not-found]
from micropython import const

from backlit.ports._follow import HOLD_STEP_US, LOST_US, least_period_us
from backlit.ports._watch import PATIENCE_US, STOPPED, Watched

if False:  # for the type checker
    from machine import Pin, Timer

_POLL_US = const(20)
# From 1.27, a train that ends while `write_pulses` is counting it can look unfinished for good.
_PRIMING_US = const(500)
_MOST_TIMER_STARTS = const(200)
_LONGEST_LOW_US = const(32_767)
_LEAST_TICK_HZ = const(200)
_SPARE_US = const(100)  # from the end of a pulse to the next edge
_TICKS_MASK = const(0x3FFFFFFF)
_timer_starts = 0


def _count_timer_start() -> None:
    """In 1.26 to 1.28 each adds to a count of 8 bits, whose overflow stops the board's clock."""
    global _timer_starts
    if (1, 26) <= sys.implementation.version[:2] <= (1, 28):
        if _timer_starts == _MOST_TIMER_STARTS:
            raise OSError("a following VSync needs MicroPython 1.29 to change its rate this often")
        _timer_starts += 1


class Single(Watched):
    def __init__(self, pin: "Pin", width_us: int) -> None:
        super().__init__(pin, width_us)
        self._low_then_high_us = [1, width_us]  # a length of 0 ends a train
        self._rmt = RMT(0, pin=pin, clock_div=80)
        self._rmt.write_pulses((_PRIMING_US,), 0)  # the first write allocates
        Single.wait(self)

    def wait(self) -> None:
        left_us = PATIENCE_US
        while not self._rmt.wait_done():
            left_us = _pause(left_us)

    def pulse(self) -> None:
        self._rmt.write_pulses(self._low_then_high_us, 0)

    def deinit(self) -> None:
        Single.wait(self)
        self._rmt.deinit()
        self._pin.init(machine.Pin.OUT, value=0)


class Following(Single):
    """Python starts each pulse, from a scheduled callback: the port has no hard interrupts."""

    def __init__(self, pin: "Pin", hz: float, width_us: int, follow: "Pin", delay_us: int) -> None:
        _count_timer_start()
        super().__init__(pin, width_us)
        self._follow, self._delay_us = follow, delay_us
        self._pulses = self._ticks_left = 0  # of the timer, until a pulse of its own
        self._has_seen_edge = False
        self._rise_us = self._held_us = self._edge_us = ticks_add(ticks_us(), -LOST_US)
        try:
            self._timer = machine.Timer(2)
        except ValueError:  # a chip with two timers
            self._timer = machine.Timer(1)
        self._start_timer(hz)
        follow.irq(self._on_edge, machine.Pin.IRQ_RISING)

    def set_hz(self, hz: float) -> None:
        _count_timer_start()
        self._start_timer(hz)

    def _start_timer(self, hz: float) -> None:
        # Counted, and not timed, so that callbacks which ran late are not taken for a stop.
        self._period_ticks = int(_LEAST_TICK_HZ / hz) + 1
        tick_hz = hz * self._period_ticks
        self._lost_ticks = int(LOST_US * tick_hz / 1_000_000) + 2
        self._least_period_us = least_period_us(hz, self._width_us)
        # ESP32's Timer takes a float, which the RP2040's stubs do not allow.
        self._timer.init(freq=tick_hz, mode=machine.Timer.PERIODIC, callback=self._on_tick)  # type: ignore[call-overload]

    def wait(self) -> None:
        seen = self._pulses
        if self._rmt.wait_done():
            left_us = PATIENCE_US
            while self._pulses == seen:
                left_us = _pause(left_us)
        Single.wait(self)

    def hold(self, steps: int) -> None:
        while True:
            self._held_us = ticks_add(ticks_us(), min(steps * HOLD_STEP_US, _LONGEST_LOW_US))
            # A train cannot be put off once it has been written.
            if ticks_diff(self._rise_us, self._held_us) >= 0 or self._rmt.wait_done():
                return
            self._held_us = ticks_us()
            Single.wait(self)

    queue_hold = hold

    def has_seen_edge(self) -> bool:
        seen, self._has_seen_edge = self._has_seen_edge, False
        return seen

    def deinit(self) -> None:
        self._follow.irq(None)
        self._timer.deinit()
        self._pulses = -1  # for callbacks that are already queued
        super().deinit()

    def _on_edge(self, _pin: "Pin") -> None:
        now_us = ticks_us()
        period_us = ticks_diff(now_us, self._edge_us) & _TICKS_MASK
        self._ticks_left, self._has_seen_edge = self._lost_ticks, True
        if self._pulses < 0:
            return
        if not self._rmt.wait_done():
            if period_us < self._least_period_us or ticks_diff(self._held_us, now_us) > 0:
                return  # to wait here would starve the program, or stop it in mid-frame
            Single.wait(self)
        self._edge_us = now_us
        # RMT takes one train at a time, so each has to be over by the next edge.
        delay_us = min(self._delay_us, period_us - self._width_us - _SPARE_US)
        self._start_pulse(delay_us - ticks_diff(ticks_us(), now_us))

    def _on_tick(self, _timer: "Timer") -> None:
        self._ticks_left -= 1
        if self._ticks_left <= 0:
            self._ticks_left = self._period_ticks
            if self._pulses >= 0 and self._rmt.wait_done():
                self._start_pulse(0)

    def _start_pulse(self, delay_us: int) -> None:
        now_us = ticks_us()
        rest_us = ticks_diff(self._rise_us, now_us) + self._least_period_us
        low_us = max(1, delay_us, rest_us, ticks_diff(self._held_us, now_us))
        self._low_then_high_us[0] = low_us
        self.pulse()
        self._rise_us = ticks_add(now_us, low_us)
        if ticks_diff(self._held_us, now_us) < 0:
            self._held_us = now_us  # or it would grow so old that it wraps round
        self._pulses = (self._pulses + 1) & 0xFFFF


def _pause(left_us: int) -> int:
    if left_us < 0:
        raise OSError(STOPPED)
    sleep_us(_POLL_US)
    return left_us - _POLL_US
