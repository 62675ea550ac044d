"""One connection, which never waits: a request comes in, and its answer goes out, in pieces."""

import select
from time import ticks_ms

from micropython import const

from backlit_controller.features.web import Refusal
from backlit_controller.network import tcp

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from backlit.protocols import Ticks

_MOST_HEAD_BYTES = const(2048)
_MOST_BODY_BYTES = const(8192)  # 1,000 letters, each escaped
_HEAD = const(
    "HTTP/1.1 %s\r\nContent-Type: %s\r\nContent-Length: %d\r\nCache-Control: no-store\r\n"
    "X-Content-Type-Options: nosniff\r\n%s%s\r\n"
)
_SEGMENT = memoryview(bytearray(tcp.SEGMENT_BYTES))  # kept: a full heap may have no gap for one


def watch(sock: "Any") -> "Callable[[int], Any]":
    """Its result has an item if the socket can be read."""
    poller: Any = select.poll()
    poller.register(sock, select.POLLIN)
    return getattr(poller, "ipoll", None) or poller.poll  # ipoll allocates nothing


class Client:
    def __init__(self, sock: "Any", peer: "Any") -> None:
        tcp.never_wait(sock)
        self._socket, self._ready = sock, watch(sock)
        self._read_into = getattr(sock, "readinto", None) or sock.recv_into
        self.address = peer[0] if isinstance(peer, tuple) else bytes(peer[4:8])
        self.since_ms = ticks_ms()  # when it began to wait, or was let in
        self.turn_ms: Ticks | None = None  # when its password will be looked at
        self.proof = b""  # the header with which it has shown the right one
        self.is_admitted = self.is_last = self.is_sending = False
        self.is_obeyed = False  # and its answer is still to come
        self.data = self.head = self._lowered = self.method = self.target = b""
        self.body_bytes = self._unsent = 0
        self._pieces: list[memoryview] = []
        self._file: Any = None

    def receive(self) -> bool:
        for _ in self._ready(0):
            count = self._read_into(_SEGMENT)
            if not count:
                self.is_last = True
                raise OSError
            self.data += bytes(_SEGMENT[:count])
            return True
        return False

    def take_head(self) -> bool:
        """False until it is whole. Then `data` is what has come of the body."""
        if self.data == self.head:  # the page asks for the same many times a second
            self.data = b""
            return True
        end = self.data.find(b"\r\n\r\n", 0, _MOST_HEAD_BYTES) + 4
        if end < 4:
            if len(self.data) >= _MOST_HEAD_BYTES:
                raise Refusal("431 Too Large", "the headers may have %d bytes" % _MOST_HEAD_BYTES)
            return False
        self.head, self.data = self.data[:end], self.data[end:]
        self._lowered = self.head.lower()
        words = self.head[: self.head.find(b"\r")].split()
        length = self.header(b"content-length") or b"0"
        if len(words) != 3 or not length.isdigit():
            raise Refusal("400 Bad Request", "that is no HTTP request")
        if self.header(b"transfer-encoding"):
            raise Refusal("411 Length Required", "give a Content-Length")
        if len(length) > 9 or int(length.decode()) > _MOST_BODY_BYTES:
            raise Refusal("413 Too Large", "a command may have %d bytes" % _MOST_BODY_BYTES)
        self.method, self.target, self.body_bytes = words[0], words[1], int(length.decode())
        return True

    def header(self, name: bytes) -> bytes:
        at = self._lowered.find(b"\n" + name + b":") + 1
        return self.head[at + len(name) + 1 : self.head.find(b"\r", at)].strip() if at else b""

    def reply(self, status: str, kind: str, body: "Any", more: str = "") -> None:
        """`body` is a list of pieces, or an open file. `more` is further lines of the head."""
        if isinstance(body, list):
            size = sum(map(len, body))
        else:
            self._file, size, body = body, body.seek(0, 2), []
        head = (_HEAD % (status, kind, size, "Connection: close\r\n" * self.is_last, more)).encode()
        self._pieces, self._unsent = [memoryview(each) for each in [head] + body], len(head) + size
        self.data, self.is_sending, self.since_ms = b"", True, ticks_ms()
        self.send()

    def send(self) -> None:
        """It `is_sending` until the whole answer has been acknowledged."""
        if self._unsent and tcp.may_send(self._socket):
            sent, pieces = tcp.send(self._socket, self._gather()), self._pieces
            self._unsent -= sent
            while pieces and sent >= len(pieces[0]):
                sent -= len(pieces.pop(0))
            if pieces:
                pieces[0] = pieces[0][sent:]
        if not (self._unsent or tcp.queued(self._socket)):
            self._close_file()
            self.is_sending = self.is_admitted = False
            self.since_ms = ticks_ms()

    def _gather(self) -> memoryview:
        """The next segment of the answer."""
        size = 0
        for piece in self._pieces:
            count = min(len(piece), len(_SEGMENT) - size)
            _SEGMENT[size : size + count] = piece[:count]
            size += count
        if self._file and size < len(_SEGMENT):
            self._file.seek(size - self._unsent, 2)
            size += self._file.readinto(_SEGMENT[size:])
        return _SEGMENT[:size]

    def close(self) -> None:
        self._close_file()
        tcp.close(self._socket, self.is_last and not (self.is_admitted or self.is_sending))

    def _close_file(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
