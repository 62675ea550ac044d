"""The words of a clock."""

from micropython import const

from backlit_controller.features.timekeeping.calendar import spell

if False:  # for the type checker
    from typing import Any

    from backlit_controller.protocols import Section

_WIDEST_MINUTE = const(29_967_179)  # Wed 23 Dec 2026, 12:59: no field is short of a digit


def widest(form: str) -> str:
    """What a clock is laid out for, so that it stays put. No month's name is wider than "Mov"."""
    text = spell(form, _WIDEST_MINUTE, 59).replace("Dec", "Mov")
    return text.replace("1", "0")  # which in a user's font may be narrow


class Clock:
    """It allocates only when its text may have changed: each minute, or with %S each second."""

    def __init__(self, entry: "Section", timekeeping: "Any") -> None:
        if not timekeeping:
            raise MemoryError  # which is why it was left out
        self._form, self._time = entry["clock"], timekeeping[0]
        self._has_seconds = "%S" in self._form or "%-S" in self._form
        self._has_cells = entry.get("font") == "digits"
        self._minute = self._second = -1
        self.sample = widest(self._form)

    def news(self) -> "str | None":
        minute, second = self._time.local_minute, self._time.second * self._has_seconds
        if minute == self._minute and second == self._second:
            return None
        self._minute, self._second = minute, second
        if self._has_cells:  # a leading zero that is not wanted leaves its cell blank
            text = spell(self._form.replace("%-", "~%"), minute, second)
            return text.replace("~0", " ").replace("~", "")
        return spell(self._form, minute, second)
