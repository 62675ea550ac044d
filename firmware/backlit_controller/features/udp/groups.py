"""Keeps E1.31's socket in the multicast groups of its universes."""

import socket

if False:  # for the type checker
    from typing import Any

    from backlit_controller.network import Wifi
    from backlit_controller.status import Status

_MOST_FOR_SYNC = 4  # senders name these, so there is a limit to how many are joined


class Groups:
    def __init__(self, listener: "Any", wifi: "Wifi", status: "Status") -> None:
        self._listener, self._wifi, self._status = listener, wifi, status
        self._joined: set[int] = set()  # universes asked for since the link came up
        self._sync_universe = 0  # the last that was looked at
        self._joined_on: object = None  # the socket, while the link stays up

    def tick(self) -> None:
        parser = self._listener.parser
        if not self._wifi.is_up:
            self._joined_on = None  # a network stack may forget them with its link
            return
        if self._joined_on is not self._listener.udp:
            self._join_all()
        if parser.sync_universe != self._sync_universe:
            self._sync_universe = parser.sync_universe
            if self._sync_universe and len(self._joined) < len(parser.universes) + _MOST_FOR_SYNC:
                self._join(self._sync_universe)

    def _join_all(self) -> None:
        self._joined_on, self._sync_universe = self._listener.udp, 0
        self._joined.clear()
        for universe in self._listener.parser.universes:
            self._join(universe)

    def _join(self, universe: int) -> None:
        if universe in self._joined:
            return
        self._joined.add(universe)
        request = bytes((239, 255, universe >> 8, universe & 255)) + self._wifi.packed_address()
        try:
            self._listener.udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        except OSError:
            self._status.problems["udp"] = (
                "no room for more multicast groups: send E1.31 by unicast"
            )
