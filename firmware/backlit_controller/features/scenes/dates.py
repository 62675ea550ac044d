"""The calendar, in days and minutes since 1970. Ports differ in their own `time`'s epoch."""

from micropython import const

DAY_MINUTES = const(1440)
FIRST_YEAR = const(2025)  # that the clock takes. An RTC that nobody has set is in 2021 or before
LAST_YEAR = const(2099)
CODES = "HIMSpdmyYab"  # those of strftime's that `spell` knows

_WEEKDAYS = "SunMonTueWedThuFriSat"
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"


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
