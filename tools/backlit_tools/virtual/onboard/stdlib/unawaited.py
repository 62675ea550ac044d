"""Makes a failure of an asyncio task's exception, unless the program soon collects it."""

from .. import clock, failure

if False:  # for the type checker
    from typing import Any

_PATIENCE_NS = 2_000_000_000
_PLACE = "an asyncio task"


class Unawaited:
    """`uncollected()` gives the task's exception, or None once something has awaited the task."""

    def __init__(self, uncollected: "Any") -> None:
        self.due_ns, self._uncollected = clock.now_ns() + _PATIENCE_NS, uncollected
        clock.alarms.append(self)

    def fire(self) -> None:
        clock.alarms.remove(self)
        if error := self._uncollected():
            failure.ended_by(error, _PLACE)


def judge_now() -> None:
    for alarm in clock.alarms[:]:
        if isinstance(alarm, Unawaited):
            alarm.fire()


def pass_to_handler(handler: "Any", loop: "Any", context: dict) -> None:
    """The program's own handler has dealt with the exception, unless it gives up."""
    try:
        handler(loop, context)
    except BaseException:
        failure.ended_by(context["exception"], _PLACE)
        raise
