"""Learns of a script's Controller and Panel, wherever the script keeps them."""

from backlit.panel import Panel
from backlit_controller.app import Controller

from . import clock, failure

if False:  # for the type checker
    from typing import Any

_LAST_WORDS_NS = 2_000_000_000


class _Stopped:
    """A Controller's error fails the run, once the script has had time to say its own piece."""

    unmaskable = True

    def __init__(self, error: Exception) -> None:
        self.due_ns, self._error = clock.now_ns() + _LAST_WORDS_NS, error
        clock.alarms.append(self)

    def fire(self) -> None:
        clock.alarms.remove(self)
        failure.report(str(self._error) or type(self._error).__name__)


def judge_now() -> None:
    for alarm in clock.alarms[:]:
        if isinstance(alarm, _Stopped):
            alarm.fire()


def follow(latest: "dict[str, Any]") -> None:
    """Keep the Panel that was made last in `latest`, and the Controller while it runs."""
    make, start, stop = Panel.__init__, Controller._start, Controller._stop

    def make_and_note(panel: Panel, *arguments: "Any", **options: "Any") -> None:
        make(panel, *arguments, **options)
        latest["panel"] = panel

    def start_and_note(controller: Controller) -> "Any":
        latest["controller"] = controller
        return start(controller)

    def stop_and_judge(controller: Controller) -> None:
        try:
            stop(controller)
        finally:
            latest.clear()
            if controller.error:
                _Stopped(controller.error)

    Panel.__init__ = make_and_note
    Controller._start, Controller._stop = start_and_note, stop_and_judge
