"""Asks over UDP, as for a name's address. `getaddrinfo` would stop the frames until it knew."""

import os
import select
import socket
import time

from micropython import const

if False:  # for the type checker
    from typing import Any

    from backlit_controller.network import Wifi
    from backlit_controller.protocols import Asker

DNS_PORT = 53
MDNS = ("224.0.0.251", 5353)  # asked from another port, a .local host answers as a name server does
_ANSWER_MS = const(3000)
_QUESTION_TYPE = b"\0\1\0\1"  # an address, on the internet


def is_address(name: str) -> bool:
    parts = name.split(".")
    return len(parts) == 4 and all([part.isdigit() and int(part) < 256 for part in parts])


def question(name: str, nonce: bytes) -> bytes:
    labels = b"".join([bytes([len(label)]) + label for label in name.encode().split(b".")])
    return nonce[:2] + b"\1\0\0\1\0\0\0\0\0\0" + labels + b"\0" + _QUESTION_TYPE


def address_in(answer: bytes, asked: bytes) -> "str | None":
    """None if this does not answer that question. An answer without an address raises."""
    at = len(asked)
    if answer[:2] != asked[:2] or answer[12:at].lower() != asked[12:].lower() or answer[2] < 128:
        return None
    try:
        for _ in range(answer[7]):  # aliases come first
            while 0 < answer[at] < 0xC0:
                at += answer[at] + 1
            at += 2 if answer[at] else 1
            size = answer[at + 8] << 8 | answer[at + 9]
            if answer[at : at + 2] == b"\0\1" and size == 4:
                return ".".join([str(answer[at + 10 + place]) for place in range(4)])
            at += 10 + size
    except IndexError:
        pass
    raise ValueError("the name server knows no address for it")


class _OwnSocket:
    def __init__(self) -> None:
        self._udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def ask(self, packet: bytes, peer: "Any", is_group: bool) -> None:
        udp = self._udp
        udp.setblocking(False)
        if is_group:
            udp.sendto(packet, peer)
        else:
            udp.connect(peer)
            udp.send(packet)
        poller: Any = select.poll()
        poller.register(udp, select.POLLIN)
        self._ready = getattr(poller, "ipoll", None) or poller.poll  # ipoll allocates nothing

    def take(self) -> "bytes | None":
        for _ in self._ready(0):
            return self._udp.recv(512)
        return None

    def release(self) -> None:
        self._udp.close()


class Query:
    """One question at a time. A failure raises OSError or ValueError, and calls for `close`."""

    def __init__(self, wifi: "Wifi", lender: int) -> None:
        """`lender` is the one of `wifi.lenders` to borrow from, if there is no socket left."""
        self._wifi, self._lender = wifi, lender
        self._asker: Asker | None = None
        self._tries_group = True

    def look_up(self, name: str) -> "str | None":
        """Call it until it gives the address."""
        if self._asker is None:
            if is_address(name):
                return name
            # Some networks keep .local in their name server, so failed tries take turns.
            self._is_group = self._tries_group and name.lower().endswith(".local")
            self._tries_group = not self._is_group
            address, port = MDNS if self._is_group else (self._wifi.name_server(), DNS_PORT)
            if address == "0.0.0.0":
                raise ValueError("the network has no name server")
            self.ask(address, port, question(name, os.urandom(2)), self._is_group)
        answer = self.take(" to its name" if self._is_group else " from the name server")
        if found := address_in(answer, self.asked) if answer else None:
            self._tries_group = self._is_group
            self.close()
        return found

    def peer(self, address: str, port: int) -> "Any":
        if self._wifi.address().startswith("127.") and not address.startswith("127."):
            raise ValueError("it cannot be reached from loopback")
        return socket.getaddrinfo(address, port)[0][-1]  # in digits, so nothing is looked up

    def ask(self, address: str, port: int, packet: bytes, is_group: bool = False) -> None:
        peer = self.peer(address, port)
        try:
            self._asker = _OwnSocket()
        except OSError:
            if not self._wifi.lenders:
                raise
            self._asker = self._wifi.lenders[self._lender]
        self._asker.ask(packet, peer, is_group)
        self.asked, self.asked_ms = packet, time.ticks_ms()

    def take(self, whose: str = "") -> "bytes | None":
        if time.ticks_diff(time.ticks_ms(), self.asked_ms) >= _ANSWER_MS:
            raise ValueError("no answer" + whose)
        return self._asker.take()  # type: ignore[union-attr]

    def close(self) -> None:
        if self._asker is not None:
            self._asker.release()
            self._asker = None
