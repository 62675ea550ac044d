"""Turns a time zone into what a board can follow: a rule in POSIX's form, and its exceptions."""

import bisect
import contextlib
import functools
import io
import os
import re
import sys
import time
import zoneinfo
from datetime import datetime, timedelta
from importlib import import_module, resources
from pathlib import Path
from typing import Any

from backlit_tools import compat
from backlit_tools.errors import BadInput
from backlit_tools.terminal import warn

_OWN_ZONE = Path("/etc/localtime")
_NAME = "<[^>]+>|[A-Za-z]+"
_DAY_MINUTES = 1440


def look_up(zone: str | None) -> dict[str, Any]:
    """The board file's `zone`, and `until` if it needs that. None is this PC's zone."""
    if not zone:
        return _own()
    if _is_rule(zone):
        if not _is_clear(zone):
            raise _two_readings(zone, _followed(zone).standard)
        return {"zone": zone}
    if found := re.fullmatch(r"(?:etc/)?gmt[-+]0*([1-9]\d?)", zone, re.IGNORECASE):
        raise _two_readings(zone, 60 * int(found[1]))  # these count westwards too
    return _named(zone)


def as_a_board_reads(zone: str) -> str:
    """A rule with two readings, such as the Philippines' PST-8, gets a name that leaves one."""
    if not _is_rule(zone) or _is_clear(zone):
        return zone
    return re.sub(_NAME, _by_number(_followed(zone).standard)[0], zone, count=1)


def _by_number(east_minutes: int) -> tuple[str, str]:
    """A fixed offset's name and number in a rule, as <+0530> and -5:30."""
    hours, minutes = divmod(abs(east_minutes), 60)
    rest = f"{minutes:02}" if minutes else ""
    name = f"<{'-' if east_minutes < 0 else '+'}{hours:02}{rest}>"
    return name, f"{'-' * (east_minutes > 0)}{hours}{rest and ':' + rest}"


def _named(zone: str) -> dict[str, Any]:
    names = {name.lower(): name for name in zoneinfo.available_timezones()}
    typed = zone.lower().replace(" ", "_")
    if typed in names and (found := _described_by(_zone_file(names[typed]))):
        return found
    import difflib

    places = {name.rpartition("/")[2]: name for name in sorted(names)}
    near = difflib.get_close_matches(typed.rpartition("/")[2], places, 1, 0.8)
    advice = f"did you mean {names[places[near[0]]]}?" if near else "use one like Europe/Berlin"
    raise BadInput(f"time.zone: there is no zone {zone!r}; {advice}")


def _own() -> dict[str, Any]:
    named = os.environ.get("TZ", "").removeprefix(":")
    with contextlib.suppress(BadInput, OSError, LookupError):
        if not named and sys.platform == "win32":  # whose zones have names of their own
            named = import_module("tzlocal").get_localzone_name() or ""
        if named and not os.path.isabs(named):
            return {"zone": named} if _is_rule(named) else _named(named)
        if found := _described_by(Path(named or _OWN_ZONE).read_bytes()):
            return found
    warn('the clock will not follow daylight saving; name its zone: "time": {"zone": "..."}')
    return {"zone": "".join(_by_number(time.localtime().tm_gmtoff // 60))}


def _is_clear(rule: str) -> bool:
    """People write CET+1 for an hour east of UTC, and POSIX writes CET-1."""
    zone = _followed(rule)
    name, *summer_name = re.findall(_NAME, rule.partition(",")[0].upper())
    east = zone.standard
    if not east:
        return True
    if name.startswith("<"):  # which usually is the offset, counted eastwards
        return name[1] != ("-" if east > 0 else "+")
    in_use = _abbreviations()
    is_opposite = (name, -east) in in_use and rule[len(name)] in "+-"
    if summer_name:  # who writes out its dates knows POSIX, unless the names say otherwise
        return not is_opposite or (summer_name[0], zone.summer) in in_use
    return (name, east) in in_use and not is_opposite


def _two_readings(zone: str, minutes: int) -> BadInput:
    east, west = ("".join(_by_number(sign * abs(minutes))) for sign in (1, -1))
    return BadInput(
        f"time.zone: {zone} has two readings, since POSIX counts westwards; name a place, as in "
        f'"Europe/Berlin", or write "{east}" for east of UTC or "{west}" for west'
    )


@functools.cache
def _abbreviations() -> set[tuple[str, int]]:
    """Each that is in use this year, with its minutes east of UTC."""
    moments = [
        datetime(datetime.now().year, month, 15, tzinfo=zoneinfo.ZoneInfo(name))
        for name in zoneinfo.available_timezones()
        for month in (1, 7)
    ]
    return {(str(moment.tzname()).upper(), _minutes_east(moment)) for moment in moments}


def _minutes_east(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(minutes=1)


def _followed(rule: str) -> Any:
    compat.install()
    from backlit_controller.features.timekeeping.calendar import Zone

    return Zone(rule)


def _is_rule(text: str) -> bool:
    try:
        return bool(_followed(text))
    except ValueError:
        return False


def _zone_file(name: str) -> bytes:
    for folder in zoneinfo.TZPATH:
        if Path(folder, name).is_file():
            return Path(folder, name).read_bytes()
    return resources.files("tzdata").joinpath("zoneinfo", name).read_bytes()


def _described_by(zone_file: bytes) -> dict[str, Any] | None:
    """The file's last line is its rule for the time after the last change that it lists."""
    rule = zone_file.removesuffix(b"\n").rpartition(b"\n")[2].decode("ascii", "replace")
    if not _is_rule(rule):
        return None
    until = _exceptions(zoneinfo.ZoneInfo.from_file(io.BytesIO(zone_file)), _followed(rule))
    return {"zone": as_a_board_reads(rule)} | ({"until": until} if until else {})


def _exceptions(actual: zoneinfo.ZoneInfo, by_rule: Any) -> list[int]:
    """Each change's minute and the offset before it, up to where the rule holds for good."""
    from backlit_controller.features.timekeeping import calendar

    def east(minute: int) -> int:
        return _minutes_east(datetime.fromtimestamp(60 * minute, actual))

    first, end = (
        calendar.days(year, 1, 1) for year in (calendar.FIRST_YEAR, calendar.LAST_YEAR + 1)
    )
    midnights = range(first * _DAY_MINUTES, end * _DAY_MINUTES, _DAY_MINUTES)
    changes = []
    for start in midnights:
        if (after := east(start + _DAY_MINUTES)) != east(start):
            day = range(start, start + _DAY_MINUTES + 1)
            changes.append(day[bisect.bisect(day, False, key=lambda at: east(at) == after)])
    samples = [*midnights[::7], *changes, *(minute - 1 for minute in changes)]
    last_wrong = max((at for at in samples if by_rule.offset(at) != east(at)), default=None)
    needed = [] if last_wrong is None else changes[: bisect.bisect(changes, last_wrong) + 1]
    return [number for minute in needed for number in (minute, east(minute - 1))]
