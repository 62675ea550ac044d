"""Stands in for `backlit.ports.usb_serial`: the virtual board's second port is a pty."""

import sys

from . import clock, machine

TRANSFER_BYTES = 2048
_BYTE_NS = 1000  # as on USB, so that a flood uses up the firmware's time

_port: "UsbSerial | None" = None


def install(fd: int) -> None:
    """`fd` does not block."""
    global _port
    _port = UsbSerial(fd)
    sys.modules["backlit.ports.usb_serial"] = sys.modules[__name__]
    machine.USBDevice = _unmodelled


def _unmodelled() -> None:
    raise NotImplementedError("machine.USBDevice is modelled only with --emulate")


def port() -> "UsbSerial | None":
    return _port


class UsbSerial:
    """Each read of the pty is a transfer."""

    def __init__(self, fd: int) -> None:
        self._file = open(fd, "r+b", 0)  # noqa: SIM115
        self.buffers = (bytearray(TRANSFER_BYTES),)
        self.receiving = False  # so all that waits in the pty is read
        self.index = self.start = self._count = 0

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def peek(self) -> int:
        if not self._count:
            self._count = self._file.readinto(self.buffers[0]) or 0
            clock.spend_ns(self._count * _BYTE_NS)
        return self._count

    def consume(self, count: int) -> None:
        self._count = 0

    def has_more(self) -> bool:
        return self.peek() > 0

    def write(self, data: bytes) -> None:
        try:
            self._file.write(data)
        except OSError:  # a board, too, drops what nobody reads
            pass
