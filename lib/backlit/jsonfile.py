"""Reads a plain JSON file, and refuses any other: the `backlit` command converts those."""

import json

if False:  # for the type checker
    from typing import Any

MAX_BYTES = 65536


def read_bytes(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            size = file.seek(0, 2)
            if size > MAX_BYTES:
                raise ValueError("%s has %d bytes; the limit is %d" % (path, size, MAX_BYTES))
            file.seek(0)
            return file.read(size)
    except OSError as error:
        raise ValueError("cannot read %s (%s)" % (path, getattr(error, "strerror", error)))


def parse(text: str) -> "Any":
    """MicroPython's parser skips commas and colons, so that it takes 2,2 for 2. It also takes a
    repeated key, and a file that is cut short. So the result must give the text's marks again.
    """
    try:
        value = json.loads(text)
        if "\0" in text or _marks(_outline(value)) != _marks(text):
            raise ValueError
    except RuntimeError:  # the stack is full
        raise ValueError
    for escape in text.replace("\\\\", "").split("\\")[1:] if "\\" in text else ():
        if escape[0] not in '"/bfnrtu':
            raise ValueError
        is_surrogate = escape[0] == "u" and int("0x" + escape[1:5], 16) >> 11 == 0x1B
        if is_surrogate and len(json.loads('"\\ud83d\\udca1"')) > 1:  # it does not join a pair
            raise ValueError
    return value


def _outline(value: object) -> str:
    """Its marks and texts. With its numbers too, a long map would fill the heap."""
    if not isinstance(value, (list, dict)):
        return json.dumps(value) if isinstance(value, str) else ""
    inside = "," * (len(value) - 1)
    for item in value:
        if isinstance(value, dict):
            inside += json.dumps(str(item)) + ":" + _outline(value[item])
        elif type(item) is not int and type(item) is not float:
            inside += _outline(item)
    return ("{%s}" if isinstance(value, dict) else "[%s]") % inside


def _marks(text: str) -> "list[int]":
    """The count of each, and of the gaps in numbers that end an object: 1 500 is taken for 1."""
    gaps = start = 0
    while (end := text.find("}", start)) >= 0:
        last, start = max(text.rfind(":", start, end) + 1, start), end + 1
        if all([text.find(mark, last, end) < 0 for mark in '"]{']):
            gaps += len(text[last:end].split()[1:])
    return [text.count(mark) for mark in ',:[]{}"'] + [gaps]


def read(path: str, command: str) -> "Any":
    """`command` converts a file that is not plain. No message quotes the file."""
    content: Any = read_bytes(path)
    try:
        content = content.decode()  # in place of the bytes, since a long map fills the heap
        return parse(content)
    except ValueError:
        pass
    raise ValueError("%s is not plain JSON; `%s` converts it" % (path, command))
