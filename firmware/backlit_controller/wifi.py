"""Joins the network named in /wifi.json and keeps joining it, without ever waiting.

No message may quote that file, or an exception that could: it holds the password.
"""

import json
import time

from micropython import const

if False:  # for the type checker
    from typing import Any

_PATH = "/wifi.json"
_MAX_FILE_BYTES = const(1024)
_RETRY_MS = const(15_000)  # joining and DHCP can take ten seconds
_SHAPE = '{"format": 1, "ssid": "...", "password": "..."}'


def _read_secrets() -> "tuple[str, str] | None":
    try:
        with open(_PATH, "rb") as file:
            data = file.read(_MAX_FILE_BYTES)
    except OSError:
        return None
    try:
        secrets = json.loads(data[3:] if data.startswith(b"\xef\xbb\xbf") else data)
        ssid, password = secrets["ssid"], secrets.get("password", "")
        if secrets["format"] == 1 and ssid and type(ssid) is str and type(password) is str:
            return ssid, password
    except (ValueError, KeyError, TypeError):
        pass
    raise ValueError("%s is not of the form %s" % (_PATH, _SHAPE))


class Wifi:
    def __init__(self) -> None:
        """Raises ValueError, with a message for the user, if there is no way to a network."""
        try:
            import network

            self._station: Any = network.WLAN(network.STA_IF)
        except (ImportError, AttributeError):
            raise ValueError("this board has no Wi-Fi")
        self._secrets = _read_secrets()
        if not self._secrets and not self._station.isconnected():  # boot.py may have joined
            raise ValueError("%s is missing; it should hold %s" % (_PATH, _SHAPE))
        self._station.active(True)
        self._station.config(pm=self._station.PM_NONE)  # a dozing radio delivers in bursts
        self._tried_ms: Any = None

    def keep_up(self) -> bool:
        """Whether the link is up. If it is not, and a try is due, starts one."""
        station, now_ms = self._station, time.ticks_ms()
        if station.isconnected():
            self._tried_ms = None
            return True
        if self._tried_ms is None or time.ticks_diff(now_ms, self._tried_ms) >= _RETRY_MS:
            self._tried_ms = now_ms
            if self._secrets:
                try:
                    station.disconnect()  # ESP32 refuses to connect while it is still trying
                    station.connect(*self._secrets)
                except (OSError, RuntimeError, ValueError):
                    pass  # the next try may fare better
        return False

    def address(self) -> str:
        return self._station.ifconfig()[0]

    def packed_address(self) -> bytes:
        return bytes([int(part) for part in self.address().split(".")])

    def mac(self) -> bytes:
        return self._station.config("mac")
