"""The settings that change while the controller runs, and their file."""

import json
import os
import time

from micropython import const

from backlit.checks import flag, integer, number

if False:  # for the type checker
    from collections.abc import Iterable
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Feature, Section

LIVE = {"brightness": 1, "hold_s": 10, "idle_level": 255, "on": True}  # with their defaults
DARKEST = {"brightness": 0, "idle_level": 0, "on": False}
_NO_VALUE: object = []
_FORMAT = const(1)
_SETTLE_MS = const(2000)  # a knob that is still turning is not saved
# A few saves may come close together; after that there is one a minute, to spare the flash.
_BURST = const(5)
_REFILL_MS = const(60_000)


def check(key: str, value: object, where: str) -> None:
    """A feature checks its own keys, once it starts."""
    if key == "brightness":
        number(where, value, 0, 1)
    elif key == "idle_level":
        integer(where, value, 0, 255)
    elif key == "on":
        flag(where, value)
    elif key == "hold_s" and value is not None:  # which holds a frame for ever
        number(where, value, 0, 86400)


class Settings:
    """Saved values win over the board file's, and those over the defaults."""

    def __init__(self, path: str, from_board: "Section", of_features: "Iterable[str]" = ()) -> None:
        from backlit_controller import settings_file  # here, so that it can be unloaded

        self._path, self._from_board = path, from_board
        self.defaults = dict(LIVE)
        # What has been set, the keys for which the file has no good value, and what it holds.
        self._own, self._lost, self._saved, self.unsaved = settings_file.load(
            path, list(LIVE) + list(of_features), LIVE | from_board, DARKEST, check
        )
        self._tried_brightness = self._brightness()  # in the last save
        self._changed_ms = self._refilled_ms = time.ticks_ms()
        self._saves_left = _BURST

    def __getitem__(self, key: str) -> "Any":
        if key in self._lost and key in DARKEST:
            return DARKEST[key]  # the only value that is surely no more than it was
        return self._own.get(key, self._from_board.get(key, self.defaults.get(key)))

    def is_set(self, key: str) -> bool:
        return key in self._own or key in self._from_board or key in self._lost

    def problem(self) -> "str | None":
        if not self._lost:
            return None
        text = "%s has no good value for %s" % (self._path, ", ".join(sorted(self._lost)))
        for key in sorted(DARKEST):
            if key in self._lost:
                return "%s; %s is %s until it is set again" % (text, key, json.dumps(self[key]))
        return text

    def adopt(self, feature: "Feature") -> None:
        """Take a feature's defaults, and give up the saved values that it refuses."""
        self.defaults.update(feature.SETTINGS)
        for key in feature.SETTINGS:
            try:
                if key in self._own:
                    feature.check_setting(key, self._own[key], key)
            except ValueError:
                del self._own[key]
                self._lost.add(key)
            if key in self._lost and key in getattr(feature, "DIMMING", ()):
                self._own.pop("on", None)
                self._lost.add("on")

    def update(self, changes: "Section") -> None:
        """They have to have been checked, by whoever owns their keys."""
        self._own.update(changes)
        # Whoever sets the brightness wants light. But one that was sound does not switch it on.
        spared = "" if "brightness" in self._lost else "on"
        for key in list(self._lost):
            if key in changes or ("brightness" in changes and key != spared):
                self._lost.remove(key)
                self._saved[key] = _NO_VALUE
        self.unsaved = self._own != self._saved
        self._changed_ms = time.ticks_ms()

    def take_turn_to_save(self, now_ms: "Ticks") -> bool:
        if time.ticks_diff(now_ms, self._refilled_ms) >= _REFILL_MS:
            self._refilled_ms, self._saves_left = now_ms, min(self._saves_left + 1, _BURST)
        if not self.unsaved or time.ticks_diff(now_ms, self._changed_ms) < _SETTLE_MS:
            return False
        if self._saves_left:
            self._saves_left -= 1
            return True
        # Or a power cut in the next minute would bring the brighter one back.
        if self._brightness() < self._tried_brightness / 2:
            self._tried_brightness = self._brightness()
            return True
        return False

    def save(self) -> None:
        """Write beside the old file, then rename: a power cut leaves one of the two whole."""
        if not self.unsaved:
            return
        self._tried_brightness = self._brightness()
        values = {key: _NO_VALUE for key in self._lost}  # so that the next start misses them too
        values.update(self._own)
        with open(self._path + ".new", "w") as file:
            file.write(json.dumps({"format": _FORMAT, "settings": values}))
        os.rename(self._path + ".new", self._path)
        self._saved, self.unsaved = dict(self._own), False

    def _brightness(self) -> float:
        return self["brightness"] * self["on"]
