"""Keeps the clock going, and up with the wall's, while a program waits without sleeping."""

from .. import clock, link

if False:  # for the type checker
    from typing import Any

_PASSES, _PASS_NS = 100, 10_000
_MOST_PINS = 64


class Loops:
    """`sim` has each `while` of the program call this, or a busy wait would stop the clock."""

    def __init__(self) -> None:
        self._passes = self._due_ns = 0

    def __call__(self) -> bool:
        self._passes += 1
        if self._passes >= _PASSES:
            self._passes = 0
            clock.spend_ns(max(self._due_ns - clock.now_ns(), 0))
            self._due_ns = clock.now_ns() + _PASSES * _PASS_NS
        return True


class RememberingLink:
    """Spares the host a polled button's every read, or the clock would fall far behind."""

    def __init__(self, real: "Any") -> None:
        self._real, self.advance_to = real, real.advance_to
        self._known = [0] * _MOST_PINS  # until when a pin's level holds, and in bit 0 the level
        self._any_known = False

    @property
    def now_ns(self) -> int:
        return self._real.now_ns

    def request(
        self, operation: int, a: int, b: int, c: int, data: "Any" = b"", reply: "Any" = None
    ) -> int:
        real, known = self._real, self._known
        if operation == link.READ:
            if real.now_ns >= known[a] >> 1:
                known[a] = (real.now_ns << 1) + real.request(link.WATCH, a, 1, 0)
                self._any_known = True
            return known[a] & 1
        if self._any_known:
            self._any_known = False
            for pin in range(_MOST_PINS):
                known[pin] = 0
        return real.request(operation, a, b, c, data, reply)
