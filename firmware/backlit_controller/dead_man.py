"""Darkens the LEDs while the user's own code keeps the processor, so that nothing watches them."""

import time

import micropython
from machine import Timer
from micropython import const

if False:  # for the type checker
    from backlit_controller.protocols import Host

_ABANDONED_MS = const(10_000)
_LOOK_MS = const(1000)
# An ESP32's are few. These are the ones that VSYNC leaves free, and a program is least apt to take.
TIMERS = {"esp32": 3, "esp32s2": 3, "esp32s3": 3, "esp32c3": 0, "esp32c6": 0}


def of(host: "Host") -> "DeadMan":
    """Scripts and a program share the one timer, which the host closes."""
    for part in host.parts:
        if isinstance(part, DeadMan):
            return part
    part = DeadMan(host)
    host.parts.append(part)
    return part


class DeadMan:
    def __init__(self, host: "Host") -> None:
        self._watches, self._light = host.supervisor.watches, host.light
        self.is_away = False  # the user's code has the processor, so the buses are free
        self.left_ms = time.ticks_ms()
        self._is_dark = False
        self._complaint: str | None = None
        self._timer = Timer(TIMERS.get(host.config["mcu"], -1))
        self._timer.init(period=_LOOK_MS, callback=self._look)

    def leave(self, complaint: "str | None" = None) -> None:
        """Once it is dark, `complaint` is printed each second, where `backlit status` hears it."""
        self.left_ms, self._complaint, self.is_away = time.ticks_ms(), complaint, True

    def arrive(self) -> None:
        self.is_away = False
        if self._is_dark:
            micropython.kbd_intr(-1)
            self._is_dark, self._light.changed = False, True
            for watch in self._watches:
                watch.relight()

    def close(self) -> None:
        self.is_away = False  # a look may still be on its way
        self._timer.deinit()

    def _look(self, _timer: Timer) -> None:
        if self.is_away and time.ticks_diff(time.ticks_ms(), self.left_ms) >= _ABANDONED_MS:
            self._is_dark = True
            micropython.kbd_intr(3)
            try:
                for watch in self._watches:
                    watch.chip.darken(True)
                self.is_away = False
            except (RuntimeError, MemoryError):  # too little stack or heap is left, perhaps for now
                for watch in self._watches:
                    watch.chip.switch_off()
        if self._is_dark and self._complaint:
            print(self._complaint)
