"""DDP, E1.31 and Art-Net, which share one frame. Their ports also answer discovery."""

import random
import select
import sys
import time

from micropython import const

from backlit_controller import load_module

if False:  # for the type checker
    import socket
    from collections.abc import Iterator
    from typing import Any

    from backlit.panel import Panel
    from backlit.streams import Frame
    from backlit_controller.arbiter import Arbiter
    from backlit_controller.features.udp.groups import Groups
    from backlit_controller.protocols import Checks, Host, Part, Section, SizeOf

_PROTOCOLS = ("ddp", "e131", "artnet")
_PARSERS = ("DdpParser", "E131Parser", "ArtNetParser")
_BUDGET_MS = const(20)  # for one poll, so that a flood leaves time for the rest
_BUDGET_ROUNDS = const(128)
_TICK_MS = const(25)
_DATAGRAM_BYTES = const(1472)  # all that one Ethernet frame can carry
_UNIVERSE_BYTES = const(640)  # E1.31's longest, for which a full heap has a gap more often
# A query's source address can be forged, and its replies are longer than it is. So each port earns
# one credit a tick, and pays for each query that it answers and for each datagram of the answer.
_MOST_CREDITS = const(48)
_QUERY_CREDITS = const(8)


def check(config: "Section", checks: "Checks") -> None:
    from backlit_controller.features.udp import checking

    checking.check(config, checks)


def imports(config: "Section") -> "list[str]":
    parsers = ["backlit.streams." + key for key in _PROTOCOLS if key in config["inputs"]]
    return parsers + [__name__ + ".groups"] * ("e131" in config["inputs"])


def heap_bytes(config: "Section", panel: "Panel", size_of: "SizeOf") -> int:
    """A datagram needs its room in one piece, which a nearly full heap lacks."""
    return len(panel.buffer) + 2 * _DATAGRAM_BYTES


def start(host: "Host") -> "list[Part]":
    try:
        return [UdpSource(host)]
    except (OSError, ValueError) as error:
        host.status.problems["udp"] = "network inputs are off: %s" % error
        return []


def _parser(name: str, options: "Section", frame: "Frame", arbiter: "Arbiter") -> "Any":
    kind = getattr(load_module("backlit.streams." + name), _PARSERS[_PROTOCOLS.index(name)])
    if name == "ddp":
        return kind(frame, arbiter)
    return kind(frame, arbiter, options["universe"], options["slots"])


def _queue_limit() -> int:
    """How many datagrams a socket holds, where that is too few for some frames. Otherwise 0."""
    if sys.platform == "esp32":
        return 6
    if sys.platform != "rp2":
        return 0
    return 1 if sys.implementation.version[:2] < (1, 26) else 4


class _Listener:
    def __init__(self, name: str, udp: "socket.socket", parser: "Any") -> None:
        self.name, self.parser = name, parser
        self.most_bytes = _DATAGRAM_BYTES if name == "ddp" else _UNIVERSE_BYTES
        self.credits = _MOST_CREDITS
        self.asked_peer: object = None
        self.nonce = b""
        self.answer: bytes | None = None
        self.use(udp)

    def ask(self, packet: bytes, peer: "Any", is_group: bool) -> None:
        self.asked_peer, self.answer = peer, None
        self.nonce = packet[:2] if is_group else b""
        self.udp.sendto(packet, peer)

    def take(self) -> "bytes | None":
        answer, self.answer = self.answer, None
        return answer

    def release(self) -> None:
        self.nonce = b""  # but the peer stays, since an answer that comes late is still no frame

    def use(self, udp: "socket.socket") -> None:
        poller: Any = select.poll()
        poller.register(udp, select.POLLIN)
        self.udp = udp
        self.ready = getattr(poller, "ipoll", None) or poller.poll  # ipoll allocates nothing


