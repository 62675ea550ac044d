"""Named values, which live only in memory, and the templates that show them."""

import time

from micropython import const

from backlit.checks import refuse
from backlit_controller.features.scenes import MOST_VALUES, NAME_LETTERS, VALUE_LETTERS

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Section

_TICK_MS = const(100)  # ages count these, which stay small integers for three years
_NAME_CHARACTERS = const("abcdefghijklmnopqrstuvwxyz0123456789_-")
_DASHES = const("--")
_PLACES = const(("", ".0f", ".1f", ".2f", ".3f", ".4f", ".5f", ".6f"))


def check_name(where: str, name: object) -> None:
    is_short = isinstance(name, str) and 0 < len(name) <= NAME_LETTERS
    if not is_short or name.lower().strip(_NAME_CHARACTERS):  # type: ignore[attr-defined]
        refuse(where, name, "a name of up to %d of A to Z, digits, _ and -" % NAME_LETTERS)


def fill(form: str, values: "Section") -> str:
    """Put the values in place of {name} and {name:.1f}. Raises ValueError for a bad form."""
    text, at = "", 0
    while (mark := form.find("{", at)) >= 0:
        text += form[at:mark].replace("}}", "}")
        if form[mark : mark + 2] == "{{":
            text, at = text + "{", mark + 2
            continue
        at = form.find("}", mark) + 1
        name, _, places = form[mark + 1 : at - 1].partition(":")
        if not at or places not in _PLACES:
            refuse("template", form[mark : at or None], "{name}, {name:.1f}, or {{ for a brace")
        check_name("template", name)
        text += _spelt(values.get(name, _DASHES), places)
    return text + form[at:].replace("}}", "}")


def _spelt(value: "Any", places: str) -> str:
    if places:
        try:
            text = ("%" + places) % float(value)
            if text[-1].isdigit() and len(text) <= VALUE_LETTERS:
                return text if float(text) else text.lstrip("-")
        except ValueError:
            pass
    return str(value).lower() if type(value) is bool else " ".join(str(value).split("\n"))


class Values:
    def __init__(self) -> None:
        self.held: dict[str, tuple[object, int]] = {}  # each with the `ticks` at which it came
        self.ticks = self.changes = 0
        self._ticked_ms = time.ticks_ms()

    def tend(self, now_ms: "Ticks") -> None:
        ticks = time.ticks_diff(now_ms, self._ticked_ms) // _TICK_MS
        if ticks > 0:
            self.ticks += ticks
            self._ticked_ms = time.ticks_add(self._ticked_ms, ticks * _TICK_MS)

    def check(self, changes: "Section") -> None:
        given, count = changes.get("values", {}), len(self.held)
        if not isinstance(given, dict):
            refuse("values", given, 'an object, such as {"outside": 21.5}')
        for name, value in given.items():
            check_name("values", name)
            count += (value is not None) - (name in self.held)
            is_plain = value is None or type(value) in (str, int, float, bool)
            if not is_plain or len(str(value)) > VALUE_LETTERS:
                refuse(name, value, "a number, or text of up to %d letters" % VALUE_LETTERS)
        if count > MOST_VALUES:
            message = "values: that makes %d, and the board holds %d; an empty one is forgotten"
            raise ValueError(message % (count, MOST_VALUES))

    def change(self, changes: "Section") -> None:
        for name, value in changes.get("values", {}).items():
            self.changes += 1
            if value is None:
                self.held.pop(name, None)
            else:  # as text, since JSON has no word for what is not a number
                is_odd = type(value) is float and value - value != 0
                self.held[name] = (str(value) if is_odd else value, self.ticks)

    def report(self, status: "Section") -> None:
        status["values"] = {name: pair[0] for name, pair in self.held.items()}


class Fresh:
    """The values as one scene sees them: without those that are older than its `stale_s`."""

    def __init__(self, entry: "Section", values: Values) -> None:
        self._all, self._changes = values, -1
        self._most_ticks = round(entry.get("stale_s", 0) * 1000 / _TICK_MS)
        self._due = 0  # the `ticks` at which the next goes stale, if one will
        self.values: Section = {}

    def refresh(self) -> bool:
        """Whether they may have changed. Only then does it allocate."""
        every = self._all
        if self._changes == every.changes and not 0 < self._due <= every.ticks:
            return False
        self._changes, self._due, self.values = every.changes, 0, {}
        for name, (value, came) in every.held.items():
            due = self._most_ticks and came + self._most_ticks + 1
            if not 0 < due <= every.ticks:
                self.values[name], self._due = value, min(self._due or due, due)
        return True


class Template:
    sample = None

    def __init__(self, entry: "Section", values: Values) -> None:
        self._form, self._fresh = entry["template"], Fresh(entry, values)

    def news(self) -> "str | None":
        return fill(self._form, self._fresh.values) if self._fresh.refresh() else None
