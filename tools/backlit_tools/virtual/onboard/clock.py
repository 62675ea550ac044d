"""The virtual board's time, behind MicroPython's `time` functions.

It moves only when the firmware sleeps, reads it or uses a pin or a bus. A busy PC therefore
cannot push a transfer across a VSYNC edge and earn the firmware a violation.
"""

from . import link

if False:  # for the type checker
    from typing import Any

_READ_NS = 2000  # so that a loop that waits on the clock ends
TICKS_PERIOD = 1 << 30

# Objects with `due_ns` and `fire()`: timers, interrupts and the pacing of `sim`. Only those that
# are `unmaskable` fire during another's `fire()`, or while interrupts are off.
alarms: "list[Any]" = []
watches: "dict[int, Any]" = {}  # the alarms that look for edges, by pin
masked = 0
take_turns: "Any" = None  # with threads: returns once no other is due before a given time
power_on_s = 0  # the time of day at power-on, in seconds since 1970
_firing = 0


def reset() -> None:
    global masked
    alarms.clear()
    watches.clear()
    masked = 0


def now_ns() -> int:
    return link.current.now_ns


def pin_changed(pin: int) -> None:
    if pin in watches:
        watches[pin].due_ns = now_ns()


def spend_ns(duration_ns: int) -> None:
    global _firing
    end_ns = link.current.now_ns + duration_ns
    while True:
        if take_turns:
            take_turns(end_ns)
        first = None
        for index in range(len(alarms)):
            alarm = alarms[index]
            sooner = alarm.due_ns <= end_ns and (first is None or alarm.due_ns < first.due_ns)
            if sooner and (not (_firing or masked) or hasattr(alarm, "unmaskable")):
                first = alarm
        if first is None:
            break
        link.current.advance_to(first.due_ns)
        _firing += 1
        try:
            first.fire()
        finally:
            _firing -= 1
    link.current.advance_to(end_ns)


def await_interrupt() -> None:
    """As `machine.idle()` on a Pico: a millisecond at most."""
    left_ns = 1_000_000
    for index in range(len(alarms)):
        if not hasattr(alarms[index], "unmaskable"):
            left_ns = min(left_ns, alarms[index].due_ns - now_ns())
    spend_ns(max(left_ns, _READ_NS))


def wait_until(ready: "Any", timeout_ms: int = -1) -> "Any":
    """Ask `ready()` each millisecond, and return its last answer. Below 0 there is no time-out."""
    end_ns = now_ns() + timeout_ms * 1_000_000
    while not (answer := ready()) and (timeout_ms < 0 or now_ns() < end_ns):
        sleep_ms(1)
    return answer


def _whole(count: int) -> int:
    if isinstance(count, float):
        raise TypeError("can't convert float to int")
    return count


def sleep(seconds: float) -> None:
    spend_ns(max(int(seconds * 1e9), _READ_NS))


def sleep_ms(ms: int) -> None:
    spend_ns(max(_whole(ms) * 1_000_000, _READ_NS))


def sleep_us(us: int) -> None:
    spend_ns(max(_whole(us), 1) * 1000)


def ticks_us() -> int:
    spend_ns(_READ_NS)
    return now_ns() // 1000 % TICKS_PERIOD


def ticks_ms() -> int:
    spend_ns(_READ_NS)
    return now_ns() // 1_000_000 % TICKS_PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    if abs(delta) >= TICKS_PERIOD // 2:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2
