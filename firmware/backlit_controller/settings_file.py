"""Reads the saved settings, and tells the good values from those that are lost."""

import json

from micropython import const

if False:  # for the type checker
    from collections.abc import Callable
    from typing import TypeAlias

    from backlit_controller.protocols import Section

    Check: TypeAlias = "Callable[[str, object], None]"

_ENOENT = const(2)


def read(
    path: str, of_light: "tuple[str, ...]", check: "Check"
) -> "tuple[Section, set[str]] | None":
    """The good values and the keys of the rest, or None if there is no such file."""
    saved = of_light + ("hold_s", "scene", "text")
    try:
        with open(path) as file:
            values, whole = _plain(json.load(file)["settings"]), True
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        if isinstance(error, OSError) and error.errno == _ENOENT:
            return None
        from backlit_controller.damaged_settings import salvage

        values, whole = salvage(path, saved)
        values = _plain(values)
    lost = {key for key in of_light if not (whole or key in values)}
    for key in saved:  # the others, from a later version, are kept as they are
        if key in values and not _is_good(key, values[key], check):
            from backlit_controller.damaged_settings import meant

            values[key] = meant(key, values[key])
            if not _is_good(key, values[key], check):
                lost.add(key)
                del values[key]
    return values, lost


def _plain(values: "Section") -> "Section":
    """AttributeError where MicroPython's parser has taken 1,5 for a value and a key."""
    return {key.strip().lower(): value for key, value in values.items()}


def _is_good(key: str, value: object, check: "Check") -> bool:
    if key == "scene":  # only the scenes know which numbers there are
        return value == "auto" or type(value) is int
    if key == "text":
        return isinstance(value, str)
    try:
        check(key, value)
    except ValueError:
        return False
    return True
