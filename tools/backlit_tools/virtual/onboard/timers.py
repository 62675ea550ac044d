"""`machine.Timer` and `machine.WDT` on the virtual board."""

from . import clock, failure, link

if False:  # for the type checker
    from typing import Any


class Timer:
    ONE_SHOT, PERIODIC = range(2)

    def __init__(self, number: int = -1, **settings: "Any") -> None:
        if number != -1 and link.mcu.port == "rp2":
            raise ValueError("Timer doesn't exist: on a Pico, leave the number out")
        if number != -1 and number >= link.mcu.timers:
            raise ValueError("invalid Timer number")
        if settings:
            self.init(**settings)

    def init(
        self, *, mode: int = PERIODIC, period: int = 1000, freq: float = 0,
        tick_hz: int = 1000, callback: "Any" = None, hard: bool = False,
    ) -> None:  # fmt: skip
        self.deinit()
        self._mode, self._callback = mode, callback
        self._period_ns = int(1e9 / freq if freq else max(period, 1) * 1_000_000_000 // tick_hz)
        self.due_ns = clock.now_ns() + self._period_ns
        clock.alarms.append(self)

    def fire(self) -> None:
        missed = (clock.now_ns() - self.due_ns) // self._period_ns  # behind a slow callback
        self.due_ns += (missed + 1) * self._period_ns
        if self._mode == Timer.ONE_SHOT:
            self.deinit()
        if self._callback:
            failure.call(self._callback, self, "a timer's callback")

    def deinit(self) -> None:
        if self in clock.alarms:
            clock.alarms.remove(self)


class WDT:
    unmaskable = True

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        self._timeout_ns = timeout * 1_000_000
        self.feed()
        clock.alarms[:] = [alarm for alarm in clock.alarms if not isinstance(alarm, WDT)] + [self]

    def feed(self) -> None:
        self.due_ns = clock.now_ns() + self._timeout_ns

    def fire(self) -> None:
        clock.alarms.remove(self)
        failure.reset("the watchdog reset the board")
