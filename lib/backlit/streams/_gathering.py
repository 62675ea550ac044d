"""Tells where one frame of universes ends and the next begins, in whatever order they come."""

import time

from micropython import const

SOURCE_TIMEOUT_MS = const(2500)
_JITTER_MS = const(8)


class Gathering:
    """For one sender. A frame is whole once every universe that it has used lately is in."""

    def __init__(self, most: int) -> None:
        self.arrived: set[int] = set()  # of the frame under way
        self._most = most
        self._used: set[int] = set()
        self._used_since: set[int] = set()  # since `_review_ms`
        self._learnt = False  # until a frame has ended, the sender may use every universe
        self._sequence = 0
        self._lead_ms = 0  # the pause before the frame under way
        self._renumbered = False  # whether that frame began with another sequence number
        self._paused = self._paused_before = False  # for longer inside it; inside the one before
        self._heard_ms = self._review_ms = time.ticks_add(time.ticks_ms(), -SOURCE_TIMEOUT_MS)

    def quiet_ms(self) -> int:
        """Since the last universe, up to the time in which a source expires."""
        quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard_ms)
        return quiet_ms if 0 <= quiet_ms < SOURCE_TIMEOUT_MS else SOURCE_TIMEOUT_MS

    def is_of_next_frame(self, universe: int, sequence: int) -> bool:
        """After a lost packet, or a start in mid-stream, the end of one frame and the start of the
        next make a full set too. The signs of a new frame then lie inside the set, not before it.
        """
        if universe in self.arrived:
            return True
        longer_ms = self.quiet_ms() - self._lead_ms
        if (sequence != self._sequence) != self._renumbered:  # it numbers a frame's universes alike
            return not self._renumbered and longer_ms > -_JITTER_MS
        if longer_ms <= _JITTER_MS:
            return False
        self._paused = True
        return self._paused_before  # once, it may have been the network

    def add(self, universe: int, sequence: int) -> bool:
        """True if that makes the frame whole."""
        now_ms = time.ticks_ms()
        if not self.arrived:
            self._lead_ms, self._renumbered = self.quiet_ms(), sequence != self._sequence
        if self.quiet_ms() == SOURCE_TIMEOUT_MS:
            self._learnt = False
            self._used_since.clear()
        if not 0 <= time.ticks_diff(now_ms, self._review_ms) < SOURCE_TIMEOUT_MS:
            # A sender that skips unchanged universes still repeats them at times.
            self._used, self._used_since = self._used_since | self.arrived, set()
            self._review_ms = now_ms
        self.arrived.add(universe)
        self._used.add(universe)
        self._used_since.add(universe)
        self._heard_ms, self._sequence = now_ms, sequence
        return len(self.arrived) == (len(self._used) if self._learnt else self._most)

    def end_frame(self) -> None:
        self.arrived.clear()
        self._learnt = True
        self._paused_before, self._paused = self._paused and not self._paused_before, False
