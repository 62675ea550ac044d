"""DDP, one datagram at a time.

Like the other network parsers, it asks its sink to `claim(sender, priority)` the panel, and tells
it of `finish(name, frame)`, `outranked()` and `reject()`. They all share one frame, since only
the sender that has the panel writes to it.
"""

import struct
import time

from micropython import const

from backlit.streams.frame import PRIORITY, STRAGGLER_MS, TAKEN

if False:  # for the type checker
    from typing import Any

_VERSION_MASK = const(0xC0)
_VERSION_1 = const(0x40)
_TIMECODE = const(0x10)
_QUERY_OR_REPLY = const(0x06)
_PUSH = const(0x01)
_GREY = const(0x23)
_RGBW = const(0x1B)
_SIXTEEN_BITS = const(4)
_PUSH_TIMEOUT_MS = const(4000)


class DdpParser:
    def __init__(self, frame: "Any", sink: "Any") -> None:
        self._frame, self._sink = frame, sink
        self._pushes = False  # whether this sender says when to show
        self._unshown = False
        self._sender: object = None
        self._offset, self._stored_ms = 0, time.ticks_ms()  # of the last packet
        self._unshown_ms = self._stored_ms  # since when data has waited

    def parse(self, packet: bytes, host: object) -> None:
        sink, sender = self._sink, ("ddp", host)
        if len(packet) < 10 or packet[0] & _VERSION_MASK != _VERSION_1:
            return sink.reject()
        flags, _, kind, destination, offset, count = struct.unpack_from(">BBBBIH", packet)
        if flags & _QUERY_OR_REPLY or destination not in (0, 1, 255):
            return None  # discovery and settings, which the network may not touch
        start = 14 if flags & _TIMECODE else 10
        if start + count > len(packet) or (count and kind & 7 == _SIXTEEN_BITS):
            return sink.reject()
        if count:
            claim = sink.claim(sender, PRIORITY)
            if not claim:
                if flags & _PUSH:
                    sink.outranked()
                return None
            if claim == TAKEN:
                self._frame.darken(0)
                self._sender, self._pushes, self._unshown = sender, False, False
            if offset <= self._offset and not (self._pushes or flags & _PUSH):
                self._show()  # it starts over
            size = 1 if kind == _GREY else 4 if kind == _RGBW else 3
            panel_bytes = self._frame.pixels * size
            self._frame.store(offset, size, packet, start, count)
            self._offset, self._stored_ms = offset, time.ticks_ms()
            if not self._unshown:
                self._unshown, self._unshown_ms = offset < panel_bytes, self._stored_ms
            if offset + count >= panel_bytes and not self._pushes:
                self._show()
        if flags & _PUSH and sink.holds(sender):
            self._pushes = True
            self._show()
        return None

    def tick(self) -> None:
        """Show a short frame from a sender that does not push, or has stopped pushing."""
        if self._unshown and self._sink.holds(self._sender):
            now_ms = time.ticks_ms()
            if time.ticks_diff(now_ms, self._unshown_ms) >= _PUSH_TIMEOUT_MS:
                self._pushes = False
            if not self._pushes and time.ticks_diff(now_ms, self._stored_ms) >= STRAGGLER_MS:
                self._show()

    def _show(self) -> None:
        if self._unshown:
            self._unshown = False
            self._sink.finish("ddp", self._frame)
