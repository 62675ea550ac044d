"""A PWM input's duty on an ESP32, where stock MicroPython has no capture hardware.

`time_pulse_us` times the shorter half of each period, and the longer half leaves time to call it
again. That holds the caller up, so a slow line is looked at less often, and a steady level is left
to an interrupt.
"""

from time import ticks_diff, ticks_ms, ticks_us

from machine import Pin, time_pulse_us
from micropython import const

from backlit.ports._median import Median

if False:  # for the type checker
    from backlit.protocols import DutyMeter, Ticks

_PATIENCE_US = const(11_000)  # over a period at 100 Hz
_WINDOW_US = const(2000)
_MOST_PERIODS = const(40)
_REST_PERIODS = const(7)  # between two looks at a line that has not moved
_NOISE = const(200)
_HALF = const(32768)
_FAR_OVER_HALF = const(36000)


class _Meter:
    noise = _NOISE

    def __init__(self, pin: Pin) -> None:
        self._pin, self._median = pin, Median()
        self._shorter = 1  # the level that is timed
        self._period_us = self._rest_ms = 0  # 0 while the period is unknown
        self._looked_ms = ticks_ms()
        self._steady: int | None = None  # the duty, until the next edge
        self._on_edge = self._wake  # taking a bound method allocates

    def read(self, now_ms: "Ticks") -> "int | None":
        if self._steady is not None:
            return self._steady
        if 0 <= ticks_diff(now_ms, self._looked_ms) < self._rest_ms:
            return self._median.value
        self._looked_ms, self._rest_ms = now_ms, 0
        share = self._time_pulses()
        if share < 0:
            self._await_edge()
            return None
        duty = share if self._shorter else 65535 - share
        if share > _HALF:
            self._shorter ^= 1
        if share < _FAR_OVER_HALF or self._period_us > _WINDOW_US:  # else it was called too late
            before = self._median.value
            self._median.add(duty)
            if before is not None and abs(duty - before) <= _NOISE:
                self._rest_ms = self._period_us * _REST_PERIODS // 1000
        return self._median.value

    def hz(self) -> float:
        return self._period_us and 1e6 / self._period_us

    def deinit(self) -> None:
        self._pin.irq(None)

    def _time_pulses(self) -> int:
        """The share of the time at the shorter level, or -1 if pulses fail to come."""
        pin, level, total_us = self._pin, self._shorter, 0
        periods = min(_MOST_PERIODS, _WINDOW_US // (self._period_us or _WINDOW_US) or 1)
        if time_pulse_us(pin, level, _PATIENCE_US) < 0:  # only to start at a pulse's end
            return -1
        start_us, timed = ticks_us(), 0
        while timed < periods and total_us < _WINDOW_US:  # the line may have slowed down
            width_us = time_pulse_us(pin, level, _PATIENCE_US)
            if width_us < 0:
                return -1
            total_us += width_us
            timed += 1
        passed_us = ticks_diff(ticks_us(), start_us) or 1
        known, self._period_us = self._period_us, (passed_us + timed // 2) // timed
        if not known and passed_us < _WINDOW_US // 2:  # one short period is too coarse
            return self._time_pulses()
        return min(65535, (total_us << 13) // passed_us << 3)

    def _await_edge(self) -> None:
        """The level counts from the next `read`, if no edge has come by then."""
        self._median.clear()
        self._period_us, self._steady = 0, 0
        self._pin.irq(self._on_edge)
        level = self._pin()
        if self._steady is not None:
            self._steady = 65535 * level

    def _wake(self, _pin: Pin) -> None:
        self._pin.irq(None)  # at 20 kHz the interrupts would leave time for nothing else
        self._steady = None


def start(pin: Pin) -> "DutyMeter":
    return _Meter(pin)
