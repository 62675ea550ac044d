"""The functions that MicroPython adds to `time`, on CPython.

They look the clock up at each call, because `from time import sleep_ms` may come before `use`.
"""

import time
from collections.abc import Callable
from typing import Any, Protocol

_FUNCTIONS = ("sleep_ms", "sleep_us", "ticks_ms", "ticks_us", "ticks_add", "ticks_diff")
_TICKS_PERIOD = 1 << 30


class Clock(Protocol):
    def sleep_ms(self, ms: int) -> None: ...
    def sleep_us(self, us: int) -> None: ...
    def ticks_ms(self) -> int: ...
    def ticks_us(self) -> int: ...
    def ticks_add(self, ticks: int, delta: int) -> int: ...
    def ticks_diff(self, later: int, earlier: int) -> int: ...


class WallClock:
    def sleep_ms(self, ms: int) -> None:
        self.sleep_us(1000 * ms)

    def sleep_us(self, us: int) -> None:
        time.sleep(max(us, 0) / 1e6)

    def ticks_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000 % _TICKS_PERIOD

    def ticks_us(self) -> int:
        return time.monotonic_ns() // 1000 % _TICKS_PERIOD

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) % _TICKS_PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2


_current: Clock = WallClock()


def use(clock: Clock) -> None:
    global _current
    _current = clock


def extend_time() -> None:
    vars(time).update({name: _forwarded(name) for name in _FUNCTIONS})


def _forwarded(name: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(_current, name)(*arguments)
