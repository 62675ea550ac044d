"""A time zone, from a rule in POSIX's form such as CET-1CEST,M3.5.0,M10.5.0/3."""

import re

from backlit_controller.features.scenes.dates import DAY_MINUTES, date, days, weekday

if False:  # for the type checker
    from collections.abc import Sequence

_NAME = "(<[^>]+>|[A-Za-z][A-Za-z][A-Za-z]+)"
_TIME = "([-+]?[0-9]+(:[0-9][0-9])*)"
_OFFSETS = "^" + _NAME + _TIME + "(" + _NAME + _TIME + "?)?$"
_CHANGE = r"^(M([1-9]|1[0-2])\.([1-5])\.([0-6])|(J?)([0-9]+))(/" + _TIME + ")?$"


def _minutes(text: str) -> int:
    parts = text.lstrip("+-").split(":") + ["0"]
    minutes = 60 * int(parts[0]) + int(parts[1])
    return -minutes if text[0] == "-" else minutes


class Zone:
    def __init__(self, rule: str, until: "Sequence[int]" = ()) -> None:
        """Raises ValueError for what is no rule.

        `until` has the times that follow none: in turn a minute of UTC, and the offset up to it.
        """
        self._until = until
        parts = rule.split(",")
        found = re.match(_OFFSETS, parts[0])
        if not found or len(parts) != (3 if found.group(4) else 1):
            raise ValueError(rule)
        self.standard = -_minutes(found.group(2))  # POSIX counts westwards
        self.summer = -_minutes(found.group(6)) if found.group(6) else self.standard + 60
        if max(abs(self.standard), abs(self.summer)) > DAY_MINUTES:
            raise ValueError(rule)
        self._changes = [_Change(part) for part in parts[1:]]

    def offset(self, minute: int) -> int:
        """What local time is ahead of UTC at that minute of UTC, in minutes."""
        for at in range(0, len(self._until), 2):
            if minute < self._until[at]:
                return self._until[at + 1]
        if not self._changes:
            return self.standard
        year = date((minute + self.standard) // DAY_MINUTES)[0]
        start = self._changes[0].local_minute(year) - self.standard
        end = self._changes[1].local_minute(year) - self.summer
        is_summer = start <= minute < end if start < end else not end <= minute < start
        return self.summer if is_summer else self.standard

    def to_utc(self, local_minute: int) -> int:
        """An hour that comes twice is taken in standard time."""
        guess = local_minute - self.offset(local_minute - self.standard)
        return local_minute - self.offset(guess)


class _Change:
    """Mm.w.d is weekday d of week w, where 5 is the last. Jn counts without a leap day, from 1."""

    def __init__(self, text: str) -> None:
        found = re.match(_CHANGE, text)
        if not found or int(found.group(6) or 0) > 365:
            raise ValueError(text)
        self._month, self._week, self._weekday, self._day = [
            int(found.group(group) or 0) for group in (2, 3, 4, 6)
        ]
        self._skips_leap_day = bool(found.group(5))
        self._minute = _minutes(found.group(8) or "2")

    def local_minute(self, year: int) -> int:
        if self._month:
            day = days(year, self._month, 1)
            day += (self._weekday - weekday(day)) % 7 + 7 * (self._week - 1)
            if day >= days(year, self._month + 1, 1):
                day -= 7
        elif not self._skips_leap_day:
            day = days(year, 1, 1 + self._day)
        else:
            day = days(year, 1, self._day) if self._day < 60 else days(year, 3, self._day - 59)
        return day * DAY_MINUTES + self._minute
