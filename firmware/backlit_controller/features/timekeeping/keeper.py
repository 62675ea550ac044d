"""The time of day."""

import time

from machine import RTC
from micropython import const

from backlit_controller.features.timekeeping.calendar import (
    DAY_MINUTES,
    FIRST_YEAR,
    LAST_YEAR,
    Zone,
    date,
    days,
    spell,
    weekday,
)  # fmt: skip

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Section

_MINUTE_MS = const(60_000)


class Timekeeper:
    """Counts the ticks, since reading the RTC would allocate.

    The RTC is kept at local time, as mpremote and Thonny set it, and is read once, at the start.
    """

    def __init__(self, rule: str, until: "Sequence[int]" = ()) -> None:
        self.local_minute: int | None = None  # since 1970
        self.second = 0
        self.ntp_problem: str | None = None
        self._zone_problem: str | None = None
        self._set_by: str | None = None
        self.utc_minute = self._ms = 0
        self._ticked_ms = time.ticks_ms()
        try:
            self._zone: Zone | None = Zone(rule, until)
        except ValueError:
            self._zone = None
            self._zone_problem = "the zone %s has to be looked up by `backlit deploy`" % rule
        year, month, day, _, hour, minute, second, _ = RTC().datetime()
        if self._zone and FIRST_YEAR <= year <= LAST_YEAR:
            self.local_minute = days(year, month, day) * DAY_MINUTES + 60 * hour + minute
            self.utc_minute, self._ms = self._zone.to_utc(self.local_minute), 1000 * second
            self._set_by = "rtc"

    def check(self, changes: "Section") -> None:
        if "time" in changes:
            _checked(changes["time"])

    def change(self, changes: "Section") -> None:
        if "time" in changes:
            self.set(changes["time"], "pc")

    def set(self, unix_ms: int, by: str) -> None:
        self.utc_minute, self._ms = divmod(_checked(unix_ms), _MINUTE_MS)
        self._ticked_ms, self._set_by = time.ticks_ms(), by
        self._localise(None)

    def tend(self, now_ms: "Ticks") -> None:
        passed_ms = time.ticks_diff(now_ms, self._ticked_ms)
        if self.local_minute is None or passed_ms < 0:  # `set` may have come after `now_ms`
            return
        self._ticked_ms = now_ms
        self._ms += passed_ms
        if self._ms >= _MINUTE_MS:
            minutes = self._ms // _MINUTE_MS
            self.utc_minute += minutes
            self._ms %= _MINUTE_MS
            self._localise(self.local_minute + minutes)
        self.second = self._ms // 1000

    def report(self, status: "Section") -> None:
        report = {"local": None, "set_by": None, "problem": self._zone_problem or self.ntp_problem}
        if self.local_minute is not None:
            report["local"] = spell("%Y-%m-%d %H:%M:%S", self.local_minute, self.second)
            report["set_by"] = self._set_by
        status["time"] = report

    def _localise(self, rtc_minute: "int | None") -> None:
        if self._zone is None:
            return
        self.local_minute = minute = self.utc_minute + self._zone.offset(self.utc_minute)
        self.second = self._ms // 1000
        if minute != rtc_minute:
            day = minute // DAY_MINUTES
            rest = ((weekday(day) - 1) % 7, minute // 60 % 24, minute % 60, self.second, 0)
            RTC().datetime(date(day) + rest)


def _checked(unix_ms: object) -> int:
    if type(unix_ms) is int and (
        days(FIRST_YEAR, 1, 1) <= unix_ms // 86_400_000 <= days(LAST_YEAR, 12, 31)
    ):
        return unix_ms
    raise ValueError("time: it has to be in the years %d to %d" % (FIRST_YEAR, LAST_YEAR))
