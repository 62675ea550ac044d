"""Waits for a VSYNC pulse by watching its pin, which cannot report a stale one."""

from machine import time_pulse_us
from micropython import const

if False:  # for the type checker
    from machine import Pin

PATIENCE_US = const(200_000)  # the longest gap between pulses is two periods at 24 Hz
STOPPED = "VSYNC has stopped: is something else using its pin?"


class Watched:
    def __init__(self, pin: "Pin", width_us: int) -> None:
        self._pin, self._width_us = pin, width_us
        self._look_us = width_us + 500

    def pulse(self) -> None:
        """Does nothing where the pulses come by themselves."""

    def set_hz(self, hz: float) -> None:
        raise NotImplementedError  # single pulses have no rate

    def wait(self) -> None:
        # In short looks, because USB, timers and Ctrl-C are served only between them.
        pin, look_us = self._pin, self._look_us
        left_us = PATIENCE_US
        while time_pulse_us(pin, 1, look_us) < 0:
            left_us -= look_us
            if left_us < 0:
                raise OSError(STOPPED)
