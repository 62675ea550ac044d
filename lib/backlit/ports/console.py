"""The REPL's serial line as a binary stream, on rp2 and ESP32.

Reading stdin blocks until the last byte asked for, and nothing tells how many are waiting. So on
rp2 a timer watches each read. When one stalls, the timer attaches a `dupterm` stream of filler, on
which stdin falls back whenever it is empty, and the filler is taken out again afterwards. ESP32's
stdin has no such fallback before MicroPython 1.28, and is read a byte at a time.
"""

import io
import os
import select
import sys

import micropython
from machine import Timer
from micropython import const

if False:  # for the type checker
    from typing import Any

_TICK_MS = const(20)
_STALL_TICKS = const(3)  # at least 40 ms, in which 115200 baud brings 460 bytes
_AWAKE_TICKS = const(50)
_FILLER = const(b"\xfe")
_FILLS = sys.platform == "rp2"


class Console:
    def __init__(self, chunk_bytes: int) -> None:
        self._stdin = sys.stdin.buffer
        poller = select.poll()
        poller.register(self._stdin, select.POLLIN)
        self._ready = poller.ipoll  # _ready(0) is empty if nothing waits
        self._ready(0)  # only the first call allocates
        self._timer: Timer | None = None
        self._filler = io.BytesIO(_FILLER * chunk_bytes)
        self._filling = False
        self._displaced: Any = None  # WebREPL, say
        self._ticks = 0  # 1 + the ticks that the read under way has seen
        self._byte = bytearray(1)
        self._awake_ticks = 0  # until the timer stops, since its calls would delay other frames
        self._on_tick = self._watch  # bound once, since that allocates
        if _FILLS:
            self._timer = Timer(-1)
        else:
            self.readinto = self._read_singly  # type: ignore[method-assign]
        micropython.kbd_intr(-1)

    def readinto(self, view: memoryview, count: int) -> int:
        """0 at once if nothing waits; otherwise `count` bytes, or fewer if the sender stops."""
        for _ in self._ready(0):
            break  # reading in here would put this function's variables on the heap
        else:
            return 0
        self._ticks = 1
        if not self._awake_ticks:
            self._wake()
        self._stdin.readinto(view, count)
        self._ticks = 0
        return self._unfill(view, count) if self._filling else count

    def write(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)

    def close(self, unread: bytes = b"") -> None:
        """Give Ctrl-C back, and leave `unread` for the REPL."""
        if self._timer:
            self._timer.deinit()
        micropython.kbd_intr(3)
        if unread:
            displaced = os.dupterm(_Replay(unread))
            os.dupterm_notify(None)  # type: ignore[attr-defined]
            os.dupterm(displaced)

    def _read_singly(self, view: memoryview, count: int) -> int:
        for got in range(count):
            for _ in self._ready(0):
                self._stdin.readinto(self._byte)
                view[got] = self._byte[0]
                break
            else:
                return got
        return count

    def _wake(self) -> None:
        assert self._timer
        self._awake_ticks = _AWAKE_TICKS
        self._timer.init(period=_TICK_MS, callback=self._on_tick)

    def _watch(self, timer: Timer) -> None:
        if not self._ticks:
            self._awake_ticks = max(0, self._awake_ticks - 1)
            if not self._awake_ticks:
                timer.deinit()
        elif not self._filling:
            self._ticks += 1
            if self._ticks > _STALL_TICKS:
                self._filling = True
                self._filler.seek(0)
                self._displaced = os.dupterm(self._filler)

    def _unfill(self, view: memoryview, count: int) -> int:
        os.dupterm(self._displaced)
        self._filling = False
        # Late bytes can arrive among the filler. None is lost, but a late FEh may move forward.
        data = b"".join(bytes(view[:count]).rsplit(_FILLER, self._filler.tell()))
        view[: len(data)] = data
        return len(data)


class _Replay(io.IOBase):
    """Bytes meant for the REPL. Unlike BytesIO it never ends, which `dupterm` would announce."""

    def __init__(self, data: bytes) -> None:
        self._data = io.BytesIO(data)

    def readinto(self, buffer: bytearray) -> "int | None":
        return self._data.readinto(buffer) or None
