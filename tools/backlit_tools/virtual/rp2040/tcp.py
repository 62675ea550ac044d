"""The PC's end of a TCP connection on the closed Network. Segments are bytes in this process.

It keeps to the board's window and segment size, and sends again what goes unanswered.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple, Self

FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16
_HEADER = struct.Struct(">HHIIBBH4x")
_MSS_OPTION, _OWN_MSS, _DEFAULT_MSS = b"\2\4", 1460, 536
_OWN_WINDOW = 65535
_RETRY_NS, _SYN_RETRY_NS = 200_000_000, 1_000_000_000  # as Linux's first ones
_WRAP = 1 << 32


class Segment(NamedTuple):
    from_port: int
    port: int
    sequence: int
    acknowledged: int
    flags: int
    window: int = 0
    data: bytes = b""
    options: bytes = b""

    @classmethod
    def parse(cls, raw: bytes) -> Self:
        from_port, port, sequence, acknowledged, words, flags, window = _HEADER.unpack_from(raw)
        data, options = raw[words >> 2 :], raw[_HEADER.size : words >> 2]
        return cls(from_port, port, sequence, acknowledged, flags, window, data, options)

    def __bytes__(self) -> bytes:
        """Without its checksum."""
        words = _HEADER.size + len(self.options) << 2
        numbers = self.sequence % _WRAP, self.acknowledged % _WRAP
        header = _HEADER.pack(self.from_port, self.port, *numbers, words, self.flags, self.window)
        return header + self.options + self.data

    @property
    def end(self) -> int:
        return self.sequence + len(self.data) + (self.flags & (SYN | FIN)).bit_count()

    def refusal(self) -> "Segment":
        return Segment(self.port, self.from_port, self.acknowledged, self.end, RST | ACK)


class Connection:
    """Made by the Network. Hold the Pico's `lock` to use it."""

    def __init__(self, port: int, board_port: int, first_sequence: int) -> None:
        self.port, self.board_port = port, board_port
        self.received = bytearray()
        self.is_accepted = False  # the handshake is done
        self.has_ended = False  # the board has closed or reset it
        self.was_reset = False  # by either end
        self.is_reading = True  # without, its window shuts
        self.has_vanished = False  # with, it hears and says nothing
        self._unacknowledged = bytearray()
        self._acknowledged = self._sent = first_sequence
        self._expected: int | None = None
        self._window, self._mss = 0, _DEFAULT_MSS
        self._is_closing = self._is_closed = self._owes_ack = self._owes_reset = False
        self._window_told = _OWN_WINDOW
        self._retry_ns: int | None = None

    def send(self, data: bytes) -> None:
        self._unacknowledged += data

    def close(self) -> None:
        """After all that was sent. The board may still answer."""
        self._is_closing = True

    def reset(self) -> None:
        self._owes_reset = True

    # The Network's side

    @property
    def is_over(self) -> bool:
        return self.was_reset or (self._is_closed and self.has_ended and not self._owes_ack)

    def take(self, segment: Segment) -> None:
        if self.has_vanished:
            return
        if segment.flags & RST:
            self.has_ended = self.was_reset = True
            return
        if segment.flags & SYN and self._expected is None:
            self._expected = segment.sequence
            if segment.options.startswith(_MSS_OPTION):
                self._mss = int.from_bytes(segment.options[2:4])
        if segment.flags & ACK:
            self._take_acknowledgement(segment)
        is_next = segment.sequence == self._expected
        self._owes_ack |= segment.end != segment.sequence or not is_next
        if is_next and (self.is_reading or not segment.data):
            self._expected = segment.end % _WRAP
            self.received += segment.data
            self.has_ended |= bool(segment.flags & FIN)

    def segments(self, now_ns: int) -> Iterator[Segment]:
        """All that is due."""
        if self.has_vanished or self.was_reset:
            return
        if self._owes_reset:
            self.was_reset = True
            yield self._segment(RST)
            return
        is_retry = self._retry_ns is not None and now_ns >= self._retry_ns
        if is_retry:
            self._sent, self._retry_ns = self._acknowledged, None
        if self.is_accepted:
            yield from self._data(max(self._window, is_retry))  # a byte probes a shut window
        elif self._sent == self._acknowledged:
            yield self._segment(SYN, options=_MSS_OPTION + _OWN_MSS.to_bytes(2))
        if self._owes_ack or self._window_told != self._own_window:
            yield self._segment(0)
        if self._retry_ns is None and (self._unacknowledged or self._sent > self._acknowledged):
            self._retry_ns = now_ns + (_RETRY_NS if self.is_accepted else _SYN_RETRY_NS)

    @property
    def _own_window(self) -> int:
        return _OWN_WINDOW * self.is_reading

    def _take_acknowledgement(self, segment: Segment) -> None:
        count = (segment.acknowledged - self._acknowledged) % _WRAP
        if count > len(self._unacknowledged) + 1:  # an old one
            return
        self._window = segment.window
        if count:
            self._acknowledged += count
            self._sent, self._retry_ns = max(self._sent, self._acknowledged), None
            if self.is_accepted:
                self._is_closed = count > len(self._unacknowledged)
                del self._unacknowledged[:count]
            self.is_accepted = True

    def _data(self, window: int) -> Iterator[Segment]:
        while (at := self._sent - self._acknowledged) < min(window, len(self._unacknowledged)):
            yield self._segment(PSH, bytes(self._unacknowledged[at : min(window, at + self._mss)]))
        if self._is_closing and not self._is_closed and at == len(self._unacknowledged):
            yield self._segment(FIN)

    def _segment(self, flags: int, data: bytes = b"", options: bytes = b"") -> Segment:
        flags |= ACK * (self._expected is not None)
        numbers = self._sent, self._expected or 0
        self._owes_ack, self._window_told = False, self._own_window
        made = Segment(self.port, self.board_port, *numbers, flags, self._own_window, data, options)
        self._sent = made.end
        return made
