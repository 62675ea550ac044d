"""E1.31 (sACN), one datagram at a time."""

import struct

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
        if len(packet) < _SYNC_BYTES or packet[4:16] != _IDENTIFIER:
            return self._reject("malformed", len(packet))
        root, sender, _, framing = struct.unpack_from(">I16sHI", packet, 18)
        if root == _ROOT_EXTENDED:  # a sync, or a list of the sender's universes
            named = self.sync_universe and self.sync_universe == packet[45] << 8 | packet[46]
            if framing == _FRAMING_SYNC and named and self._sink.holds(self._sender):
                self._sync()
            return None
        if root != _ROOT_DATA or framing != _FRAMING_DATA or len(packet) < _SLOTS_AT:
            return self._reject("malformed", len(packet))
        return self._take_data(packet, sender)

    def _take_data(self, packet: bytes, sender: object) -> None:
        priority, sync, sequence, options, universe = struct.unpack_from(">BHBBH", packet, 108)
        stated = (packet[123] << 8 | packet[124]) - 1
        count = min(stated, len(packet) - _SLOTS_AT)
        if not 0 <= stated <= 512 or (stated and not count):
            return self._reject("length", stated)
        if universe not in self.universes:
            return self._note("stray_universe", universe)
        if options & _PREVIEW:
            return self._note("preview", universe)
        if options & _TERMINATED:
            self._sink.release(sender)
            return self._note("terminated", universe)
        if packet[125]:  # only start code 0 is levels
            return self._note("start_code", packet[125])
        if count < stated or not count:
            self._note("length", stated)
        if self._sink.holds(sender) and self._is_stale(universe, sequence):
            return self._note("sequence", sequence)
        if count and self._claim(sender, min(priority, _MAX_PRIORITY), universe):
            self._sequences[universe] = sequence
            if sync != self.sync_universe:
                self.sync_universe, self._sync_ms = sync, None
            self._store(universe, sequence, packet, _SLOTS_AT, count)
        return None

    def _is_stale(self, universe: int, sequence: int) -> bool:
        """Whether the packet is repeated, or was overtaken on the way."""
        if self._gathering.quiet_ms() == SOURCE_TIMEOUT_MS:
            self._sequences.clear()  # it may have started again
        return (self._sequences.get(universe, sequence - 1) - sequence) & 255 < 20

    def _restart(self) -> None:
        super()._restart()
        self.sync_universe = 0
        self._sequences: dict[int, int] = {}
