"""Stands in for `network` and `socket` on a plain Pico, so that network inputs can start."""

import io
import sys

STA_IF = AF_INET = SOCK_DGRAM = 0


class WLAN:
    PM_NONE = 0

    def __init__(self, interface: int) -> None:
        pass

    def isconnected(self, *_: object, **settings: object) -> bool:
        return True

    active = config = isconnected

    def ifconfig(self) -> "tuple[str]":
        return ("127.0.0.1",)


class socket(io.IOBase):
    def __init__(self, family: int, kind: int) -> None:
        pass

    def ioctl(self, *_: object) -> int:
        return 0

    setblocking = bind = close = ioctl  # type: ignore[assignment]


def getaddrinfo(host: str, port: int) -> "list[tuple[int]]":
    return [(port,)]


sys.modules["network"] = sys.modules["socket"] = sys.modules[__name__]
