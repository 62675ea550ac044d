"""The `os` module and `open`, with the board's folder as the root of its files."""

import os as _os
from collections import namedtuple as _namedtuple

from .. import link as _link

if False:  # for the type checker
    from typing import Any

_FOLDER = 0x4000
_Uname = _namedtuple("uname_result", ("sysname", "nodename", "release", "version", "machine"))
_open = open
_root = _os.getcwd()
_cwd = "/"


def _absolute(path: str) -> str:
    names: list[str] = []
    for name in (path if path.startswith("/") else _cwd + "/" + path).split("/"):
        if name == "..":
            names = names[:-1]
        elif name not in ("", "."):
            names.append(name)
    return "/" + "/".join(names)


def _exists(path: str) -> bool:
    try:
        _os.stat(path)
    except OSError:
        return False
    return True


def _on_pc(path: "Any") -> "Any":
    """A path into a folder that only the PC has, such as /home/me/log.txt, is left as it is."""
    if not isinstance(path, str):
        return path
    inside = _absolute(path)
    top, folder = "/" + inside.split("/")[1], inside.rpartition("/")[0]
    if path.startswith("/") and top != "/lib" and not _exists(_root + top) and _exists(folder):
        return path
    return _root + inside


def _open_on_board(path: "Any", *arguments: "Any", **options: "Any") -> "Any":
    return _open(_on_pc(path), *arguments, **options)


def getcwd() -> str:
    return _cwd


def chdir(path: str) -> None:
    global _cwd
    _os.chdir(_on_pc(path))  # imports follow it
    _cwd = _absolute(path)


def listdir(path: str = "") -> "list[str]":
    return sorted(_os.listdir(_on_pc(path)))


def ilistdir(path: str = "") -> "Any":
    for name in listdir(path):
        status = stat((path or ".") + "/" + name)
        yield name, status[0], 0, status[6]


def stat(path: str) -> "tuple[int, ...]":
    status = tuple(_os.stat(_on_pc(path)))
    kind = status[0] & 0xF000
    return (kind, 0, 0, 0, 0, 0, 0 if kind == _FOLDER else status[6]) + status[7:10]


def statvfs(path: str) -> "tuple[int, ...]":
    """That of an empty Pico, whatever is stored."""
    return (4096, 4096, 352, 350, 350, 0, 0, 0, 0, 255)


def mkdir(path: str) -> None:
    _os.mkdir(_on_pc(path))


def rmdir(path: str) -> None:
    _os.rmdir(_on_pc(path))


def remove(path: str) -> None:
    (_os.rmdir if stat(path)[0] == _FOLDER else _os.remove)(_on_pc(path))


unlink = remove


def rename(old: str, new: str) -> None:
    _os.rename(_on_pc(old), _on_pc(new))


def sync() -> None:
    pass


def uname() -> "Any":
    port = _link.mcu.port
    return _Uname(port, port, "1.29.0", "v1.29.0", "Virtual board with " + _link.mcu.name.upper())
