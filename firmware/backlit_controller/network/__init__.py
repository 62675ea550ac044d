"""The one network. It joins that of /wifi.json and keeps joining it, without ever waiting.

No message may quote that file, or an exception that could: it holds the password.
"""

import time

from micropython import const

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Asker, Section

_RETRY_MS = const(15_000)  # joining and DHCP can take ten seconds
_REFUSED_MS = const(3000)  # a radio may report a failure, and then get in after all

# Why the link is down, from the vaguest cause to the surest.
_CAUSES = (
    "",
    ": no such network is in range on 2.4 GHz",
    ": the network refuses the board; check the password",
    ": the board lacks the network's kind of security",
    ": the password is wrong",
    ": the router gave no address",
)
_UNKNOWN = const(0)
NOT_FOUND = const(1)
NOT_LET_IN = const(2)
_SECURITY = const(3)
_PASSWORD = const(4)
_NO_ADDRESS = const(5)
# By `WLAN.status()`: a Pico W's four, and then an ESP32's.
_CAUSE_OF = {
    -3: _PASSWORD, -2: NOT_FOUND, -1: NOT_LET_IN, 2: _NO_ADDRESS,
    201: NOT_FOUND, 202: _PASSWORD, 210: _SECURITY, 211: _SECURITY, 212: NOT_FOUND,
}  # fmt: skip


class Wifi:
    def __init__(self, config: "Section") -> None:
        """Raises ValueError, with a message for the user, if there is no way to a network."""
        from backlit_controller.network import radio  # here, so that it can be unloaded

        self._hints = [""] * len(_CAUSES)
        self._station, self._secrets, self._ways = radio.start(self._hints, config)
        self._way = self._best_way = 0  # the one being tried, and the last that worked
        self._causes = bytearray(len(self._ways))  # why each failed last
        self._tried_ms: Ticks | None = None
        self.is_up = False
        # The network inputs' sockets. A Pico W has only three, so whoever finds none borrows one.
        self.lenders: Sequence[Asker] = ()
        self.tend(time.ticks_ms())

    def tend(self, now_ms: "Ticks") -> None:
        causes, way = self._causes, self._way
        self.is_up = self._station.isconnected()
        if self.is_up:
            causes[0] = causes[-1] = _UNKNOWN
            self._tried_ms, self._best_way = None, way
        else:
            causes[way] = _CAUSE_OF.get(self._station.status(), causes[way])
            self._try_if_due(now_ms)

    def report(self, status: "Section") -> None:
        if self.is_up:
            status["address"] = self.address()
        else:
            status["problem"] = "; ".join(filter(None, (status["problem"], self.problem())))

    def _try_if_due(self, now_ms: "Ticks") -> None:
        if self._tried_ms is None:
            self._try()
            return
        following = (self._way + 1) % len(self._ways)
        gives_way = following != self._best_way and self._station.status() < 0
        if time.ticks_diff(now_ms, self._tried_ms) >= (_REFUSED_MS if gives_way else _RETRY_MS):
            # Given a wrong password, either radio may only go on trying.
            unexplained = NOT_LET_IN if self._secrets else _UNKNOWN
            self._causes[self._way] = _CAUSE_OF.get(self._station.status(), unexplained)
            self._way = following
            self._try()

    def problem(self) -> str:
        """Why the link was down at the last look."""
        cause = max(self._causes[0], self._causes[-1])
        return "Wi-Fi is not connected" + _CAUSES[cause] + self._hints[cause]

    def _try(self) -> None:
        self._tried_ms = time.ticks_ms()
        if self._secrets:
            try:
                self._station.disconnect()  # ESP32 refuses to connect while it is still trying
                self._station.connect(self._secrets[0], self._secrets[1], **self._ways[self._way])
            except (OSError, RuntimeError, ValueError):
                pass  # the next try may fare better

    def name_server(self) -> str:
        return self._station.ifconfig()[3]

    def address(self) -> str:
        return self._station.ifconfig()[0]

    def packed_address(self) -> bytes:
        return bytes([int(part) for part in self.address().split(".")])

    def mac(self) -> bytes:
        return self._station.config("mac")
