"""The ptys that stand for the board's USB serial ports."""

import contextlib
import os
import select
import tempfile
import tty

_BACKLOG = 1 << 16


class _Pty:
    def __init__(self) -> None:
        self.master, slave = os.openpty()
        self.path = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self.master, False)
        self.poll = select.poll()
        self.poll.register(self.master, select.POLLIN)
        self.unread = bytearray()


class Ptys:
    """Never blocks. As on a real port, what is printed while nobody has one open is lost.

    A pty can hang up only by ceasing to be. So those that do are reached through links, which
    keep their names.
    """

    def __init__(self, count: int, hang_up: bool) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="backlit") if hang_up else None
        if self._folder:
            self._ptys = []
            self.paths = [f"{self._folder.name}/ttyACM{index}" for index in range(count)]
        else:
            self._ptys = [_Pty() for _ in range(count)]
            self.paths = [pty.path for pty in self._ptys]

    def plug(self, count: int) -> None:
        """The board now has this many ports on the bus."""
        while self._folder and len(self._ptys) > count:
            os.unlink(self.paths[len(self._ptys) - 1])
            os.close(self._ptys.pop().master)
        while len(self._ptys) < count:
            self._ptys.append(_Pty())
            os.symlink(self._ptys[-1].path, self.paths[len(self._ptys) - 1])

    def is_open(self, index: int) -> bool:
        return index < len(self._ptys) and not any(
            events & select.POLLHUP for _, events in self._ptys[index].poll.poll(0)
        )

    def has_room(self, index: int) -> bool:
        return self.is_open(index) and not self._ptys[index].unread

    def read(self, index: int, count: int) -> bytes:
        try:
            return os.read(self._ptys[index].master, count)
        except (IndexError, OSError):  # off the bus, nothing sent, or not open
            return b""

    def write(self, index: int, data: bytes) -> None:
        if index >= len(self._ptys):
            return
        pty = self._ptys[index]
        if not self.is_open(index):
            pty.unread.clear()
            return
        pty.unread += data[: _BACKLOG - len(pty.unread)]
        if pty.unread:
            with contextlib.suppress(OSError):
                del pty.unread[: os.write(pty.master, pty.unread)]

    def close(self) -> None:
        for pty in self._ptys:
            os.close(pty.master)
        if self._folder:
            self._folder.cleanup()
