"""Reads the saved settings, and tells the good values from those that are lost."""

import os

from micropython import const

from backlit import jsonfile

if False:  # for the type checker
    from collections.abc import Callable
    from typing import TypeAlias

    from backlit_controller.protocols import Section

    Check: TypeAlias = "Callable[[str, object], None]"

_ENOENT = const(2)
_NO_VALUE: object = []


def read(
    path: str, of_light: "tuple[str, ...]", check: "Check"
) -> "tuple[Section, set[str]] | None":
    """The good values and the keys of the rest, or None if there is no such file."""
    try:
        os.stat(path)
    except OSError as error:
        if error.errno == _ENOENT:
            return None
    saved, data = of_light + ("hold_s", "scene", "text"), b""
    try:
        data = jsonfile.read_bytes(path)
        stored = jsonfile.parse(data.decode())["settings"]
        values, is_whole = {key.strip().lower(): each for key, each in stored.items()}, True
    except (ValueError, LookupError, TypeError, AttributeError):
        values, is_whole = _salvage(data, saved)
    lost = {key for key in of_light if not (is_whole or key in values)}
    for key in saved:  # the others, from a later version, are kept as they are
        if type(values.get(key)) is float and values[key] % 1 == 0:  # 40.0 is a whole number
            values[key] = int(values[key])
        if key in values and not _is_good(key, values[key], check):
            lost.add(key)
            del values[key]
    return values, lost


def _salvage(data: bytes, keys: "tuple[str, ...]") -> "tuple[Section, bool]":
    """Each value on its own, and whether the file is seen to hold no other."""
    values, is_whole = {}, data.count(b"}") > 1 and data.rstrip().endswith(b"}")
    for key in keys:
        _, found, rest = data.partition(b'"' + key.encode() + b'":')
        if found:
            values[key] = _NO_VALUE if found in rest else _value(rest.lstrip())
        elif key.encode() in data.lower():  # it is there, but not as it was saved
            is_whole = False
    return values, is_whole and b'"settings"' in data and values.get("text") is not _NO_VALUE


def _value(data: bytes) -> object:
    """Only one that is seen to end counts: 1e-05 must not be cut to 1, nor 1,5."""
    end = 0
    if data.startswith(b'"'):
        end = 1
        while end < len(data) and data[end] != 0x22:
            end += 2 if data[end] == 0x5C else 1
    while end < len(data) and data[end] not in (0x2C, 0x7D):
        end += 1
    if end >= len(data) or (data[end] == 0x2C and data[end + 1 :].lstrip()[:1].isdigit()):
        return _NO_VALUE
    try:
        return jsonfile.parse(data[:end].decode())
    except ValueError:
        return _NO_VALUE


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
