"""Takes what is good from a settings file that is not as it was saved. Imported only then."""

import json

from micropython import const

from backlit import jsonfile

if False:  # for the type checker
    from backlit_controller.protocols import Section

_LONGEST_BYTES = const(16384)  # of a value: 1,000 letters, each escaped twice


def salvage(path: str, keys: "tuple[str, ...]") -> "tuple[Section, bool]":
    """The values, with an empty list for one that cannot be read; and whether that is all."""
    try:
        stored = jsonfile.read(path)
        if isinstance(stored, dict) and isinstance(stored.get("settings"), dict):
            return stored["settings"], True
    except ValueError:
        pass
    try:
        data = jsonfile.utf8(path)
    except ValueError:
        return {}, False
    found = {}
    for key in keys:
        at = data.find(b'"' + key.encode() + b'":')
        if at >= 0:
            found[key] = _value(data[at + len(key) + 3 :][:_LONGEST_BYTES].lstrip())
    is_closed = data.rstrip().endswith(b"}") and found.get("text") != []  # or that } may be text
    return found, is_closed and "brightness" in found


def meant(key: str, value: object) -> object:
    """What was typed, as "40%" or "forever", read as in a board file. Else it stays as it is."""
    if key == "text" or not isinstance(value, (str, bytes, float)):
        return value
    from backlit_controller.typed import tidy

    try:
        return tidy(str(value) if isinstance(value, float) else value, key, key)
    except ValueError:
        return value


def _value(data: bytes) -> object:
    """Only one that is seen to end counts: 1e-05 must not be cut to 1, nor 1,5."""
    end = 0
    if data.startswith(b'"'):
        end = 1
        while end < len(data) and data[end] != 0x22:
            end += 2 if data[end] == 0x5C else 1
    while end < len(data) and data[end] not in (0x2C, 0x7D):
        end += 1
    if end >= len(data) or (data[end] == 0x2C and data[end + 1 : end + 2].isdigit()):
        return []
    try:
        return json.loads(data[:end])
    except ValueError:
        return []
