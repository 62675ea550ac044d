"""The `network` module of the virtual board: a station on loopback, joined from the start."""

if False:  # for the type checker
    from typing import Any

STA_IF, AP_IF = 0, 1
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = 0, 1, 3

_in_range = True
_joined = True
_name = "virtual"
_asked = False  # to join, by the firmware


def reset() -> None:
    global _in_range, _joined, _asked
    _in_range, _joined, _asked = True, True, False


def drop() -> None:
    """The access point goes away."""
    global _in_range, _joined
    _in_range = _joined = False


def restore() -> None:
    """It comes back. Firmware that has called `connect` must do so again, as the worst case."""
    global _in_range, _joined
    _in_range, _joined = True, not _asked


def hostname(name: "str | None" = None) -> str:
    global _name
    _name = name or _name
    return _name


class WLAN:
    PM_NONE = IF_STA = 0

    def __init__(self, interface: int = STA_IF) -> None:
        pass

    def active(self, on: "bool | None" = None) -> bool:
        return True

    def connect(self, ssid: "str | None" = None, key: "str | None" = None) -> None:
        global _joined, _asked
        _joined, _asked = _in_range, True

    def disconnect(self) -> None:
        global _joined
        _joined = False

    def isconnected(self) -> bool:
        return _joined

    def status(self, name: "str | None" = None) -> int:
        return -50 if name == "rssi" else STAT_GOT_IP if _joined else STAT_IDLE

    def ifconfig(self) -> "tuple[str, str, str, str]":
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "0.0.0.0")  # it has no name server

    def config(self, name: "str | None" = None, **settings: "Any") -> "bytes | None":
        return b"\x02\0\0\0\0\x01" if name == "mac" else None
