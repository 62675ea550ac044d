"""Reads the saved settings, and tells the good values from those that are lost."""

import os
import re

from micropython import const

from backlit import jsonfile

if False:  # for the type checker
    from collections.abc import Callable, Iterable
    from typing import TypeAlias

    from backlit_controller.protocols import Section

    Check: TypeAlias = "Callable[[str, object, str], None]"

_ENOENT = const(2)
_NO_VALUE: object = []


def load(
    path: str, keys: "Iterable[str]", unsaved: "Section", darkest: "Iterable[str]", check: "Check"
) -> "tuple[Section, set[str], Section, bool]":
    """The values in force, the keys that are lost, the file's values, and whether to save again.

    `unsaved` has what holds where the file says nothing. `darkest` are the keys that dim the light.
    """
    # FAT removes the old file before it renames, so the new one may be all that is left.
    old, new = [_read(path + end, keys, darkest, check) for end in ("", ".new")]
    values, lost = old or new or ({}, set())
    saved = dict(values)
    if old and new:  # a save was cut short, and either may have been in force
        before = unsaved | saved
        for key, value in new[0].items():
            if key in lost or (key in darkest and value < before[key]):
                values[key] = value
                lost.discard(key)
    return values, lost, saved, new is not None


def _read(
    path: str, keys: "Iterable[str]", darkest: "Iterable[str]", check: "Check"
) -> "tuple[Section, set[str]] | None":
    """The good values and the keys of the rest, or None if there is no such file."""
    try:
        os.stat(path)
    except OSError as error:
        if error.errno == _ENOENT:
            return None
    data = b""
    try:
        data = jsonfile.read_bytes(path)
        stored = jsonfile.parse(data.decode())["settings"]
        values, is_whole = {key.strip().lower(): each for key, each in stored.items()}, True
    except (ValueError, LookupError, TypeError, AttributeError):
        values, is_whole = _salvage(data, keys)
    lost = {key for key in darkest if not (is_whole or key in values)}
    if not is_whole and values.get("on") is True:  # what is missing may have dimmed the light
        values["on"] = _NO_VALUE
    for key in keys:  # the others, from a later version, are kept as they are
        if type(values.get(key)) is float and values[key] % 1 == 0:  # 40.0 is a whole number
            values[key] = int(values[key])
        if key in values and not _is_good(key, values[key], check):
            lost.add(key)
            del values[key]
    return values, lost


def _salvage(data: bytes, keys: "Iterable[str]") -> "tuple[Section, bool]":
    """Each value on its own, and whether the file is seen to hold no other."""
    values, is_whole = {}, data.count(b"}") > 1 and data.rstrip().endswith(b"}")
    letters = bytes([byte if 0 < byte < 128 else 32 for byte in data]).decode().lower()
    for key in keys:
        _, found, rest = data.partition(b'"' + key.encode() + b'":')
        if found:
            values[key] = _NO_VALUE if found in rest else _value(rest.lstrip())
            if values[key] is _NO_VALUE and rest.lstrip().startswith(b'"'):
                is_whole = False  # a text that does not end may hide anything
        elif re.search("[^a-z_]" + key + "[^a-z_]", letters):  # there, but not as it was saved
            is_whole = False
    return values, is_whole and b'"settings"' in data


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
    try:
        check(key, value, key)
    except ValueError:
        return False
    return value != _NO_VALUE
