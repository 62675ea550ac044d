"""Reads rp2's console many bytes at a time, without ever hanging.

Reading stdin blocks until the last byte asked for, and nothing tells how many are waiting. So a
timer watches each read. When one stalls, the timer attaches a `dupterm` stream of filler, on which
stdin falls back whenever it is empty, and the filler is taken out again afterwards.
"""

import io
import os

from machine import Timer
from micropython import const

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

_TICK_MS = const(20)
_STALL_TICKS = const(3)  # at least 40 ms, in which 115200 baud brings 460 bytes
_AWAKE_TICKS = const(50)
_FILLER = const(b"\xfe")


class ChunkConsole:
    def __init__(self, chunk_bytes: int, open_plain: "Callable[[], Any]") -> None:
        self._timer = Timer(-1)
        self._filler = io.BytesIO(_FILLER * chunk_bytes)
        self._filling = False
        self._displaced: Any = None  # WebREPL, say
        self._ticks = 0  # 1 + the ticks that the read under way has seen
        self._awake_ticks = 0  # until the timer stops, since its calls would delay other frames
        self._on_tick = self._watch  # bound once, since that allocates
        self._plain = open_plain()  # last, since it takes Ctrl-C away
        self._stdin, self._ready = self._plain.stdin, self._plain.ready

    def readinto(self, view: memoryview, count: int) -> int:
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
        self._plain.write(data)

    def close(self, unread: bytes = b"") -> None:
        self._timer.deinit()
        self._plain.close(unread)

    def _wake(self) -> None:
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
