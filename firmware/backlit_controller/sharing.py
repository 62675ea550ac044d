"""Keeps the controller sound beside a user's program, which may be slow to step it, or never."""

import time

from micropython import const

from backlit_controller import commands, dead_man

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Host, Section

_LATE_MS = const(4)  # from here on, one chore a step is too few
_ROUND_MS = const(20)
_MOST_ROUNDS = const(64)


class Guard:
    """Makes up for the chores that fell due between two steps."""

    def __init__(self, host: "Host", fail: "Callable[[BaseException], None]") -> None:
        """`fail` stops the controller."""
        self._host, self._fail = host, fail
        self._chores, self._supervisor = host.chores, host.supervisor
        watches = host.supervisor.watches
        self._polls = len(watches) * max([watch.chip.settings.devices for watch in watches])
        self._is_closed, self._round_ms = False, time.ticks_ms()
        self._dead_man = dead_man.of(host)
        self._dead_man.leave()

    def arrive(self) -> None:
        """Before a step."""
        self._dead_man.arrive()
        now_ms = time.ticks_ms()
        if not 0 <= time.ticks_diff(now_ms, self._dead_man.left_ms) < _LATE_MS:
            self._catch_up(now_ms)

    def __enter__(self) -> None:
        """A step runs `with` it, since to `except` would put the step's variables on the heap."""

    def __exit__(self, _kind: object, error: "BaseException | None", _trace: object) -> None:
        if error is not None:
            self._fail(error)
        elif not self._is_closed:
            self._dead_man.leave()

    def command(self, request: "Section") -> "Section":
        was_away, self._dead_man.is_away = self._dead_man.is_away, False
        try:
            answer = commands.answer(self._host, request)
        except MemoryError:  # no reason to stop the light
            raise
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            self._dead_man.is_away = was_away and not self._is_closed
        if "error" in answer:
            raise ValueError(answer["error"])
        return answer

    def close(self) -> None:
        self._dead_man.is_away, self._is_closed = False, True

    def _catch_up(self, now_ms: "Ticks") -> None:
        if 0 <= time.ticks_diff(now_ms, self._round_ms) < _ROUND_MS:
            return
        self._round_ms = now_ms
        self._supervise(now_ms, abs(time.ticks_diff(now_ms, self._dead_man.left_ms)) // _ROUND_MS)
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
