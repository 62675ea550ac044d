"""A PWM input's duty from one PIO state machine, which times whole periods on any pin.

It rests while its FIFO is full, so a fast line costs the CPU no more than a slow one. Its clock
follows the line, to give each period a few thousand counts.
"""

# asm_pio gives a program its instructions as globals.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

from array import array
from time import ticks_diff, ticks_ms

import machine
import rp2
from micropython import const

from backlit import bind
from backlit.ports._median import Median
from backlit.ports._rp2_pio import claim

if False:  # for the type checker
    from typing import Any

    from machine import Pin

    from backlit.protocols import DutyMeter, Ticks

_PIO0_SM0_CLKDIV = 0x502000C8  # the same on RP2040 and RP2350
_COUNT_CLOCKS = const(2)
_AIM_COUNTS = const(3000)
_LEAST_COUNTS = const(1500)
_MOST_COUNTS = const(6000)
_SEARCH_DIVIDER = const(8)  # still sees 0.3 % of a period at 20 kHz
_MOST_DIVIDER = const(255)
_WAITING_PERIODS = const(3)  # two in the FIFO, and one in X and Y
_STUCK_MS = const(50)  # at 100 Hz a measurement takes up to 20 ms


def _program() -> None:
    mov(x, invert(null))
    mov(y, invert(null))
    wait(0, pin, 0)
    wait(1, pin, 0)
    label("high")
    jmp(x_dec, "test")
    label("test")
    jmp(pin, "high")
    label("low")
    jmp(pin, "done")
    jmp(y_dec, "low")
    label("done")
    in_(x, 32)
    in_(y, 32)


class _Meter:
    noise = 100

    def __init__(self, pin: "Pin") -> None:
        self._pin = pin
        assemble: Any = rp2.asm_pio(autopush=True)
        self._program = assemble(_program)
        self._sm, self._number = claim(
            "Measuring PWM", self._program, 1_000_000, in_base=pin, jmp_pin=pin
        )
        self._clkdiv = _PIO0_SM0_CLKDIV + 0x100000 * (self._number >> 2) + 24 * (self._number & 3)
        self._pair = array("i", (0, 0))  # signed, since counting down from -1 gives small ints
        self._median = Median()
        self._counts = 0  # in the last period
        self._level, self._since_ms = pin(), ticks_ms()
        self._waiting, self._get, self.noise = self._sm.rx_fifo, self._sm.get, self.noise
        bind(self, "_take_period")
        bind(self._median, "add")
        self._restart(_SEARCH_DIVIDER)

    def read(self, now_ms: "Ticks") -> "int | None":
        if self._waiting() < 2:
            return self._without_periods(now_ms)
        for _ in range(_WAITING_PERIODS):
            if self._waiting() > 1:
                self._take_period()
        self._since_ms = now_ms
        if not _LEAST_COUNTS <= self._counts <= _MOST_COUNTS:
            self._follow_rate()
        return self._median.value

    def hz(self) -> float:
        clock_hz: Any = machine.freq()
        return self._counts and clock_hz / (self._counts * self._divider * _COUNT_CLOCKS)

    def deinit(self) -> None:
        self._sm.active(0)
        rp2.PIO(self._number >> 2).remove_program(self._program)  # type: ignore[arg-type]

    def _take_period(self) -> None:
        self._get(self._pair)
        high = ~self._pair[0]
        self._counts = counts = high + ~self._pair[1]
        if counts >= _LEAST_COUNTS or self._divider == 1:
            while counts > 16383:  # so that the product stays a small int
                high >>= 1
                counts >>= 1
            self._median.add(high * 65535 // counts)

    def _follow_rate(self) -> None:
        clocks = self._counts * self._divider
        divider = max(1, min(_MOST_DIVIDER, (clocks + _AIM_COUNTS // 2) // _AIM_COUNTS))
        if divider != self._divider:
            self._counts = clocks // divider
            self._restart(divider)

    def _without_periods(self, now_ms: "Ticks") -> "int | None":
        level = self._pin()
        if level != self._level:  # this may be the first pulse, and no steady level
            self._level, self._since_ms = level, now_ms
        if 0 <= ticks_diff(now_ms, self._since_ms) < _STUCK_MS:
            return None
        self._since_ms, self._counts = now_ms, 0
        self._median.clear()
        self._restart(_SEARCH_DIVIDER)  # or it would take the whole pause for one period
        return 65535 * level

    def _restart(self, divider: int) -> None:
        sm = self._sm
        sm.active(0)
        while sm.rx_fifo():
            sm.get(None, 16)  # shifted, to stay a small int
        machine.mem32[self._clkdiv] = divider << 16
        self._divider = divider
        sm.restart()
        sm.active(1)


def start(pin: "Pin") -> "DutyMeter":
    return _Meter(pin)
