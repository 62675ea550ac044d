"""Reads a JSON file however an editor saved it: UTF-8 or UTF-16, with or without a BOM."""

import json

if False:  # for the type checker
    from typing import Any

MAX_BYTES = 65536


def _from_utf16(data: bytes, high: int) -> bytes:
    text = bytearray()
    lead = 0
    for at in range(0, len(data) - 1, 2):
        unit = data[at + high] << 8 | data[at + 1 - high]
        if unit >> 10 == 0x36:  # the first half of a surrogate pair
            lead = unit
        else:
            if unit >> 10 == 0x37:
                unit = 0x10000 + ((lead & 0x3FF) << 10 | unit & 0x3FF)
            text.extend(chr(unit).encode())
    return bytes(text)


def _walk(value: "Any") -> int:
    """Makes 18.0 into 18, and counts the commas and colons that the value takes as JSON."""
    if isinstance(value, str):
        return value.count(",") + value.count(":")
    if not value or not isinstance(value, (list, dict)):
        return 0
    count = len(value) - 1
    for key in value if isinstance(value, dict) else range(len(value)):
        if isinstance(value, dict):
            if not isinstance(key, str):
                raise ValueError
            count += 1 + _walk(key)
        item = value[key]
        if isinstance(item, float) and abs(item) < 1e9 and item == int(item):
            value[key] = int(item)
        count += _walk(item)
    return count


def utf8(path: str) -> bytes:
    """The file's text, with plain line ends."""
    try:
        with open(path, "rb") as file:
            size = file.seek(0, 2)
            if size > MAX_BYTES:
                raise ValueError("%s has %d bytes; the limit is %d" % (path, size, MAX_BYTES))
            file.seek(0)
            data = file.read(size)
    except OSError as error:
        raise ValueError("cannot read %s (%s)" % (path, getattr(error, "strerror", error)))
    if data[:2] == b"\xff\xfe" or data[1:2] == b"\0":
        data = _from_utf16(data, 1)
    elif data[:2] == b"\xfe\xff" or data[:1] == b"\0":
        data = _from_utf16(data, 0)
    if data.startswith(b"\xef\xbb\xbf"):
        data = data[3:]
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def read(path: str) -> object:
    data = utf8(path)
    try:
        # MicroPython's parser skips commas and colons, so that it takes 2,2 for 2, and it garbles
        # some escapes. Its result counts only if every comma and colon is accounted for.
        value = json.loads(data)
        if _walk(value) == data.count(b",") + data.count(b":") and b"\\" not in data:
            return value
    except (ValueError, RuntimeError):
        pass
    from backlit._typed_json import parse

    value = parse(data, path)
    _walk(value)
    return value
