"""The REPL's serial line as a binary stream."""

import io
import os
import select
import sys

import micropython

if False:  # for the type checker
    from backlit.ports.rp2_console import ChunkConsole

_READS_CHUNKS = sys.platform == "rp2"  # ESP32's stdin has no way to before MicroPython 1.28


def open_console(chunk_bytes: int) -> "Console | ChunkConsole":
    if not _READS_CHUNKS:
        return Console()
    from backlit.ports.rp2_console import ChunkConsole

    return ChunkConsole(chunk_bytes, Console)


class Console:
    """Reads a byte at a time, since stdin blocks until the last byte asked for."""

    def __init__(self) -> None:
        self.stdin = sys.stdin.buffer
        poller = select.poll()
        poller.register(self.stdin, select.POLLIN)
        self.ready = poller.ipoll  # ready(0) is empty if nothing waits
        self.ready(0)  # only the first call allocates
        self._byte = bytearray(1)
        micropython.kbd_intr(-1)

    def readinto(self, view: memoryview, count: int) -> int:
        """0 at once if nothing waits; otherwise `count` bytes, or fewer if the sender stops."""
        for got in range(count):
            for _ in self.ready(0):
                self.stdin.readinto(self._byte)
                view[got] = self._byte[0]
                break
            else:
                return got
        return count

    def write(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)

    def close(self, unread: bytes = b"") -> None:
        """Give Ctrl-C back, and leave `unread` for the REPL."""
        micropython.kbd_intr(3)
        if unread:
            displaced = os.dupterm(_Replay(unread))
            os.dupterm_notify(None)  # type: ignore[attr-defined]
            os.dupterm(displaced)


class _Replay(io.IOBase):
    """Bytes meant for the REPL. Unlike BytesIO it never ends, which `dupterm` would announce."""

    def __init__(self, data: bytes) -> None:
        self._data = io.BytesIO(data)

    def readinto(self, buffer: bytearray) -> "int | None":
        return self._data.readinto(buffer) or None
