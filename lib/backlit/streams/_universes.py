"""What E1.31 and Art-Net share: a frame of RGB pixels spread over consecutive universes."""

import time

from micropython import const

from backlit.streams import LATE_SYNC_MS, STRAGGLER_MS, TAKEN

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit.streams import Frame
    from backlit.streams.sink import NetworkSink

SOURCE_TIMEOUT_MS = const(2500)
_JITTER_MS = const(8)


class Gathering:
    """Tells where one sender's frame ends and the next begins, in whatever order universes come.

    A frame is whole once every universe that the sender has used lately is in.
    """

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


class Universes:
    _NAME = ""
    _SYNC_TIMEOUT_MS = 0
    queue_limit = 0  # how many datagrams the network stack holds, if it drops others unseen

    def __init__(self, frame: "Frame", sink: "NetworkSink", first: int, slots: int) -> None:
        self._frame, self._sink, self._slots = frame, sink, slots
        self.universes = range(first, first + (3 * frame.pixels + slots - 1) // slots)
        self._sender: object = None
        self._late = False  # the frame that waits for a sync has been noted
        self._restart()

    def tick(self) -> None:
        """Show a frame whose other universes, or whose sync, are not coming."""
        if self._gathering.arrived and self._sink.holds(self._sender):
            quiet_ms = self._gathering.quiet_ms()
            if not self._synced():
                if quiet_ms >= STRAGGLER_MS:
                    self._show()
            elif quiet_ms >= LATE_SYNC_MS and not self._late:
                self._late = True
                self._note("no_sync")

    def _restart(self) -> None:
        self._gathering = Gathering(len(self.universes))
        self._counts: dict[int, int] = {}  # of slots, in each universe that this sender has sent
        self._sync_ms: Ticks | None = None
        self._late = False

    def _note(self, cause: str, value: "int | None" = None) -> None:
        self._sink.note(self._NAME, cause, value)

    def _reject(self, cause: str, value: int) -> None:
        self._sink.reject(self._NAME, cause, value)

    def _claim(self, sender: object, priority: int, universe: int) -> bool:
        claim = self._sink.claim(self._NAME, sender, priority)
        if claim == TAKEN:
            self._sender = sender
            self._frame.darken(0)
            self._restart()
        elif not claim and universe == self.universes[0]:
            self._sink.outranked()
        return claim > 0

    def _store(self, universe: int, sequence: int, packet: bytes, start: int, count: int) -> None:
        gathering, synced = self._gathering, self._synced()
        if synced:
            if universe in gathering.arrived:
                self._note("no_sync")
        elif gathering.arrived and gathering.is_of_next_frame(universe, sequence):
            self._show()
        position = self._position(universe)
        room = 3 * self._frame.pixels - position
        taken = min(count, self._slots, room)
        self._frame.store(position, 3, packet, start, taken)
        self._counts[universe] = count
        # Many senders pad a universe with zeros, and those are no loss.
        if packet.count(b"\0", start + taken, start + count) < count - taken:
            if taken == room:
                self._note("size", (position + count + 2) // 3)
            else:
                self._note("slots", count)
        if gathering.add(universe, sequence) and not synced:
            self._show()

    def _position(self, universe: int) -> int:
        return (universe - self.universes[0]) * self._slots

    def _sync(self) -> None:
        self._sync_ms = time.ticks_ms()
        if self._gathering.arrived:
            self._show()

    def _synced(self) -> bool:
        if self._sync_ms is None:
            return False
        if not 0 <= time.ticks_diff(time.ticks_ms(), self._sync_ms) < self._SYNC_TIMEOUT_MS:
            self._sync_ms = None
        return self._sync_ms is not None

    def _show(self) -> None:
        if 0 < self.queue_limit <= len(self._gathering.arrived) < len(self.universes):
            self._note("queue_full", self.queue_limit)
        self._gathering.end_frame()
        self._late = False
        self._note_gap()
        self._sink.finish(self._NAME, self._frame)

    def _note_gap(self) -> None:
        """Say why, if this sender leaves a part of the panel dark."""
        for universe in self.universes:
            count = self._counts.get(universe)
            if count is None:
                return self._note("missing_universe", universe)
            end = self._position(universe) + count
            if count < self._slots and end < 3 * self._frame.pixels:
                if universe + 1 in self._counts:
                    return self._note("slots", count)
                return self._note("size", end // 3)
        return None
