"""Joins the network named in /wifi.json and keeps joining it, without ever waiting.

No message may quote that file, or an exception that could: it holds the password.
"""

import os
import time

from micropython import const

from backlit import _jsonfile

if False:  # for the type checker
    from backlit.protocols import Ticks

_PATH = "/wifi.json"
_RETRY_MS = const(15_000)  # joining and DHCP can take ten seconds
_SHAPE = '{"ssid": "...", "password": "..."}'


def secrets_in(content: object) -> "tuple[str, str] | None":
    """The SSID and the password, if a file's content has the form of a wifi.json."""
    if not isinstance(content, dict):
        return None
    given = {key.strip().lower(): value for key, value in content.items() if key[:1] not in "_/#"}
    ssid, password = given.pop("ssid", None), given.get("password", "")
    if given and "password" not in given and "format" not in given:  # it is there, but misspelt
        return None
    if given.get("format", 1) in (1, "1") and ssid and type(ssid) is str and type(password) is str:
        return ssid, password
    return None


def _read_secrets() -> "tuple[str, str] | None":
    try:
        os.stat(_PATH)
    except OSError:
        return None
    try:
        secrets = secrets_in(_jsonfile.read(_PATH))
    except ValueError:
        secrets = None
    if not secrets:
        raise ValueError("%s is not of the form %s, with both in quotes" % (_PATH, _SHAPE))
    return secrets


class Wifi:
    def __init__(self) -> None:
        """Raises ValueError, with a message for the user, if there is no way to a network."""
        try:
            import network

            self._station = network.WLAN(network.STA_IF)
        except (ImportError, AttributeError):
            raise ValueError("this board has no Wi-Fi")
        self._secrets = _read_secrets()
        if not self._secrets and not self._station.isconnected():  # boot.py may have joined
            raise ValueError("%s is missing; it should hold %s" % (_PATH, _SHAPE))
        self._station.active(True)
        self._station.config(pm=self._station.PM_NONE)  # a dozing radio delivers in bursts
        self._tried_ms: Ticks | None = None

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

    def is_up(self) -> bool:
        return self._station.isconnected()

    def name_server(self) -> str:
        return self._station.ifconfig()[3]

    def address(self) -> str:
        return self._station.ifconfig()[0]

    def packed_address(self) -> bytes:
        return bytes([int(part) for part in self.address().split(".")])

    def mac(self) -> bytes:
        return self._station.config("mac")
