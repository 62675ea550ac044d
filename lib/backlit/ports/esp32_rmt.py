"""Single VSYNC pulses on ESP32, made by RMT: at a call, or following a pin."""

import sys
import time

import machine
from esp32 import RMT  # type: ignore[import-not-found]
from micropython import const

from backlit.ports._watch import PATIENCE_US, STOPPED, Watched

if False:  # for the type checker
    from machine import Pin, Timer

_POLL_US = const(20)
# From 1.27, a train that ends while `write_pulses` is counting it can look unfinished for good.
_PRIMING_US = const(500)
_MOST_TIMER_STARTS = const(200)
_timer_starts = 0


def _count_timer_start() -> None:
    """In 1.26 to 1.28 each adds to a count of 8 bits, whose overflow stops the board's clock."""
    global _timer_starts
    if (1, 26) <= sys.implementation.version[:2] <= (1, 28):
        if _timer_starts == _MOST_TIMER_STARTS:
            raise OSError("a following VSync needs MicroPython 1.29 to change its rate this often")
        _timer_starts += 1


class Single(Watched):
    def __init__(self, pin: "Pin", width_us: int, delay_us: int = 0) -> None:
        super().__init__(pin, width_us)
        self._low_then_high_us = (max(delay_us, 1), width_us)  # a length of 0 ends a train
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
        super().__init__(pin, width_us, delay_us)
        self._follow = follow
        self._pulses = self._silent_periods = 0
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
        # ESP32's Timer takes a float, which the RP2040's stubs do not allow.
        self._timer.init(freq=hz, mode=machine.Timer.PERIODIC, callback=self._on_period)  # type: ignore[call-overload]

    def wait(self) -> None:
        seen = self._pulses
        if self._rmt.wait_done():
            left_us = PATIENCE_US
            while self._pulses == seen:
                left_us = _pause(left_us)
        Single.wait(self)

    def deinit(self) -> None:
        self._follow.irq(None)
        self._timer.deinit()
        self._pulses = -1  # for callbacks that are already queued
        super().deinit()

    def _on_edge(self, _pin: "Pin") -> None:
        self._silent_periods = 0
        self._start_pulse()

    def _on_period(self, _timer: "Timer") -> None:
        if self._silent_periods < 2:
            self._silent_periods += 1
        else:
            self._start_pulse()

    def _start_pulse(self) -> None:
        if self._pulses >= 0 and self._rmt.wait_done():
            self._pulses = (self._pulses + 1) & 0xFFFF
            self.pulse()


def _pause(left_us: int) -> int:
    if left_us < 0:
        raise OSError(STOPPED)
    time.sleep_us(_POLL_US)
    return left_us - _POLL_US
