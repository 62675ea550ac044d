"""The virtual board's serial port as a stream that can be polled, for a UART and for stdin."""

import io
import sys

from . import clock, console
from .buses import as_bytes

if False:  # for the type checker
    from typing import Any

_POLL, _POLLIN, _POLLOUT = 3, 1, 4
# MicroPython polls only its own streams, and CPython's would flush and close on their own.
_Base: "Any" = io.IOBase if sys.implementation.name == "micropython" else object


class SerialStream(_Base):
    def __init__(self, size: int, timeout_ms: int = 0) -> None:
        self.timeout_ms = timeout_ms
        self._buffer = bytearray(size)
        self._start = self._end = 0

    def any(self) -> int:
        if self._start == self._end:
            self._start, self._end = 0, console.receive(self._buffer, len(self._buffer))
        return self._end - self._start

    def _next(self) -> "int | None":
        if not (self.any() or (self.timeout_ms and clock.wait_until(self.any, self.timeout_ms))):
            return None
        self._start += 1
        return self._buffer[self._start - 1]

    def readinto(self, view: "Any", count: "int | None" = None) -> "int | None":
        wanted, count = len(view) if count is None else min(count, len(view)), 0
        while count < wanted and (byte := self._next()) is not None:  # a slice would allocate
            view[count] = byte
            count += 1
        return count or None

    def _read_until(self, last: "int | None", count: "int | None") -> "bytes | None":
        data = bytearray()
        while len(data) != count and (byte := self._next()) is not None:
            data.append(byte)
            if byte == last:
                break
        return bytes(data) or None

    def read(self, count: "int | None" = None) -> "bytes | None":
        return self._read_until(None, count)

    def readline(self) -> "bytes | None":
        return self._read_until(ord("\n"), None)

    def write(self, data: "Any") -> int:
        data = as_bytes(data)
        console.send(data)
        return len(data)

    def ioctl(self, request: int, events: int) -> int:
        if request != _POLL:
            return -1
        return events & (_POLLOUT | (_POLLIN if self.any() else 0))
