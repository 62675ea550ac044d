"""`Pin.irq` on the virtual board."""

from . import clock, failure, link

if False:  # for the type checker
    from typing import Any

_FALLING, _RISING = 4, 8
# Each look is a round trip to the host, so only two fit in this time. One alone would make an edge
# late, or miss a short pulse, whenever it came just after an idle look.
_TWO_LOOKS_NS = 50_000
_POLL_NS = 150_000


class _Watch:
    """Looks at a pin whenever the host says that it may next have changed."""

    def __init__(self, pin: "Any") -> None:
        self.pin, self.handler, self.edges = pin, None, 0
        self.is_exact = False  # then a pin that a twin drives is polled
        self.level = self.due_ns = self._edge = self._looked_ns = 0

    def flags(self) -> int:
        return self._edge

    def trigger(self, edges: "int | None" = None) -> int:
        before = self.edges
        if edges is not None:
            self.edges = edges
        return before

    def fire(self) -> None:
        answer = link.current.request(link.WATCH, self.pin.number, self.is_exact, 0)
        now_ns = clock.now_ns()
        self.due_ns = max(now_ns + (answer >> 1 or _POLL_NS), self._looked_ns + _TWO_LOOKS_NS)
        self._looked_ns = now_ns
        before, self.level = self.level, answer & 1
        edge = _RISING if self.level else _FALLING
        if self.level != before and self.edges & edge:
            self._edge = edge
            failure.call(self.handler, self.pin, "a pin's handler")


def irq(pin: "Any", *arguments: "Any", **settings: "Any") -> _Watch:
    if pin.number not in clock.watches:
        clock.watches[pin.number] = _Watch(pin)
    watch = clock.watches[pin.number]
    if arguments or settings:
        _set(watch, *arguments, **settings)
    return watch


def _set(
    watch: _Watch, handler: "Any" = None, trigger: int = _FALLING | _RISING, hard: bool = False
) -> None:
    if watch in clock.alarms:
        clock.alarms.remove(watch)
    watch.handler, watch.edges = handler, trigger
    if handler:
        watch.level, watch.due_ns = watch.pin(), clock.now_ns()
        clock.alarms.append(watch)
