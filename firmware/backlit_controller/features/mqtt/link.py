"""A connection to a broker, in MQTT 3.1.1, which never waits and always comes back."""

import errno
import select
from time import ticks_diff, ticks_ms

from micropython import const

from backlit_controller.network import tcp
from backlit_controller.network.dns import Query

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.network import Wifi
    from backlit_controller.protocols import Section

KEEP_ALIVE_S = const(45)
MOST_BYTES = const(2048)  # of a message with its topic
_PING_MS = const(20_000)
_ANSWER_MS = const(10_000)
_FIRST_RETRY_MS = const(1000)  # it doubles at each failure
_LAST_RETRY_MS = const(30_000)
_PIECE_BYTES = const(512)  # each way, in one turn

_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_SUBACK = const(0x90)
_PINGREQ = const(b"\xc0\0")
_PINGRESP = const(0xD0)
_NO_BROKER = const("what answers is no MQTT broker; check the port")


def counted(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


def packet(kind: int, body: bytes) -> bytes:
    head, size = [kind], len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes(head + [size]) + body


def publication(topic: str, text: str, retained: bool) -> bytes:
    return packet(_PUBLISH | retained, counted(topic) + text.encode())


class Link:
    def __init__(
        self, given: "Section", wifi: "Wifi", problems: "dict[str, str | None]", login: bytes
    ) -> None:
        self._given, self._wifi, self._problems, self._login = given, wifi, problems, login
        self._query = Query(wifi, 0)
        self._tcp: Any = None
        self._poller: Any = None
        self._ready: Any = None
        self._retry_ms = _FIRST_RETRY_MS
        self.close()

    def close(self) -> None:
        """Without a goodbye, so that the broker publishes the will."""
        self._query.close()
        if self._tcp:
            tcp.close(self._tcp)
        self._tcp = self._poller = self._ready = None
        self._in = self._out = b""
        self._sent = self._skip = self._wait_ms = 0
        self._since_ms = ticks_ms()
        self.is_up = self._is_asking = False

    def fail(self, error: Exception) -> None:
        cause = str(error) or "too little heap"
        if isinstance(error, OSError):
            cause = "the connection was lost" if self.is_up else "it takes no connection"
        self.close()
        self._wait_ms, self._retry_ms = self._retry_ms, min(2 * self._retry_ms, _LAST_RETRY_MS)
        self._problems["mqtt"] = "MQTT broker %(host)s:%(port)d: " % self._given + cause

    def has_work(self, now_ms: "Ticks") -> bool:
        if not self._wifi.is_up:
            self.close()
            return False
        for _ in self._ready(0) if self._ready else ():
            return True
        return len(self._in) > 1 or ticks_diff(now_ms, self._since_ms) >= self._wait_ms

    def work(self, now_ms: "Ticks") -> None:
        """Give whatever it raises to `fail`."""
        is_due = ticks_diff(now_ms, self._since_ms) >= self._wait_ms
        if not self._tcp:
            if is_due and (address := self._query.look_up(self._given["host"])):
                self._connect(address)
        elif is_due and self._is_asking:
            raise ValueError("no answer")
        else:
            if is_due:
                self.send(self._out[self._sent :] + _PINGREQ)
                self._wait(_ANSWER_MS, True)
            for _, events in self._ready(0):
                if events & ~select.POLLOUT:
                    self._read()
                if events & select.POLLOUT and tcp.may_send(self._tcp):
                    self._write()

    def is_free(self) -> bool:
        return self.is_up and not self._out

    def send(self, data: bytes) -> None:
        self._out, self._sent = data, 0
        self._poller.modify(self._tcp, select.POLLIN | select.POLLOUT)

    def take(self) -> "tuple[str, bytes | None, bool] | None":
        """The next message's topic, its payload unless that is too long, and if it is retained."""
        while len(data := self._in) > 1:
            kind = data[0]
            if kind & 0xFE != _PUBLISH and kind not in (_CONNACK, _SUBACK, _PINGRESP):
                raise ValueError(_NO_BROKER)
            at, size = 1, data[1] & 127
            while data[at] > 127:
                at += 1
                if at > 4:
                    raise ValueError(_NO_BROKER)
                if at == len(data):
                    return None
                size |= (data[at] & 127) << 7 * at - 7
            end = at + 1 + size
            if size > MOST_BYTES:
                self._in, self._skip = data[end:], max(0, end - len(data))
                return "", None, False
            if len(data) < end:
                break
            body, self._in = data[at + 1 : end], data[end:]
            if kind & 0xFE == _PUBLISH and self.is_up:
                at = 2 + int.from_bytes(body[:2], "big")
                if at > size:
                    raise ValueError(_NO_BROKER)
                return body[2:at].decode(), body[at:], kind != _PUBLISH
            self._follow(kind, body)
        return None

    def _follow(self, kind: int, body: bytes) -> None:
        if kind == _SUBACK:
            if b"\x80" in body[2:7]:  # it can do without Home Assistant's topic, which is last
                raise ValueError("it does not let this user subscribe")
            return
        if self.is_up and kind == _PINGRESP:
            self._retry_ms = _FIRST_RETRY_MS  # only now, or two boards with one id would race
        elif self.is_up or kind != _CONNACK or len(body) != 2:
            raise ValueError(_NO_BROKER)
        elif body[1] > 3:
            raise ValueError('it refuses the login; check "mqtt_user" and "mqtt_password"')
        elif body[1]:
            raise ValueError("it refuses the board, with code %d" % body[1])
        self.is_up, self._problems["mqtt"] = True, None
        self._wait(_PING_MS, False)

    def _wait(self, wait_ms: int, is_asking: bool) -> None:
        self._since_ms, self._wait_ms, self._is_asking = ticks_ms(), wait_ms, is_asking

    def _connect(self, address: str) -> None:
        peer = self._query.peer(address, self._given["port"])
        self._tcp = sock = tcp.new_socket()
        tcp.never_wait(sock)
        try:
            sock.connect(peer)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        self._poller = poller = select.poll()
        poller.register(sock)
        self._ready = getattr(poller, "ipoll", None) or poller.poll  # ipoll allocates nothing
        self._wait(_ANSWER_MS, True)
        self.send(self._login)

    def _read(self) -> None:
        if len(self._in) > MOST_BYTES + 4:  # a whole message is still waiting
            return
        data = self._tcp.recv(_PIECE_BYTES)
        if not data:
            raise OSError
        skipped = min(self._skip, len(data))
        if skipped and self._is_asking:  # the answer comes after the long message
            self._since_ms = ticks_ms()
        self._in += data[skipped:]
        self._skip -= skipped

    def _write(self) -> None:
        self._sent += tcp.send(self._tcp, self._out[self._sent : self._sent + _PIECE_BYTES])
        if self._sent == len(self._out):
            self._out = b""
            self._poller.modify(self._tcp, select.POLLIN)
