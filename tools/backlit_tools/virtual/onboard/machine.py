"""The `machine` module of the virtual board.

The mocks share the heap with the firmware, so each class is imported at its first use.
"""

import sys as _sys

from . import clock as _clock
from . import failure as _failure
from . import link as _link
from .waves import time_pulse_us as time_pulse_us

if False:  # for the type checker
    from typing import Any

PWRON_RESET, WDT_RESET = 1, 3

_HOMES = {
    "Pin": "pins", "SPI": "buses", "I2C": "buses", "PWM": "pwm", "ADC": "adc", "UART": "uart",
    "Timer": "timers", "WDT": "timers", "RTC": "rtc",
}  # fmt: skip
_hz = 0


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError("module 'machine' has no attribute '%s'" % name)
    home = __name__[: -len("machine")] + _HOMES[name]
    __import__(home)
    globals()[name] = value = getattr(_sys.modules[home], name)
    return value


def freq(hz: "int | None" = None, peripheral_hz: "int | None" = None) -> "int | None":
    global _hz
    if hz is None:
        return _hz or _link.mcu.cpu_mhz * 1_000_000
    if peripheral_hz not in (None, 48_000_000):
        _failure.warn("a faster peripheral clock is not modelled: SPI keeps its usual rates")
    _hz = hz
    return None


def idle() -> None:
    _clock.await_interrupt()


def disable_irq() -> int:
    state, _clock.masked = _clock.masked, 1
    return state


def enable_irq(state: int) -> None:
    _clock.masked = state
    _clock.spend_ns(0)


def unique_id() -> bytes:
    return _link.unique_id


def reset_cause() -> int:
    return PWRON_RESET


def reset() -> None:
    _failure.reset("the program reset the board")
