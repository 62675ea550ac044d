"""Keeps the controller sound beside a user's program, which may be slow to step it, or never."""

import time

import micropython
from machine import Timer
from micropython import const

if False:  # for the type checker
    from backlit_controller.host import Host

_LATE_MS = const(4)  # from here on, one chore a step is too few
_ROUND_MS = const(20)
_MOST_ROUNDS = const(64)
_ABANDONED_MS = const(10_000)
_LOOK_MS = const(1000)
# An ESP32's are few. These are the ones that VSYNC leaves free, and a program is least apt to take.
_TIMERS = {"esp32": 3, "esp32s2": 3, "esp32s3": 3, "esp32c3": 0, "esp32c6": 0}


class Guard:
    """Makes up for the chores that fell due between two steps, and is a dead man's switch."""

    def __init__(self, host: "Host") -> None:
        self._chores, self._supervisor, self._light = host.chores, host.supervisor, host.light
        watches = self._watches = host.supervisor.watches
        self._polls = len(watches) * max([watch.chip.settings.devices for watch in watches])
        self.is_away = False  # the program has the processor, so the buses are free
        self._is_dark = False
        self._left_ms = self._round_ms = time.ticks_ms()
        self._timer = Timer(_TIMERS.get(host.config["mcu"], -1))
        self._timer.init(period=_LOOK_MS, callback=self._look)

    def arrive(self) -> None:
        """Before a step."""
        self.is_away, now_ms = False, time.ticks_ms()
        if self._is_dark:
            self._relight()
        if not 0 <= time.ticks_diff(now_ms, self._left_ms) < _LATE_MS:
            self._catch_up()

    def leave(self) -> None:
        """After a step."""
        self._left_ms, self.is_away = time.ticks_ms(), True

    def close(self) -> None:
        self.is_away = False
        self._timer.deinit()

    def _catch_up(self) -> None:
        supervisor, now_ms = self._supervisor, time.ticks_ms()
        passed_ms = time.ticks_diff(now_ms, self._round_ms)
        if 0 <= passed_ms < _ROUND_MS:
            return
        missed = min(abs(time.ticks_diff(now_ms, self._left_ms)) // _ROUND_MS, _MOST_ROUNDS)
        self._round_ms = now_ms
        for count in range(1, missed):  # heat does not wait for the program
            if count < self._polls:
                supervisor.poll(now_ms)
                supervisor.take_next(now_ms)
            supervisor.regulate()
        for chore in self._chores:
            chore(now_ms)

    def _look(self, _timer: Timer) -> None:
        """The program has hung, or has ended without closing. Nothing watches the chips now."""
        away_ms = time.ticks_diff(time.ticks_ms(), self._left_ms)
        if self.is_away and away_ms >= _ABANDONED_MS:
            self._is_dark = True
            micropython.kbd_intr(3)
            try:
                for watch in self._watches:
                    watch.chip.darken(True)
                self.is_away = False
            except (RuntimeError, MemoryError):
                pass  # the program has left too little stack or heap; the next look tries again

    def _relight(self) -> None:
        micropython.kbd_intr(-1)
        self._is_dark, self._light.changed = False, True
        for watch in self._watches:
            watch.relight()
