"""Sets the time from an NTP server each hour, without ever waiting for the network."""

import os
import time

from micropython import const

from backlit_controller.network.dns import Query

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.network import Wifi
    from backlit_controller.protocols import Timekeeper

_NTP_PORT = const(123)
_LINK_MS = const(500)  # between two looks at the Wi-Fi link
_FIRST_RETRY_MS = const(15_000)  # it doubles at each failure
_LAST_RETRY_MS = const(900_000)
_REFRESH_MS = const(3_600_000)
_SECONDS_1900_TO_1970 = 2_208_988_800


def _unix_ms(stamp: bytes) -> int:
    seconds = (int.from_bytes(stamp[:4], "big") - _SECONDS_1900_TO_1970) % (1 << 32)  # past 2036
    return 1000 * seconds + (1000 * (stamp[4] << 8 | stamp[5]) >> 16)


class Ntp:
    def __init__(self, server: str, timekeeper: "Timekeeper", wifi: "Wifi") -> None:
        self._host, _, port = server.partition(":")
        self._port, self._timekeeper, self._wifi = int(port or _NTP_PORT), timekeeper, wifi
        self._query, self._has_asked = Query(wifi, -1), False
        self._since_ms, self._wait_ms, self._retry_ms = time.ticks_ms(), 0, _FIRST_RETRY_MS

    def tend(self, now_ms: "Ticks") -> None:
        try:
            if self._has_asked:
                if answer := self._query.take():
                    self._take(answer)
            elif time.ticks_diff(now_ms, self._since_ms) >= self._wait_ms:
                self._begin()
        except (OSError, ValueError, MemoryError) as error:
            self._rest(self._retry_ms, str(error))
            self._retry_ms = min(2 * self._retry_ms, _LAST_RETRY_MS)

    def close(self) -> None:
        self._query.close()
        self._has_asked = False

    def _begin(self) -> None:
        if not self._wifi.is_up:
            self._rest(_LINK_MS, self._wifi.problem())
        elif address := self._query.look_up(self._host):
            # Version 4, as a client. The server echoes the last eight bytes, to mark its answer.
            self._query.ask(address, self._port, b"\x23" + bytes(39) + os.urandom(8))
            self._has_asked = True

    def _take(self, answer: bytes) -> None:
        if len(answer) >= 48 and answer[0] & 7 == 4 and answer[24:32] == self._query.asked[40:]:
            if answer[0] >> 6 == 3 or not 0 < answer[1] < 16 or not any(answer[40:48]):
                raise ValueError("it does not know the time, or asks to be left alone")
            sent_ms = _unix_ms(answer[40:48])
            held_ms = sent_ms - _unix_ms(answer[32:40])
            trip_ms = time.ticks_diff(time.ticks_ms(), self._query.asked_ms)
            self._timekeeper.set(sent_ms + min(trip_ms, max(0, trip_ms - held_ms)) // 2, "ntp")
            self._retry_ms = _FIRST_RETRY_MS
            self._rest(_REFRESH_MS, None)

    def _rest(self, wait_ms: int, problem: "str | None") -> None:
        self.close()
        self._since_ms, self._wait_ms = time.ticks_ms(), wait_ms
        self._timekeeper.ntp_problem = problem and "NTP server %s: %s" % (self._host, problem)
