"""VSYNC on ESP32: LEDC runs free, and RMT makes single pulses, also those that follow a pin."""

import sys
import time

import machine
from esp32 import RMT  # type: ignore[import-not-found]
from micropython import const

from backlit.ports._watch import PATIENCE_US, STOPPED, Watched

if False:  # for the type checker
    from machine import Pin, Timer

    from backlit.protocols import Pulses

_POLL_US = const(20)
# From 1.27, a train that ends while `write_pulses` is counting it can look unfinished for good.
_PRIMING_US = const(500)
_MOST_TIMER_STARTS = const(200)
_timer_starts = 0

# GPIO_FUNC0_OUT_SEL_CFG_REG, by the two letters after "ESP32" in the chip's name.
_OUT_SEL = {"S2": 0x3F404554, "S3": 0x60004554, "C3": 0x60004554, "C6": 0x60091554}
_OUT_SEL.update({first: 0x3FF44530 for first in ("", "D2", "PI", "UN")})  # the original


def _chip_before_1_26() -> "str | None":
    """The chip's name, such as ESP32C6, unless its MicroPython is 1.26 or later."""
    if sys.implementation.version[:2] >= (1, 26):
        return None
    name = getattr(sys.implementation, "_machine", "")
    return name.rsplit(" with ", 1)[-1].replace("-", "").upper()


def _make_readable(pin: "Pin") -> None:
    """Before 1.26, PWM turns its pin's input off, and turning it on takes the pin from PWM."""
    chip = _chip_before_1_26()
    if chip is None:
        return
    if not chip.startswith("ESP32") or chip[5:7] not in _OUT_SEL:
        raise OSError("VSync needs MicroPython 1.26 or later on an " + chip)
    register = _OUT_SEL[chip[5:7]] + 4 * int(repr(pin)[len("Pin(") : -1])
    signal = machine.mem32[register]
    pin.init(machine.Pin.OUT, value=0)
    machine.mem32[register] = signal


def _count_timer_start() -> None:
    """In 1.26 to 1.28 each adds to a count of 8 bits, whose overflow stops the board's clock."""
    global _timer_starts
    if (1, 26) <= sys.implementation.version[:2] <= (1, 28):
        if _timer_starts == _MOST_TIMER_STARTS:
            raise OSError("a following VSync needs MicroPython 1.29 to change its rate this often")
        _timer_starts += 1


class _Running(Watched):
    def __init__(self, pin: "Pin", hz: float, width_us: int) -> None:
        super().__init__(pin, width_us)
        self._run(hz)

    def _run(self, hz: float) -> None:
        self._hz = round(hz)
        self._pwm = machine.PWM(self._pin, freq=self._hz, duty_u16=0)
        _make_readable(self._pin)
        # Never too short: the duty may have only 13 bits, and the rate may be 0.2 % high.
        steps = self._width_us * self._hz * 8210 // 1_000_000 + 1
        self._pwm.duty_u16(steps << 3)

    def set_hz(self, hz: float) -> None:
        # LEDC keeps its duty as a ratio, so a change under way would give a pulse of any width.
        if round(hz) != self._hz:
            self.deinit()
            self._run(hz)

    def deinit(self) -> None:
        self._pwm.duty_u16(0)  # from the next period on
        time.sleep_us(1_000_000 // self._hz + self._width_us)
        self._pwm.deinit()
        self._pin.init(machine.Pin.OUT, value=0)


class _Single(Watched):
    def __init__(self, pin: "Pin", width_us: int, delay_us: int = 0) -> None:
        super().__init__(pin, width_us)
        self._low_then_high_us = (max(delay_us, 1), width_us)  # a length of 0 ends a train
        self._rmt = RMT(0, pin=pin, clock_div=80)
        self._rmt.write_pulses((_PRIMING_US,), 0)  # the first write allocates
        _Single.wait(self)

    def wait(self) -> None:
        left_us = PATIENCE_US
        while not self._rmt.wait_done():
            left_us = _pause(left_us)

    def pulse(self) -> None:
        self._rmt.write_pulses(self._low_then_high_us, 0)

    def deinit(self) -> None:
        _Single.wait(self)
        self._rmt.deinit()
        self._pin.init(machine.Pin.OUT, value=0)


class _Following(_Single):
    """Python starts each pulse, from a scheduled callback: the port has no hard interrupts."""

    def __init__(self, pin: "Pin", hz: float, width_us: int, follow: "Pin", delay_us: int) -> None:
        if (_chip_before_1_26() or "").startswith("ESP32C6"):  # timers run double, or not at all
            raise OSError("VSync needs MicroPython 1.26 or later to follow a pin on an ESP32C6")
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
        _Single.wait(self)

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


def start(
    pin: "Pin", hz: "float | None", width_us: int, follow: "Pin | None", delay_us: int
) -> "Pulses":
    if hz is None:
        return _Single(pin, width_us)
    if follow is None:
        return _Running(pin, hz, width_us)
    return _Following(pin, hz, width_us, follow, delay_us)
