"""The local time as a scene."""

import time

from backlit_controller.features.scenes.dates import spell
from backlit_controller.features.scenes.text import line

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Scene, Section, TimeOfDay


def start(entry: "Section", panel: "Panel", time_of_day: "TimeOfDay | None") -> "Scene":
    assert time_of_day is not None
    return _Clock(entry, panel, time_of_day)


class _Clock:
    """It allocates only when its text may have changed: each minute, or with %S each second."""

    def __init__(self, entry: "Section", panel: "Panel", time_of_day: "TimeOfDay") -> None:
        self._entry, self._panel, self._time = entry, panel, time_of_day
        self._has_seconds = "%S" in entry["clock"] or "%-S" in entry["clock"]
        self._began_ms: Ticks | None = None  # the pass of a clock that has to scroll
        self._write()

    def draw(self, now_ms: "Ticks") -> None:
        clock = self._time
        if self._began_ms is None:
            self._began_ms = now_ms
        if clock.local_minute != self._minute or (
            self._has_seconds and clock.second != self._second
        ):
            passed_ms = time.ticks_diff(now_ms, self._began_ms) % (self.duration_ms or 1)
            self._began_ms = time.ticks_add(now_ms, -passed_ms)
            self._write()
            self._line.draw(self._began_ms)  # so that it scrolls on from the same place
        self._line.draw(now_ms)

    def _write(self) -> None:
        self._minute, self._second = self._time.local_minute, self._time.second
        text = spell(self._entry["clock"], self._minute, self._second)
        self._line = line(text, self._entry, self._panel)
        self.duration_ms: int = getattr(self._line, "duration_ms", 0)
