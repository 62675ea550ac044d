"""The `time` module, on the board's clock."""

from .. import clock as _clock

if False:  # for the type checker
    from typing import Any

sleep, sleep_ms, sleep_us = _clock.sleep, _clock.sleep_ms, _clock.sleep_us
ticks_ms, ticks_us, ticks_cpu = _clock.ticks_ms, _clock.ticks_us, _clock.ticks_us
ticks_add, ticks_diff = _clock.ticks_add, _clock.ticks_diff


def _from_calendar(name: str) -> "Any":
    def call(*arguments: "Any") -> "Any":
        from .. import rtc  # only now, to spare the heap

        return getattr(rtc, name)(*arguments)

    return call


time, time_ns, mktime = map(_from_calendar, ("time", "time_ns", "mktime"))
localtime = gmtime = _from_calendar("localtime")
