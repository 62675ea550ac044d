"""DDP, one datagram at a time."""

import json
import struct
import time

from micropython import const

from backlit import __version__
from backlit.streams import LATE_SYNC_MS, PRIORITY, STRAGGLER_MS, TAKEN, Frame

if False:  # for the type checker
    from backlit.streams.levels import SentLevels
    from backlit.streams.sink import NetworkSink

_VERSION_MASK = const(0xC0)
_VERSION_1 = const(0x40)
_TIMECODE = const(0x10)
_REPLY = const(0x04)
_QUERY = const(0x02)
_PUSH = const(0x01)
_CONFIG = const(250)
_STATUS = const(251)
# Bits 5 to 3 of the data type, and bits 2 to 0.
_RGBW = const(3)
_GREY = const(4)
_SIXTEEN_BITS = const(4)
_PUSH_TIMEOUT_MS = const(4000)


class DdpParser:
    queue_limit = 0  # how many datagrams the network stack holds, if it drops others unseen

    def __init__(self, frame: "Frame", sink: "NetworkSink") -> None:
        self._frame = self._plain = frame  # the one in use, and the one for 8 bits
        self._sink = sink
        self._deep: Frame | None = None  # for 16-bit grey, once some has come
        self._levels: SentLevels | None = None
        self._sender: object = None
        self._stored_ms = time.ticks_ms()  # of the last packet
        self._unshown_ms = self._stored_ms  # since when data has waited
        self._offset = self._first_offset = 0  # of the last packet, and of the first that waits
        self._run_offset = self._run_end = 0  # of packets that have followed on from each other
        self._pushes = False  # whether this sender says when to show
        self._unshown = False
        self._late = False  # the frame that waits for a push has been noted
        self._reach = 0  # how many pixels from the start this sender has got to
        self._packets = self._lacking_bytes = 0  # of the frame under way

    def parse(self, packet: bytes, host: object) -> bool:
        """True for a query that wants a `reply`."""
        if len(packet) < 10 or packet[0] & _VERSION_MASK != _VERSION_1:
            self._sink.reject("ddp", "malformed", len(packet))
        elif packet[0] & (_QUERY | _REPLY):
            return not packet[0] & _REPLY and packet[3] in (_CONFIG, _STATUS)
        elif packet[3] in (0, 1, 255):
            self._write(packet, ("ddp", host))
        else:  # settings among them, which the network may not touch
            self._sink.note("ddp", "destination", packet[3])
        return False

    def reply(self, query: bytes, name: str, width: int) -> bytes:
        frame = self._plain
        if query[3] == _STATUS:
            text = json.dumps({"status": {"man": "backlit", "mod": name, "ver": __version__}})
        else:  # xLights takes the number of pixels from `ports`, and `backlit play` reads `panel`
            port = {"port": 0, "ts": 0, "l": frame.pixels, "ss": 0}
            panel = {"width": width, "height": frame.pixels // width, "color": frame.depth == 3}
            text = json.dumps({"config": {"ports": [port], "panel": panel}})
        data, flags = text.encode(), _VERSION_1 | _REPLY | _PUSH
        return struct.pack(">BBBBIH", flags, query[1] & 15, 0, query[3], 0, len(data)) + data

    def tick(self) -> None:
        """Show a short frame from a sender that does not push, or has stopped pushing."""
        if self._unshown and self._sink.holds(self._sender):
            now_ms = time.ticks_ms()
            waited_ms = time.ticks_diff(now_ms, self._unshown_ms)
            if self._pushes and waited_ms >= LATE_SYNC_MS and not self._late:
                self._late = True
                self._sink.note("ddp", "no_sync")
            if waited_ms >= _PUSH_TIMEOUT_MS:
                self._pushes = False
            if not self._pushes and time.ticks_diff(now_ms, self._stored_ms) >= STRAGGLER_MS:
                self._show()

    def _write(self, packet: bytes, sender: object) -> None:
        sink = self._sink
        flags, _, kind, _, offset, stated = struct.unpack_from(">BBBBIH", packet)
        push, start = flags & _PUSH, 14 if flags & _TIMECODE else 10
        size = 4 if kind >> 3 & 7 == _RGBW else 1 if kind >> 3 & 7 == _GREY else 3
        count = min(stated, len(packet) - start)
        if stated and size != 4 and kind & 7 == _SIXTEEN_BITS:  # RGBW is RGBW, whatever the rest
            if size != 1:
                return sink.reject("ddp", "type", kind)
            if not self._has_deep_frame():
                return sink.note("ddp", "no_levels")
            size = 2
        if count < stated:
            if count <= 0 or (offset + count) % size:  # not miscounted, but cut off
                return sink.reject("ddp", "length", stated)
            sink.note("ddp", "length", stated)
        if count:
            if offset != self._run_end:
                self._run_offset = offset
            self._run_end = offset + count
            if offset < self._frame.pixels * size:
                self._store(sender, push, offset, size, packet, start, count)
            elif self._run_offset < self._frame.pixels * size:  # the tail of a long frame
                sink.note("ddp", "size", (offset + count) // size)
            else:
                sink.note("ddp", "stray_offset", self._run_offset)
                push = push and self._pushes  # it says nothing about how frames for us end
        if push and sink.holds(sender):
            self._pushes = True
            self._show()
        if flags & _PUSH:
            self._run_end = -1
        return None

    def _store(
        self, sender: object, push: int, offset: int, size: int, packet: bytes, start: int,
        count: int,
    ) -> None:  # fmt: skip
        sink, frame = self._sink, self._deep if self._deep and size == 2 else self._plain
        beyond = offset + count - frame.pixels * size
        claim = sink.claim("ddp", sender, PRIORITY)
        if not claim:
            if push or beyond >= 0:
                sink.outranked()
            return
        if claim == TAKEN or frame is not self._frame:
            self._frame = frame
            frame.darken(0)
            self._sender, self._reach, self._packets = sender, 0, 0
            self._pushes = self._unshown = self._late = False
        if self._pushes:
            if self._unshown and offset == self._first_offset:
                sink.note("ddp", "no_sync")
                self._end_frame()
        elif offset <= self._offset and not push:
            self._show()  # it starts over
        frame.store(offset, size, packet, start, count)
        if not self._packets:
            self._lacking_bytes = frame.pixels * size
        self._packets += 1
        self._lacking_bytes -= count - beyond if push or beyond > 0 else count  # a push ends it
        self._offset, self._stored_ms = offset, time.ticks_ms()
        self._reach = max(self._reach, (offset + count) // size)
        if beyond >= size:  # less than a pixel is padding
            sink.note("ddp", "size", (offset + count + size - 1) // size)
        if not self._unshown:
            self._unshown, self._unshown_ms, self._first_offset = True, self._stored_ms, offset
        if beyond >= 0 and not self._pushes:
            self._show()

    def _show(self) -> None:
        if self._unshown:
            self._unshown = self._late = False
            self._end_frame()
            if self._reach < self._frame.pixels:
                self._sink.note("ddp", "size", self._reach)
            if self._levels and self._frame is self._deep:
                self._levels.load(self._frame.buffer, 0)
                self._sink.finish_levels("ddp", self._levels)
            else:
                self._sink.finish("ddp", self._frame)

    def _end_frame(self) -> None:
        if self._lacking_bytes > 0 and 0 < self.queue_limit <= self._packets:
            self._sink.note("ddp", "queue_full", self.queue_limit)
        self._packets = 0

    def _has_deep_frame(self) -> bool:
        if self._deep is None:
            try:
                self._deep = Frame(self._plain.pixels, 2)
                self._levels = self._sink.new_levels(16, False, 65535)
            except MemoryError:
                self._deep = self._plain  # so that it is not tried again at each packet
        return self._levels is not None