class UdpSource:
    def __init__(self, host: "Host") -> None:
        config, arbiter = host.config, host.frames
        self._arbiter, self._status = arbiter, host.status
        self._name, frame = config.get("name") or "backlit", arbiter.new_frame()
        self._wifi = host.network()
        self._loopback = self._wifi.address().startswith("127.")
        self.listeners: list[_Listener] = []
        self._groups: Groups | None = None
        self._ports: dict[str, int] = {}
        self._ticked_ms = time.ticks_ms()
        for name in _PROTOCOLS:
            options = config["inputs"].get(name)
            udp = self._listen(name, options["port"]) if options else None
            if udp:
                parser = _parser(name, options, frame, arbiter)
                parser.queue_limit = _queue_limit()
                self.listeners.append(_Listener(name, udp, parser))
                if name == "e131":
                    from backlit_controller.features.udp import groups

                    self._groups = groups.Groups(self.listeners[-1], self._wifi, self._status)
        self._wifi.lenders = self.listeners
        self._status.ports.update(self._ports)  # last, when it is known to fit

    def poll(self) -> None:
        now_ms = time.ticks_ms()
        for _ in range(_BUDGET_ROUNDS):
            heard = False
            for listener in self.listeners:
                for _ in listener.ready(0):
                    heard = True
                    self._receive(listener)
                    break
            if not heard or time.ticks_diff(time.ticks_ms(), now_ms) >= _BUDGET_MS:
                break
        if not 0 <= time.ticks_diff(now_ms, self._ticked_ms) < _TICK_MS:
            self._ticked_ms = now_ms
            self._tick()

    def close(self) -> None:
        for listener in self.listeners:
            listener.udp.close()

    def _listen(self, name: str, asked: int) -> "socket.socket | None":
        import socket  # which a board without Wi-Fi lacks

        # Only a socket bound to every address hears broadcasts and groups; loopback has neither.
        host = "127.0.0.1" if self._loopback else "0.0.0.0"
        try:
            udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        except OSError:
            self._status.problems["udp"] = (
                "%s is off: another program holds the last UDP socket" % name
            )
            return None
        udp.setblocking(False)
        for _ in range(1 if asked else 50):
            port = asked or 49152 + random.getrandbits(14)  # MicroPython has no getsockname
            try:
                udp.bind(socket.getaddrinfo(host, port)[0][-1])
            except OSError:
                continue
            self._ports[name] = port
            return udp
        udp.close()
        self._status.problems["udp"] = "%s is off: UDP port %d is in use" % (name, port)
        return None

    def _reopen(self, listener: _Listener) -> None:
        listener.udp.close()
        udp = self._listen(listener.name, self._ports[listener.name])
        if udp:
            listener.use(udp)
        else:
            self.listeners.remove(listener)

    def _receive(self, listener: _Listener) -> None:
        udp, parser = listener.udp, listener.parser
        try:
            packet, peer = udp.recvfrom(listener.most_bytes)  # readinto would join datagrams
            if not packet and sys.platform == "esp32":  # which takes that as closed, for good
                self._reopen(listener)
                return self._arbiter.reject(listener.name, "malformed", 0)
            if peer == listener.asked_peer or (listener.nonce and packet[:2] == listener.nonce):
                listener.answer = packet
                return None
            # A sender is its address without the port: some use one socket per universe.
            host = peer[0] if isinstance(peer, tuple) else bytes(peer[4:8])  # type: ignore[arg-type]
            if parser.parse(packet, host) and listener.credits > 0:
                listener.credits -= _QUERY_CREDITS
                for reply in self._replies(listener, packet):
                    listener.credits -= 1
                    udp.sendto(reply, peer)
        except OSError:  # the reply has no way out
            pass
        except MemoryError:  # no reason to stop the light
            self._drop(listener)

    def _drop(self, listener: _Listener) -> None:
        """A datagram that found no room is still waiting, and would hold up every frame."""
        try:
            listener.udp.recv(1)
        except (OSError, MemoryError):
            pass
        self._arbiter.reject(listener.name, "no_heap")

    def _replies(self, listener: _Listener, query: bytes) -> "Iterator[bytes]":
        parser = listener.parser
        if listener.name == "ddp":
            yield parser.reply(query, self._name, self._arbiter.width)
        else:
            address, mac = self._wifi.packed_address(), self._wifi.mac()
            for universe in parser.universes:
                yield parser.poll_reply(universe, self._name, address, mac)

    def _tick(self) -> None:
        for listener in self.listeners:
            listener.parser.tick()
            listener.credits = min(listener.credits + 1, _MOST_CREDITS)
        if self._groups and not self._loopback:
            self._groups.tick()
