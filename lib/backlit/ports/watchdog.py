"""A watchdog that can be called off, so that it does not reset the board during an upload."""

import sys

import machine
from micropython import const

_ENABLE = const(1 << 30)
_DAYS_24_MS = const(2_000_000_000)


class Watchdog:
    def __init__(self, timeout_s: float) -> None:
        self.feed = machine.WDT(timeout=int(timeout_s * 1000)).feed

    def stop(self) -> None:
        """`machine.WDT` offers no way to do this."""
        name = getattr(sys.implementation, "_machine", "")
        if "RP2" in name:
            ctrl = 0x400D8000 if "RP2350" in name else 0x40058000
            machine.mem32[ctrl] &= ~_ENABLE
        else:  # ESP32's can only be given a new time
            machine.WDT(timeout=_DAYS_24_MS).feed()
