"""Keeps the controller sound beside a user's program, which may be slow to step it, or never."""

import time

import micropython
from machine import Timer
from micropython import const

from backlit_controller import commands

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Host, Section

_LATE_MS = const(4)  # from here on, one chore a step is too few
_ROUND_MS = const(20)
_MOST_ROUNDS = const(64)
_ABANDONED_MS = const(10_000)
_LOOK_MS = const(1000)
# An ESP32's are few. These are the ones that VSYNC leaves free, and a program is least apt to take.
_TIMERS = {"esp32": 3, "esp32s2": 3, "esp32s3": 3, "esp32c3": 0, "esp32c6": 0}


class Guard:
    """Makes up for the chores that fell due between two steps, and is a dead man's switch."""

    def __init__(self, host: "Host", fail: "Callable[[BaseException], None]") -> None:
        """`fail` stops the controller."""
        self._host, self._fail = host, fail
        self._chores, self._supervisor, self._light = host.chores, host.supervisor, host.light
        watches = self._watches = host.supervisor.watches
        self._polls = len(watches) * max([watch.chip.settings.devices for watch in watches])
        self._is_away = True  # the program has the processor, so the buses are free
        self._is_dark = self._is_closed = False
        self._left_ms = self._round_ms = time.ticks_ms()
        self._timer = Timer(_TIMERS.get(host.config["mcu"], -1))
        self._timer.init(period=_LOOK_MS, callback=self._look)

    def arrive(self) -> None:
        """Before a step."""
        self._is_away, now_ms = False, time.ticks_ms()
        if self._is_dark:
            self._relight()
        if not 0 <= time.ticks_diff(now_ms, self._left_ms) < _LATE_MS:
            self._catch_up(now_ms)

    def __enter__(self) -> None:
        """A step runs `with` it, since to `except` would put the step's variables on the heap."""

    def __exit__(self, _kind: object, error: "BaseException | None", _trace: object) -> None:
        if error is None:
            self._left_ms, self._is_away = time.ticks_ms(), not self._is_closed
        else:
            self._fail(error)

    def command(self, request: "Section") -> "Section":
        was_away, self._is_away = self._is_away, False
        try:
            answer = commands.answer(self._host, request)
        except MemoryError:  # no reason to stop the light
            raise
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            self._is_away = was_away and not self._is_closed
        if "error" in answer:
            raise ValueError(answer["error"])
        return answer

    def close(self) -> None:
        self._is_away, self._is_closed = False, True  # a look may still be on its way
        self._timer.deinit()

    def _catch_up(self, now_ms: "Ticks") -> None:
        if 0 <= time.ticks_diff(now_ms, self._round_ms) < _ROUND_MS:
            return
        self._round_ms = now_ms
        self._supervise(now_ms, abs(time.ticks_diff(now_ms, self._left_ms)) // _ROUND_MS)
        for chore in self._chores:
            chore(now_ms)

    def _supervise(self, now_ms: "Ticks", missed_rounds: int) -> None:
        """Heat does not wait for the program."""
        count = 1
        while count < min(missed_rounds, _MOST_ROUNDS):
            if count < self._polls:
                self._supervisor.poll(now_ms)
                self._supervisor.take_next(now_ms)
            self._supervisor.regulate()
            count += 1

    def _look(self, _timer: Timer) -> None:
        if self._is_away and time.ticks_diff(time.ticks_ms(), self._left_ms) >= _ABANDONED_MS:
            self._darken()

    def _darken(self) -> None:
        """The program has hung, or has ended without closing. Nothing watches the chips now."""
        self._is_dark = True
        micropython.kbd_intr(3)
        try:
            for watch in self._watches:
                watch.chip.darken(True)
            self._is_away = False
        except (RuntimeError, MemoryError):
            pass  # the program has left too little stack or heap; the next look tries again

    def _relight(self) -> None:
        micropython.kbd_intr(-1)
        self._is_dark, self._light.changed = False, True
        for watch in self._watches:
            watch.relight()
