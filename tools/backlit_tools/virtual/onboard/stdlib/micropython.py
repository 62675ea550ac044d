"""What the interpreter's own `micropython` module lacks, or does outside the board's time."""

from .. import clock as _clock
from .. import failure as _failure

if False:  # for the type checker
    from typing import Any

_DEPTH = 8


class _Scheduled:
    def __init__(self, function: "Any", argument: "Any") -> None:
        self.due_ns, self._function, self._argument = _clock.now_ns(), function, argument

    def fire(self) -> None:
        _clock.alarms.remove(self)
        _failure.call(self._function, self._argument, "a scheduled function")


def schedule(function: "Any", argument: "Any") -> None:
    if sum([isinstance(alarm, _Scheduled) for alarm in _clock.alarms]) == _DEPTH:
        raise RuntimeError("schedule queue full")
    _clock.alarms.append(_Scheduled(function, argument))
    _clock.spend_ns(0)


def alloc_emergency_exception_buf(size: int) -> None:
    pass


def kbd_intr(character: int) -> None:
    pass
