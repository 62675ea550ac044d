"""E1.31 (sACN), one datagram at a time. The sink is as for DDP."""

import struct
import time

from micropython import const

from backlit.streams._universes import SOURCE_TIMEOUT_MS, Universes

_IDENTIFIER = const(b"ASC-E1.17\0\0\0")
_ROOT_DATA = const(4)
_ROOT_EXTENDED = const(8)
_FRAMING_DATA = const(2)
_FRAMING_SYNC = const(1)
_PREVIEW = const(0x80)
_TERMINATED = const(0x40)
_SYNC_BYTES = const(49)
_SLOTS_AT = const(126)
_MAX_PRIORITY = const(200)


class E131Parser(Universes):
    _NAME = "e131"
    _SYNC_TIMEOUT_MS = SOURCE_TIMEOUT_MS
    sync_universe = 0  # the one that the sender's data names

    def parse(self, packet: bytes, host: object) -> None:
        sink = self._sink
        if len(packet) < _SYNC_BYTES or packet[4:16] != _IDENTIFIER:
            return sink.reject()
        root, sender, _, framing = struct.unpack_from(">I16sHI", packet, 18)
        if root == _ROOT_EXTENDED:  # a sync, or a list of the sender's universes
            named = self.sync_universe and self.sync_universe == packet[45] << 8 | packet[46]
            if framing == _FRAMING_SYNC and named and sink.holds(self._sender):
                self._sync()
            return None
        if root != _ROOT_DATA or framing != _FRAMING_DATA or len(packet) < _SLOTS_AT:
            return sink.reject()
        priority, sync, sequence, options, universe = struct.unpack_from(">BHBBH", packet, 108)
        count = (packet[123] << 8 | packet[124]) - 1
        if not 0 <= count <= min(512, len(packet) - _SLOTS_AT):
            return sink.reject()
        if universe not in self.universes or options & _PREVIEW:
            return None
        if options & _TERMINATED:
            return sink.release(sender)
        if packet[125] or not self._claim(sender, min(priority, _MAX_PRIORITY), universe):
            return None  # only start code 0 is levels
        if not 0 <= time.ticks_diff(time.ticks_ms(), self._stored_ms) < SOURCE_TIMEOUT_MS:
            self._sequences.clear()  # it may have started again
        if (self._sequences.get(universe, sequence - 1) - sequence) & 255 < 20:
            return None  # repeated, or overtaken on the way
        self._sequences[universe] = sequence
        if sync != self.sync_universe:
            self.sync_universe, self._sync_ms = sync, None
        return self._store(universe, packet, _SLOTS_AT, count)

    def _restart(self) -> None:
        super()._restart()
        self.sync_universe = 0
        self._sequences: dict[int, int] = {}
