"""Reads a JSON file however an editor saved it: UTF-8 or UTF-16, with or without a BOM."""

import io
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


def _without_repeats(pairs: "list[tuple[str, Any]]") -> "dict[str, Any]":
    result = {}
    for key, value in pairs:
        if key in result:
            raise KeyError(key)
        result[key] = value
    return result


def _whole_numbers(value: "Any") -> "Any":
    """Some tools write pin 18 as 18.0."""
    if isinstance(value, (list, dict)):
        for key in value if isinstance(value, dict) else range(len(value)):
            value[key] = _whole_numbers(value[key])
    elif isinstance(value, float) and abs(value) < 1e9 and value == int(value):
        return int(value)
    return value


def read(path: str) -> "Any":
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
    stream = io.BytesIO(data)
    # Only CPython's parser can report a repeated key, so `backlit check` is the stricter reader.
    options: Any = {"object_pairs_hook": _without_repeats} if hasattr(json, "decoder") else {}
    try:
        return _whole_numbers(json.load(stream, **options))
    except KeyError as error:
        raise ValueError("%s: the key %s appears twice in one object" % (path, error))
    except (ValueError, RuntimeError) as error:
        line = data[: getattr(error, "start", stream.tell() - 1)].count(b"\n") + 1
        reason = "not UTF-8; save it as that" if hasattr(error, "start") else "not valid JSON"
        if hasattr(error, "msg"):
            reason += " (%s)" % getattr(error, "msg", "")
        raise ValueError("%s, line %d: %s" % (path, getattr(error, "lineno", line), reason))
