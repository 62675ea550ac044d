"""Sets the time from an NTP server each hour, without ever waiting for the network."""

import os
import select
import socket
import time

from micropython import const

from backlit_controller.network import dns

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.network import Wifi
    from backlit_controller.protocols import Asker, Timekeeper

DNS_PORT = 53
_NTP_PORT = const(123)
_LINK_MS = const(500)  # between two looks at the Wi-Fi link
_ANSWER_MS = const(3000)
_FIRST_RETRY_MS = const(15_000)  # it doubles at each failure
_LAST_RETRY_MS = const(900_000)
_REFRESH_MS = const(3_600_000)
_SECONDS_1900_TO_1970 = 2_208_988_800


def _unix_ms(stamp: bytes) -> int:
    seconds = (int.from_bytes(stamp[:4], "big") - _SECONDS_1900_TO_1970) % (1 << 32)  # past 2036
    return 1000 * seconds + (1000 * (stamp[4] << 8 | stamp[5]) >> 16)


class _OwnSocket:
    def __init__(self) -> None:
        self._udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def ask(self, packet: bytes, peer: "Any") -> None:
        udp = self._udp
        udp.connect(peer)
        udp.setblocking(False)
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


class Ntp:
    def __init__(self, server: str, timekeeper: "Timekeeper", wifi: "Wifi") -> None:
        self._host, _, port = server.partition(":")
        self._port, self._timekeeper, self._wifi = int(port or _NTP_PORT), timekeeper, wifi
        self._asker: Asker | None = None
        self._resolving = False
        self._since_ms, self._wait_ms, self._retry_ms = time.ticks_ms(), 0, _FIRST_RETRY_MS

    def tend(self, now_ms: "Ticks") -> None:
        is_due = time.ticks_diff(now_ms, self._since_ms) >= self._wait_ms
        try:
            if self._asker is None:
                if is_due:
                    self._begin()
            elif is_due:
                raise ValueError("no answer" + " from the name server" * self._resolving)
            elif answer := self._asker.take():
                self._take(answer)
        except (OSError, ValueError, MemoryError) as error:
            self._rest(self._retry_ms, str(error))
            self._retry_ms = min(2 * self._retry_ms, _LAST_RETRY_MS)

    def close(self) -> None:
        if self._asker is not None:
            self._asker.release()
            self._asker = None

    def _begin(self) -> None:
        if not self._wifi.is_up:
            self._rest(_LINK_MS, self._wifi.problem())
        elif dns.is_address(self._host):
            self._ask_time(self._host)
        else:
            self._resolving = True
            self._ask(self._wifi.name_server(), DNS_PORT, dns.question(self._host, os.urandom(2)))

    def _ask_time(self, address: str) -> None:
        self._resolving = False
        # Version 4, as a client. The server echoes the last eight bytes, which marks its answer.
        self._ask(address, self._port, b"\x23" + bytes(39) + os.urandom(8))

    def _ask(self, address: str, port: int, packet: bytes) -> None:
        self.close()
        if address == "0.0.0.0":
            raise ValueError("the network has no name server")
        if self._wifi.address().startswith("127.") and not address.startswith("127."):
            raise ValueError("it cannot be reached from loopback")
        try:
            self._asker = _OwnSocket()
        except OSError:
            if not self._wifi.lenders:
                raise
            self._asker = self._wifi.lenders[-1]
        # In digits, so nothing is looked up.
        self._asker.ask(packet, socket.getaddrinfo(address, port)[0][-1])
        self._asked, self._since_ms, self._wait_ms = packet, time.ticks_ms(), _ANSWER_MS

    def _take(self, answer: bytes) -> None:
        if self._resolving:
            if address := dns.address_in(answer, self._asked):
                self._ask_time(address)
        elif len(answer) >= 48 and answer[0] & 7 == 4 and answer[24:32] == self._asked[40:]:
            if answer[0] >> 6 == 3 or not 0 < answer[1] < 16 or not any(answer[40:48]):
                raise ValueError("it does not know the time, or asks to be left alone")
            sent_ms = _unix_ms(answer[40:48])
            held_ms = sent_ms - _unix_ms(answer[32:40])
            trip_ms = time.ticks_diff(time.ticks_ms(), self._since_ms)
            self._timekeeper.set(sent_ms + min(trip_ms, max(0, trip_ms - held_ms)) // 2, "ntp")
            self._retry_ms = _FIRST_RETRY_MS
            self._rest(_REFRESH_MS, None)

    def _rest(self, wait_ms: int, problem: "str | None") -> None:
        self.close()
        self._since_ms, self._wait_ms = time.ticks_ms(), wait_ms
        self._timekeeper.ntp_problem = problem and "NTP server %s: %s" % (self._host, problem)
