"""The virtual board's time, behind MicroPython's `time` functions.

It moves only when the firmware sleeps, reads it or uses a pin or a bus. A busy PC therefore
cannot push a transfer across a VSYNC edge and earn the firmware a violation.
"""

from . import link

if False:  # for the type checker
    from typing import Any

_READ_NS = 2000  # so that a loop that waits on the clock ends

# Objects with `due_ns` and `fire()`: timers, interrupts and the pacing of `sim`.
alarms: "list[Any]" = []
_firing = False
ticks_period = 1 << 30
epoch_ms = 0  # what ticks_ms() reads at power-on


def now_ns() -> int:
    return link.current.now_ns


def spend_ns(duration_ns: int) -> None:
    global _firing
    end_ns = link.current.now_ns + duration_ns
    while not _firing:
        first = None
        for index in range(len(alarms)):
            alarm = alarms[index]
            if alarm.due_ns <= end_ns and (first is None or alarm.due_ns < first.due_ns):
                first = alarm
        if first is None:
            break
        link.current.advance_to(first.due_ns)
        _firing = True
        try:
            first.fire()
        finally:
            _firing = False
    link.current.advance_to(end_ns)


def sleep(seconds: float) -> None:
    spend_ns(int(seconds * 1e9))


def sleep_ms(ms: int) -> None:
    spend_ns(max(ms * 1_000_000, _READ_NS))


def sleep_us(us: int) -> None:
    spend_ns(max(us, 1) * 1000)


def ticks_us() -> int:
    spend_ns(_READ_NS)
    return now_ns() // 1000 % ticks_period


def ticks_ms() -> int:
    spend_ns(_READ_NS)
    return (now_ns() // 1_000_000 + epoch_ms) % ticks_period


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % ticks_period


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + ticks_period // 2) % ticks_period - ticks_period // 2


def extend_time() -> None:
    """Give CPython's `time` module the functions that MicroPython adds to it."""
    import time

    for function in (sleep_ms, sleep_us, ticks_us, ticks_ms, ticks_add, ticks_diff):
        setattr(time, function.__name__, function)
