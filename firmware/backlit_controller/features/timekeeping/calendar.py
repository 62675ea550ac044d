"""Dates and time zones, in days and minutes since 1970. Ports differ in their `time`'s epoch."""

import re

from micropython import const

if False:  # for the type checker
    from collections.abc import Sequence

DAY_MINUTES = const(1440)
FIRST_YEAR = const(2025)  # that the clock takes. An RTC that nobody has set is in 2021 or before
LAST_YEAR = const(2099)
CODES = "HIMSpdmyYab"  # those of strftime's that `spell` knows

_WEEKDAYS = "SunMonTueWedThuFriSat"
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
_NAME = "(<[^>]+>|[A-Za-z][A-Za-z][A-Za-z]+)"
_TIME = "([-+]?[0-9]+(:[0-9][0-9])*)"
_OFFSETS = "^" + _NAME + _TIME + "(" + _NAME + _TIME + "?)?$"
_CHANGE = r"^(M([1-9]|1[0-2])\.([1-5])\.([0-6])|(J?)([0-9]+))(/" + _TIME + ")?$"


def days(year: int, month: int, day: int) -> int:
    """The year is counted from March, so that the leap day comes last."""
    year, month = divmod(12 * year + month - 3, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * month + 2) // 5 + day - 719469


def date(day: int) -> "tuple[int, int, int]":
    year, month = 1970 + day // 365, 12
    while days(year, 1, 1) > day:
        year -= 1
    while days(year, month, 1) > day:
        month -= 1
    return year, month, day - days(year, month, 0)


def weekday(day: int) -> int:
    """0 is Sunday."""
    return (day + 4) % 7


def spell(form: str, minute: "int | None", second: int) -> str:
    """As strftime, with dashes for an unknown time. An unknown code raises ValueError."""
    fields = _fields(minute or 0, second)
    text, at = "", 0
    while (mark := form.find("%", at)) >= 0:
        unpadded = form[mark + 1 : mark + 2] == "-"
        text += form[at:mark]
        at = mark + 2 + unpadded
        code = form[at - 1 : at]
        if code == "%":
            text += code
        elif not code or code not in CODES:
            raise ValueError(form[mark:at])
        else:
            field = fields[CODES.index(code)]
            if not isinstance(field, str):
                field = ("%d" if unpadded and minute is not None else "%02d") % field
            text += "-" * len(field) if minute is None else field
    return text + form[at:]


def _fields(minute: int, second: int) -> "tuple[int | str, ...]":
    """In the order of CODES."""
    day, hour = minute // DAY_MINUTES, minute // 60 % 24
    year, month, day_of_month = date(day)
    return (
        hour, hour % 12 or 12, minute % 60, second, "AM" if hour < 12 else "PM",
        day_of_month, month, year % 100, year,
        _WEEKDAYS[3 * weekday(day) :][:3], _MONTHS[3 * month - 3 :][:3],
    )  # fmt: skip


def _minutes(text: str) -> int:
    parts = text.lstrip("+-").split(":") + ["0"]
    minutes = 60 * int(parts[0]) + int(parts[1])
    return -minutes if text[0] == "-" else minutes


class Zone:
    """From a rule in POSIX's form, such as CET-1CEST,M3.5.0,M10.5.0/3."""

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
