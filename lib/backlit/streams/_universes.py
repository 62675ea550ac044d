"""What E1.31 and Art-Net share: a frame of RGB pixels spread over consecutive universes."""

import time

from backlit.streams.frame import STRAGGLER_MS, TAKEN

if False:  # for the type checker
    from typing import Any

SOURCE_TIMEOUT_MS = 2500


class Universes:
    _NAME = ""
    _SYNC_TIMEOUT_MS = 0

    def __init__(self, frame: "Any", sink: "Any", first: int, slots: int) -> None:
        self._frame, self._sink, self._slots = frame, sink, slots
        self.universes = range(first, first + (3 * frame.pixels + slots - 1) // slots)
        self._sender: object = None
        self._restart()

    def tick(self) -> None:
        """Show a frame whose last universe, or whose sync, is not coming."""
        if self._arrived and self._sink.holds(self._sender):
            waited_ms = time.ticks_diff(time.ticks_ms(), self._stored_ms)
            if waited_ms >= STRAGGLER_MS and not self._synced():
                self._show()

    def _restart(self) -> None:
        self._arrived: set[int] = set()  # since the last frame was shown
        self._last = self.universes[-1]  # the universe with which this sender ends a frame
        self._stored_ms = time.ticks_ms()
        self._last_ms = time.ticks_add(self._stored_ms, -SOURCE_TIMEOUT_MS)  # when that one came
        self._sync_ms: Any = None

    def _claim(self, sender: object, priority: int, universe: int) -> bool:
        claim = self._sink.claim(sender, priority)
        if claim == TAKEN:
            self._sender = sender
            self._frame.darken(0)
            self._restart()
        elif not claim and universe == self.universes[0]:
            self._sink.outranked()
        return claim > 0

    def _store(self, universe: int, packet: bytes, start: int, count: int) -> None:
        synced = self._synced()
        if universe in self._arrived and not synced:
            # It starts over. A sender that skips unchanged universes still repeats them at times.
            if not 0 <= time.ticks_diff(time.ticks_ms(), self._last_ms) < SOURCE_TIMEOUT_MS:
                self._last = max(self._arrived)
            self._show()
        position = (universe - self.universes[0]) * self._slots
        self._frame.store(position, 3, packet, start, min(count, self._slots))
        self._arrived.add(universe)
        self._stored_ms = time.ticks_ms()
        if universe >= self._last:
            self._last, self._last_ms = universe, self._stored_ms
            if not synced:
                self._show()

    def _sync(self) -> None:
        self._sync_ms = time.ticks_ms()
        if self._arrived:
            self._show()

    def _synced(self) -> bool:
        if self._sync_ms is None:
            return False
        if not 0 <= time.ticks_diff(time.ticks_ms(), self._sync_ms) < self._SYNC_TIMEOUT_MS:
            self._sync_ms = None
        return self._sync_ms is not None

    def _show(self) -> None:
        self._arrived.clear()
        self._sink.finish(self._NAME, self._frame)
