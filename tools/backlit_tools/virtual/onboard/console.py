"""Stands in for `backlit.ports.console`: the virtual board's serial port is `link.serial_fd`."""

import os
import sys

from . import clock, link

if False:  # for the type checker
    from typing import Any

_BYTE_NS = 1000  # as on USB, so that a flood uses up the firmware's time

# A board with a UART input has the one port wired there, and a silent console.
wired_to_uart = False
_files: "dict[int, Any]" = {}  # kept, since MicroPython closes a file that it collects


def _file() -> "Any":
    if link.serial_fd not in _files:
        _files[link.serial_fd] = open(link.serial_fd, "r+b")  # noqa: SIM115
    return _files[link.serial_fd]


def receive(view: "Any", count: int) -> int:
    if link.serial_fd is None:
        return 0
    try:
        if sys.implementation.name == "micropython":
            count = _file().readinto(view, count) or 0
        else:
            count = os.readv(link.serial_fd, [memoryview(view)[:count]])
    except OSError:  # nothing waits, or nobody has the port open
        return 0
    clock.spend_ns(count * _BYTE_NS)
    return count


def send(data: bytes) -> None:
    if link.serial_fd is None:
        return
    try:
        if sys.implementation.name == "micropython":
            _file().write(data)
        else:
            os.write(link.serial_fd, data)
    except OSError:  # a board, too, drops what nobody reads
        pass


def open_console(chunk_bytes: int) -> "Console":
    return Console()


class Console:
    def __init__(self) -> None:
        self.unread: bytes | None = None  # once closed, what a REPL would be handed

    def readinto(self, view: "Any", count: int) -> int:
        return 0 if wired_to_uart else receive(view, count)

    def write(self, data: bytes) -> None:
        if not wired_to_uart:
            send(data)

    def close(self, unread: bytes = b"") -> None:
        self.unread = unread
