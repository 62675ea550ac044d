"""`machine.UART` on the virtual board. It takes the serial port over from the console."""

from . import console, machine

if False:  # for the type checker
    from typing import Any


class UART:
    def __init__(self, bus: int, baudrate: int = 115200, *, rxbuf: int = 256, **options: "Any"):  # noqa: ANN204
        machine._check_bus("uart", bus, {role: options.get(role) for role in ("rx", "tx")})
        self._buffer = bytearray(rxbuf)
        self._start = self._end = 0
        console.wired_to_uart = True

    def any(self) -> int:
        if self._start == self._end:
            self._start, self._end = 0, console.receive(self._buffer, len(self._buffer))
        return self._end - self._start

    def readinto(self, view: "Any", count: "int | None" = None) -> "int | None":
        count = min(len(view) if count is None else count, self.any())
        for index in range(count):  # a slice would allocate
            view[index] = self._buffer[self._start + index]
        self._start += count
        return count or None

    def read(self, count: "int | None" = None) -> "bytes | None":
        data = bytearray(self.any() if count is None else count)
        return bytes(data[: self.readinto(data) or 0]) or None

    def write(self, data: bytes) -> int:
        console.send(data)
        return len(data)

    def deinit(self) -> None:
        console.wired_to_uart = False
