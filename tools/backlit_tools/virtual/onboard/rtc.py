"""The time of day: `machine.RTC`, and the calendar of `time`. A board has no time zone."""

from . import clock, link

if False:  # for the type checker
    from typing import Any

_DAY_S = 86400
_SECOND_NS = 1_000_000_000
_set_ns = 0  # how far the program has moved the clock


def _days(year: int, month: int, day: int) -> int:
    """Since 1970. The year is counted from March, so that the leap day comes last."""
    year, month = divmod(12 * year + month - 3, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * month + 2) // 5 + day - 719469


def _epoch_s() -> int:
    return 0 if link.mcu.port == "rp2" else _days(2000, 1, 1) * _DAY_S


def time_ns() -> int:
    clock.sleep_us(20)  # so that a loop that waits on it ends
    return (clock.power_on_s - _epoch_s()) * _SECOND_NS + _set_ns + clock.now_ns()


def time() -> int:
    return time_ns() // _SECOND_NS


def localtime(seconds: "int | None" = None) -> "tuple[int, ...]":
    days, second = divmod((time() if seconds is None else int(seconds)) + _epoch_s(), _DAY_S)
    year, month = 1971 + days // 365, 12
    while _days(year, 1, 1) > days:
        year -= 1
    while _days(year, month, 1) > days:
        month -= 1
    return (
        year, month, days - _days(year, month, 0), second // 3600, second // 60 % 60, second % 60,
        (days + 3) % 7, days - _days(year, 1, 0),
    )  # fmt: skip


def mktime(when: "Any") -> int:
    if not 8 <= len(when) <= 9:
        raise TypeError("mktime needs a tuple of length 8 or 9")
    year, month, day, hour, minute, second = when[:6]
    return _days(year, month, day) * _DAY_S + 3600 * hour + 60 * minute + second - _epoch_s()


class RTC:
    def datetime(self, when: "Any" = None) -> "tuple[int, ...] | None":
        global _set_ns
        if when is None:
            now = localtime()
            return now[:3] + (now[6],) + now[3:6] + (0,)
        year, month, day, _, hour, minute, second, _ = when
        step_ns = mktime((year, month, day, hour, minute, second, 0, 0)) * _SECOND_NS - time_ns()
        _set_ns += step_ns
        return None
