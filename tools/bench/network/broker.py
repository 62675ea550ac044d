"""A model of an MQTT 3.1.1 broker for one board, written from the standard. It grants QoS 0."""

import re
from collections import Counter
from typing import Any

_CONNECT, _PUBLISH, _SUBSCRIBE, _PINGREQ, _DISCONNECT = 1, 3, 8, 12, 14
_CONNACK, _PUBACK, _SUBACK, _PINGRESP = 2, 4, 9, 13
_PROTOCOL = b"\0\4MQTT\4"
_HAS_WILL, _KEEPS_WILL = 4, 32


def _packet(kind: int, body: bytes, flags: int = 0) -> bytes:
    length, left = bytearray(), len(body)
    while left > 127:
        left, low = divmod(left, 128)
        length.append(128 | low)
    return bytes([kind << 4 | flags, *length, left]) + body


def _take_packet(stream: bytearray) -> tuple[int, bytes] | None:
    """Its first byte and its body, once all of it has come."""
    length = 0
    for at, byte in enumerate(stream[1:5]):
        length |= (byte & 127) << 7 * at
        if byte < 128 and len(stream) >= at + 2 + length:
            packet = stream[0], bytes(stream[at + 2 :][:length])
            del stream[: at + 2 + length]
            return packet
        if byte < 128:
            break
    return None


def _split(body: bytes) -> tuple[bytes, bytes]:
    """A string with its length in front, and the rest."""
    end = 2 + int.from_bytes(body[:2])
    return body[2:end], body[end:]


def _matches(wanted: str, topic: str) -> bool:
    pattern = re.escape(wanted).replace(r"\+", "[^/]*").replace(r"/\#", "(/.*)?")
    return bool(re.fullmatch(pattern, topic))


class Broker:
    """`network` is the emulator's Network, or a Loopback."""

    def __init__(self, network: Any, port: int = 1883) -> None:
        self.retained: dict[str, bytes] = {}
        self.latest: dict[str, bytes] = {}  # by topic, of what the board has published
        self.published: Counter[str] = Counter()
        self.sessions = 0
        self.client: Any = None
        self._network, self._port = network, port
        self._wanted: list[str] = []
        self._will: tuple[str, bytes, bool] | None = None
        network.programs.append(self._serve)
        self.start()

    def start(self) -> None:
        self._network.servers[self._port] = self._accept

    def stop(self) -> None:
        """It refuses connections until `start`, and forgets what was retained."""
        del self._network.servers[self._port]
        self._drop()
        self.retained.clear()

    def is_wanted(self, topic: str) -> bool:
        return any(_matches(wanted, topic) for wanted in self._wanted)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """As another client would."""
        if retain and payload:
            self.retained[topic] = payload
        elif retain:
            self.retained.pop(topic, None)
        if self.is_wanted(topic):
            self._deliver(topic, payload, False)

    def _deliver(self, topic: str, payload: bytes, was_retained: bool) -> None:
        name = topic.encode()
        self.client.send(_packet(_PUBLISH, len(name).to_bytes(2) + name + payload, was_retained))

    def _accept(self, connection: Any) -> None:
        self._drop()
        self.client = connection

    def _drop(self) -> None:
        if self.client:
            self.client.reset()
        self.client, self._wanted, will, self._will = None, [], self._will, None
        if will:
            self.publish(*will)

    def _serve(self) -> None:
        takers = {_CONNECT: self._connect, _PUBLISH: self._publish, _SUBSCRIBE: self._subscribe}
        while self.client and (packet := _take_packet(self.client.received)):
            kind, flags = divmod(packet[0], 16)
            if kind == _PINGREQ:
                self.client.send(_packet(_PINGRESP, b""))
            elif kind == _DISCONNECT:
                self._will = None
            else:
                takers[kind](flags, packet[1])
        if self.client and self.client.has_ended:
            self._drop()

    def _connect(self, _flags: int, body: bytes) -> None:
        if not body.startswith(_PROTOCOL):
            raise ValueError(f"the board does not speak MQTT 3.1.1: {body[:7]!r}")
        options = body[len(_PROTOCOL)]
        if options & _HAS_WILL:
            topic, rest = _split(_split(body[len(_PROTOCOL) + 3 :])[1])
            self._will = topic.decode(), _split(rest)[0], bool(options & _KEEPS_WILL)
        self.sessions += 1
        self.client.send(_packet(_CONNACK, b"\0\0"))

    def _publish(self, flags: int, body: bytes) -> None:
        name, payload = _split(body)
        if flags & 6:
            self.client.send(_packet(_PUBACK, payload[:2]))
            payload = payload[2:]
        self.latest[name.decode()] = payload
        self.published[name.decode()] += 1
        self.publish(name.decode(), payload, bool(flags & 1))

    def _subscribe(self, _flags: int, body: bytes) -> None:
        rest, added = body[2:], []
        while rest:
            wanted, rest = _split(rest)
            added.append(wanted.decode())
            rest = rest[1:]
        self._wanted += added
        self.client.send(_packet(_SUBACK, body[:2] + bytes(len(added))))
        for topic, payload in self.retained.items():
            if any(_matches(wanted, topic) for wanted in added):
                self._deliver(topic, payload, True)
