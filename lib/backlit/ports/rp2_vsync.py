"""VSYNC from one PIO state machine, which ticks about once a microsecond.

ISR holds the pulse's width, and X the count of the rest between pulses.
"""

# asm_pio gives a program its instructions as globals.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

import time

import machine
import rp2
from micropython import const

from backlit.ports._rp2_pio import claim
from backlit.ports._watch import Watched

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from machine import Pin

    from backlit.protocols import Pulses

_PIO0_SM0_CLKDIV = 0x502000C8  # the same on RP2040 and RP2350
_PULL = const(0x80A0)
_MOV_ISR_OSR = const(0xA0C7)
_WIDTH_TICKS = const(2)  # what the instructions around each counted loop add to it
_PERIOD_TICKS = const(7)


def _single() -> None:
    pull()
    mov(y, isr)
    set(pins, 1)  # type: ignore[call-overload]
    label("high")
    jmp(y_dec, "high")
    set(pins, 0)  # type: ignore[call-overload]
    pull()  # a second word stays in the FIFO for as long as the pulse lasts


def _repeating() -> None:
    mov(y, isr)
    set(pins, 1)  # type: ignore[call-overload]
    label("high")
    jmp(y_dec, "high")
    set(pins, 0)  # type: ignore[call-overload]
    pull(noblock)  # a new rate if there is one, or else X
    mov(x, osr)
    mov(y, x)
    label("rest")
    jmp(y_dec, "rest")[1]


class _Machine(Watched):
    def __init__(self, pin: "Pin", width_us: int, source: "Callable[[], None]") -> None:
        super().__init__(pin, width_us)
        # A program records where it is loaded, so each user assembles its own.
        assemble: Any = rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
        self._program = assemble(source)
        sm, self._number = claim("VSync", self._program, 1_000_000, set_base=pin)
        self._sm = sm
        sm.put(width_us - _WIDTH_TICKS)
        sm.exec(_PULL)
        sm.exec(_MOV_ISR_OSR)

    def deinit(self) -> None:
        self._sm.active(0)
        if self._pin():
            time.sleep_us(self._width_us)
        self._pin.init(machine.Pin.OUT, value=0)
        rp2.PIO(self._number >> 2).remove_program(self._program)


class _Single(_Machine):
    def __init__(self, pin: "Pin", width_us: int) -> None:
        super().__init__(pin, width_us, _single)
        self._sm.active(1)

    def wait(self) -> None:
        sm = self._sm
        while sm.tx_fifo() and sm.active():
            pass

    def pulse(self) -> None:
        sm = self._sm
        if sm.tx_fifo():
            self.wait()
        if sm.active():
            sm.put(b"\0\0")

    def deinit(self) -> None:
        self.wait()
        super().deinit()


class _Repeating(_Machine):
    def __init__(self, pin: "Pin", hz: float, width_us: int) -> None:
        super().__init__(pin, width_us, _repeating)
        self.set_hz(hz)
        self._sm.active(1)

    def set_hz(self, hz: float) -> None:
        # Whole ticks, rounded down, and then a slightly slower tick to make the rate exact.
        fixed = self._width_us + _PERIOD_TICKS
        rest = (int(1_000_000 / hz) - fixed) // 2
        clock_hz: Any = machine.freq()
        divider = round(clock_hz / (hz * (fixed + 2 * rest)) * 256)
        block, index = divmod(self._number, 4)
        machine.mem32[_PIO0_SM0_CLKDIV + 0x100000 * block + 24 * index] = divider << 8
        if self._sm.tx_fifo() == 4:
            self.wait()  # `put` would wait for room too, but without a time-out
        self._sm.put(rest)


def start(
    pin: "Pin", hz: "float | None", width_us: int, follow: "Pin | None", delay_us: int
) -> "Pulses":
    if hz is None:
        return _Single(pin, width_us)
    if follow is None:
        return _Repeating(pin, hz, width_us)
    from backlit.ports.rp2_follow import Following

    return Following(pin, hz, width_us, follow, delay_us)
