"""Night: between two local times, a ceiling on the brightness, and perhaps a scene of its own."""

import os
import re
import time

from micropython import const

from backlit.checks import choice, number, refuse
from backlit_controller.light import WHOLE

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

# It exists at night, for a start without the time. Being empty, it cannot be half written.
_MARKER = const("backlit_night")
_ENOENT = const(2)
# After a few changes it stays for a minute at least, so that no command can wear the flash.
_QUICK_MARKS = const(6)
_LEAST_MARKED_MS = const(60_000)
_EASE_MS = const(4096)
_TOP_ROOT = const(4096)  # it eases by the square root of the light, which the eye sees as even
_DAY_MINUTES = const(1440)
_MODES = ("auto", True, False)


def check(config: "Section", checks: "Checks") -> None:
    night = checks.section("night", config["night"], "from to brightness", "scene")
    for key in ("from", "to"):
        night[key] = "%02d:%02d" % divmod(_minute_of_day(night[key], "night." + key), 60)
    if night["from"] == night["to"]:
        refuse("night.to", night["to"], 'another time than "from"')
    number("night.brightness", night["brightness"], 0, 1)
    if "scene" in night:
        night["scene"] = _scene_number(night["scene"], config.get("scenes", ()))
    config.setdefault("time", {})


def start(host: "Host") -> "list[Part]":
    return [Night(host)]


def _scene_number(given: object, scenes: "list[Section]") -> int:
    if not scenes:
        raise ValueError('night.scene: there are no "scenes"; add some, or leave it out')
    for index, entry in enumerate(scenes):
        is_named = "name" in entry and entry["name"].lower() == str(given).strip().lower()
        if given == index if type(given) is int else is_named:
            return index
    refuse("night.scene", given, "a scene's name, or its number from 0 to %d" % (len(scenes) - 1))


def _minute_of_day(given: object, where: str = "") -> int:
    text = given.lower().replace(" ", "") if isinstance(given, str) else ""
    found = re.match("^([0-9][0-9]?)([:.]([0-5][0-9])(:00)?)?([ap]m)?$", text)
    if found:
        hour, minute, half = int(found.group(1)), int(found.group(3) or 0), found.group(5)
        if half and 1 <= hour <= 12:
            return 60 * (hour % 12 + 12 * (half == "pm")) + minute
        if not half and 60 * hour + minute <= _DAY_MINUTES:
            return (60 * hour + minute) % _DAY_MINUTES
    refuse(where, given, 'a time of day in quotes, such as "22:30" or "6:30 am"')


def _is_marked() -> bool:
    try:
        os.stat(_MARKER)
    except OSError as error:
        return error.errno != _ENOENT
    return True


class Night:
    def __init__(self, host: "Host") -> None:
        self._given = given = host.config["night"]
        self._light, self._status = host.light, host.status
        self._from, self._to = _minute_of_day(given["from"]), _minute_of_day(given["to"])
        self._clock = host.running.get("timekeeping", (None,))[0]
        self._players = [part for part in host.parts if hasattr(part, "hold_for_night")]
        self._minute = self._offset = 0  # the latest local one, and how far it was ahead of UTC
        self._is_due: bool | None = None  # by the clock
        self._is_marked = self.active = _is_marked()
        self._marked_ms: Ticks | None = None
        self._quick_marks = _QUICK_MARKS
        self._eased_ms: Ticks | None = None  # when the easing began
        self._first_root = self._last_root = 0
        self.brightness: float = given["brightness"]  # tonight's, which a hand may have moved
        if self._read_clock():
            self.active = bool(self._is_due)
        if self.active:
            self._hold_scene()
            self._settle()

    def move(self, brightness: float) -> None:
        """For a knob or a button: it holds until the morning."""
        self.brightness = brightness
        self._settle()

    def tend(self, now_ms: "Ticks") -> None:
        if self._read_clock():
            self._turn(bool(self._is_due))
        if self._eased_ms is not None:
            self._ease(max(0, time.ticks_diff(now_ms, self._eased_ms)))
        elif self._marked_ms is not None:
            if time.ticks_diff(now_ms, self._marked_ms) >= _LEAST_MARKED_MS:
                self._marked_ms = None
        elif self._is_marked and not self.active:
            self._mark()
        if self.active and not self._is_marked:  # at once, since to be late is to risk the glare
            self._mark()

    def check(self, changes: "Section") -> None:
        choice("night", changes.get("night", "auto"), _MODES)

    def change(self, changes: "Section") -> None:
        """True or false holds until the clock next passes "from" or "to"."""
        if self._read_clock() or (changes.get("night") == "auto" and self._is_due is not None):
            self._turn(bool(self._is_due))
        if changes.get("night", "auto") != "auto":
            self._turn(changes["night"])

    def report(self, status: "Section") -> None:
        now = {"active": self.active, "brightness": self.brightness}
        status["night"] = {"scene": None} | self._given | now

    def _read_clock(self) -> bool:
        """Whether it has passed into night or day, or has only now learnt the time."""
        minute = self._clock and self._clock.local_minute
        if not minute or minute == self._minute:
            return False
        offset = minute - self._clock.utc_minute  # type: ignore[union-attr]
        if 0 < self._minute - minute <= self._offset - offset:
            return False  # daylight saving has ended, and this hour has been already
        self._minute, self._offset, was_due = minute, offset, self._is_due
        length = (self._to - self._from) % _DAY_MINUTES
        self._is_due = (minute - self._from) % _DAY_MINUTES < length
        return self._is_due != was_due

    def _turn(self, active: bool) -> None:
        if active == self.active:
            return
        self.active, self.brightness = active, self._given["brightness"]
        saved = self._light.brightness()
        self._first_root = int(_TOP_ROOT * min(saved, self._light.ceiling / WHOLE) ** 0.5)
        self._last_root = int(_TOP_ROOT * min(saved, self.brightness if active else 1) ** 0.5)
        self._eased_ms = time.ticks_ms()
        self._hold_scene()

    def _hold_scene(self) -> None:
        for player in self._players if "scene" in self._given else ():
            player.hold_for_night(self._given["scene"] if self.active else None)

    def _ease(self, passed_ms: int) -> None:
        if passed_ms >= _EASE_MS:
            self._settle()
            return
        root = self._first_root + (self._last_root - self._first_root) * passed_ms // _EASE_MS
        self._light.cap(root * root + 255 >> 8)

    def _settle(self) -> None:
        self._eased_ms = None
        self._light.cap(-int(-self.brightness * WHOLE // 1) if self.active else WHOLE)

    def _mark(self) -> None:
        self._is_marked, self._status.problems["night"] = self.active, None
        try:
            if self.active:
                open(_MARKER, "w").close()
            else:
                os.remove(_MARKER)
        except OSError as error:
            self._status.problems["night"] = "cannot save whether it is night (%s)" % error
        self._status.saved_ms = now_ms = time.ticks_ms()
        self._quick_marks = max(0, self._quick_marks - 1)
        self._marked_ms = None if self._quick_marks else now_ms
