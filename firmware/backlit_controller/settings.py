"""The settings that change while the controller runs, and their file."""

import json
import os
import time

from micropython import const

from backlit._check import integer, number

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Section

LIVE = {"brightness": 1, "hold_s": 10, "idle_level": 255}  # with their defaults
_FORMAT = const(1)
_SETTLE_MS = const(2000)  # a knob that is still turning is not saved
# A few saves may come close together; after that there is one a minute, to spare the flash.
_BURST = const(5)
_REFILL_MS = const(60_000)


def check(key: str, value: object, where: str = "") -> None:
    where = where or key
    if key == "brightness":
        number(where, value, 0, 1)
    elif key == "idle_level":
        integer(where, value, 0, 255)
    elif key != "hold_s":
        from backlit._spelling import refuse_unknown

        refuse_unknown(key, LIVE)
    elif value is not None:  # which holds for ever
        number(where, value, 0, 86400)


class Settings:
    """Saved values win over the board file's, and those over the defaults."""

    def __init__(self, path: str, from_board: "Section") -> None:
        self._path, self._from_board = path, from_board
        self._saved = self._read()
        self._own = dict(self._saved)
        self.unsaved = False
        self._changed_ms = self._refilled_ms = time.ticks_ms()
        self._saves_left = _BURST

    def __getitem__(self, key: str) -> "Any":
        return self._own.get(key, self._from_board.get(key, LIVE.get(key)))

    def is_set(self, key: str) -> bool:
        return key in self._own or key in self._from_board

    def update(self, changes: "Section", checked: bool = False) -> None:
        """The scenes check their own keys."""
        for key, value in () if checked else changes.items():
            check(key, value)
        self._own.update(changes)
        self.unsaved = self._own != self._saved
        self._changed_ms = time.ticks_ms()

    def take_turn_to_save(self, now_ms: "Ticks") -> bool:
        if time.ticks_diff(now_ms, self._refilled_ms) >= _REFILL_MS:
            self._refilled_ms, self._saves_left = now_ms, min(self._saves_left + 1, _BURST)
        settled = self.unsaved and time.ticks_diff(now_ms, self._changed_ms) >= _SETTLE_MS
        if settled and self._saves_left:
            self._saves_left -= 1
            return True
        return False

    def save(self) -> None:
        """Write beside the old file, then rename: a power cut leaves one of the two whole."""
        if not self.unsaved:
            return
        with open(self._path + ".new", "w") as file:
            file.write(json.dumps({"format": _FORMAT, "settings": self._own}))
        os.rename(self._path + ".new", self._path)
        self._saved, self.unsaved = dict(self._own), False

    def _read(self) -> "Section":
        # FAT removes the old file before it renames, so the new one may be all that is left.
        for path in (self._path, self._path + ".new"):
            try:
                with open(path) as file:
                    stored = json.load(file)
                for key, value in stored["settings"].items():
                    if key in LIVE:  # the others, from a later version, are kept as they are
                        check(key, value)
                return stored["settings"]
            except (OSError, ValueError, KeyError, TypeError, AttributeError):
                pass
        return {}
