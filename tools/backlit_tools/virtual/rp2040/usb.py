"""The board's USB serial port: the host's side of the cable, and the pty that stands for it."""

import contextlib
import os
import select
import tty
from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC

_BYTE_US = 0.8  # full speed carries 19 packets of 64 bytes in a millisecond
_BACKLOG = 1 << 16


class UsbHost:
    def __init__(self, mcu: Any, on_data: Callable[[bytes], None]) -> None:
        self.connected = False
        self.unsent = bytearray()
        self._usb = mcu.usb_ctrl
        self._read: tuple[int, int] | None = None  # the endpoint that awaits data, and its size
        cdc = USBCDC(self._usb)
        cdc.on_serial_data = lambda data: on_data(bytes(data))
        cdc.on_device_connected = self._on_connected
        self._on_control_read = self._usb.on_endpoint_read
        self._usb.on_endpoint_read = self._on_read

    def send(self, data: bytes) -> None:
        self.unsent += data
        if self._read and self.unsent and self.connected:
            (endpoint, size), self._read = self._read, None
            packet, self.unsent[:size] = self.unsent[:size], b""
            self._usb.endpoint_read_done(endpoint, packet, 5 + len(packet) * _BYTE_US)

    def unplug(self) -> None:
        self.connected, self._read = False, None
        self.unsent.clear()

    def _on_connected(self) -> None:
        self.connected = True

    def _on_read(self, endpoint: int, size: int) -> None:
        # rp2040py would answer with an empty packet every 10 us, and the CPU would never sleep.
        if endpoint:
            self._read = endpoint, size
            self.send(b"")
        else:
            self._on_control_read(endpoint, size)


class Pty:
    """Never blocks. As on a real port, what is printed while nobody has it open is lost."""

    def __init__(self) -> None:
        self._master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        self._poll = select.poll()
        self._poll.register(self._master, select.POLLIN)
        self._unread = bytearray()

    def read(self, count: int) -> bytes:
        try:
            return os.read(self._master, count)
        except OSError:  # nothing sent, or not open
            return b""

    def write(self, data: bytes) -> None:
        if any(events & select.POLLHUP for _, events in self._poll.poll(0)):
            self._unread.clear()
            return
        self._unread += data[: _BACKLOG - len(self._unread)]
        if self._unread:
            with contextlib.suppress(OSError):
                del self._unread[: os.write(self._master, self._unread)]

    def close(self) -> None:
        os.close(self._master)
