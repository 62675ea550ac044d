"""Resets the microcontroller if the frame loop stops. It is called off for an upload."""

import sys

from micropython import const

from backlit.checks import number

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_ENABLE = const(1 << 30)
_DAYS_24_MS = const(2_000_000_000)


def check(config: "Section", checks: "Checks") -> None:
    number("controller.watchdog_s", config["controller"]["watchdog_s"], 1, 8)  # an RP2040's: 8.3 s


def start(host: "Host") -> "list[Part]":
    return [_Watchdog(host.config["controller"]["watchdog_s"])]


class _Watchdog:
    def __init__(self, timeout_s: float) -> None:
        from machine import WDT

        self._feed = WDT(timeout=int(timeout_s * 1000)).feed

    def tend(self, now_ms: "Ticks") -> None:
        self._feed()

    def close(self) -> None:
        """`machine.WDT` offers no way to do this."""
        import machine

        name = getattr(sys.implementation, "_machine", "")
        if "RP2" in name:
            ctrl = 0x400D8000 if "RP2350" in name else 0x40058000
            machine.mem32[ctrl] &= ~_ENABLE
        else:  # ESP32's can only be given a new time
            machine.WDT(timeout=_DAYS_24_MS).feed()
