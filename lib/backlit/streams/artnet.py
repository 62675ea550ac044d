"""Art-Net, one datagram at a time."""

import struct

from micropython import const

from backlit.streams import PRIORITY
from backlit.streams._universes import Universes

_IDENTIFIER = const(b"Art-Net\0")
_OP_POLL = const(0x2000)
_OP_POLL_REPLY = const(0x2100)
_OP_DMX = const(0x5000)
_OP_SYNC = const(0x5200)
_SLOTS_AT = const(18)


class ArtNetParser(Universes):
    _NAME = "artnet"
    _SYNC_TIMEOUT_MS = 4000

    def parse(self, packet: bytes, host: object) -> bool:
        """True for an ArtPoll, which wants a `poll_reply` for each universe."""
        if len(packet) < 12 or packet[:8] != _IDENTIFIER:
            self._reject("malformed", len(packet))
            return False
        opcode, sender = packet[8] | packet[9] << 8, ("artnet", host)
        if opcode == _OP_DMX:
            self._take_dmx(packet, sender)
        elif opcode == _OP_SYNC:
            if self._sink.holds(sender):
                self._sync()
        elif opcode not in (_OP_POLL, _OP_POLL_REPLY):
            self._note("opcode", opcode)
        return opcode == _OP_POLL

    def _take_dmx(self, packet: bytes, sender: object) -> None:
        if len(packet) < _SLOTS_AT:
            return self._reject("malformed", len(packet))
        universe, stated = packet[14] | packet[15] << 8, packet[16] << 8 | packet[17]
        count = min(stated, len(packet) - _SLOTS_AT)
        if not count or stated > 512:
            return self._reject("length", stated)
        if universe not in self.universes:
            return self._note("stray_universe", universe)
        if stated > count + count % 2:  # Hyperion rounds an odd length up, and adds no byte
            self._note("length", stated)
        if self._claim(sender, PRIORITY, universe):
            self._store(universe, packet[12], packet, _SLOTS_AT, count)
        return None

    def poll_reply(self, universe: int, name: str, address: bytes, mac: bytes) -> bytearray:
        reply = bytearray(239)
        struct.pack_into("<8sH4sH", reply, 0, _IDENTIFIER, _OP_POLL_REPLY, address, 6454)
        reply[18], reply[19] = universe >> 8 & 0x7F, universe >> 4 & 15  # net and sub-net
        reply[21] = 0xFF  # OEM code: unknown
        reply[23] = 0xD0  # indicators normal; the universe is set on the node itself
        label = bytes([ord(letter) if " " <= letter <= "~" else 0x3F for letter in name])
        struct.pack_into("17s", reply, 26, label)
        struct.pack_into("63s", reply, 44, label)
        reply[173], reply[174] = 1, 0x80  # one port, which puts out what the network sends
        reply[182] = 0x80 if self._sink.holds(self._sender) and self._sender else 0  # has data
        reply[190] = universe & 15
        struct.pack_into("6s4s", reply, 201, mac, address)
        reply[211] = (universe - self.universes[0]) % 255 + 1  # tells this node's replies apart
        reply[212] = 0x0E  # 15-bit universes; address from DHCP
        return reply
