"""Makes boards of the system's list of USB serial ports. Opens none: that resets some devices."""

import os
import re
import sys
from dataclasses import dataclass
from typing import Self

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from backlit_tools.paths import is_com_name

_SECOND_PORT = "backlit frames"  # its interface's name, which only Linux is sure to give
# Windows gives no maker's name, and the ESP32-S3's is Espressif.
_MICROPYTHON_IDS = {(0x2E8A, 0x0005), (0x303A, 0x4001)}
_PTYS = ("/dev/pts/", "/dev/ttys")


@dataclass(frozen=True)
class Board:
    console: ListPortInfo
    second: ListPortInfo | None = None

    @property
    def can_add_a_port(self) -> bool:
        return _is_micropython(self.console)


class PortName(str):
    """A port's name that remembers whose it is, since the board may come back under another."""

    board: Board
    is_second: bool

    @classmethod
    def of(cls, board: Board, second: bool = False, given: str | None = None) -> Self:
        """Spelled as `given`, if that is the same port."""
        info = board.second if second and board.second else board.console
        name = cls(given if given and _is_named(info, given) else info.device)
        name.board, name.is_second = board, info is board.second
        return name


def boards() -> list[Board]:
    try:
        ports = sorted(info for info in list_ports.comports() if info.vid is not None)
    except TypeError:  # pyserial, when a device goes while it reads about it
        return []
    found = []
    while ports:
        own = [ports[0], *(info for info in ports[1:] if _same_device(info, ports[0]))]
        # A two-channel USB bridge is no such pair: either channel may be a console.
        if len(own) == 2 and any(map(_is_micropython, own)):
            found.append(Board(*sorted(own, key=_interface_number)))
            ports.remove(own[1])
        else:
            found.append(Board(ports[0]))
        del ports[0]
    return found


def board_with(name: str) -> Board | None:
    for board in boards():
        if any(info and _is_named(info, name) for info in (board.console, board.second)):
            return board
    return None


def board_now(before: Board) -> Board | None:
    """The same board as the system lists it now, or None while it is off the bus."""
    same = [board for board in boards() if _same_device(board.console, before.console)]
    return min(same, key=lambda board: board.console != before.console, default=None)


def name_now(port: str) -> str | None:
    """None while the port is known to be away."""
    if not isinstance(port, PortName):
        return port
    board = board_now(port.board)
    if not board or (port.is_second and not board.second):
        return None
    return PortName.of(board, port.is_second)


def device_of(name: str) -> str:
    """What a link such as /dev/serial/by-id's leads to. Windows has no links to ports."""
    if is_com_name(name):
        return name.strip("\\/.?: ")
    return name if sys.platform == "win32" else os.path.realpath(name)


def is_pty(name: str) -> bool:
    return name.startswith(_PTYS)


def _is_named(info: ListPortInfo, name: str) -> bool:
    """Also by a link in /dev/serial, by macOS's tty. for cu., or in Windows' other spellings."""
    spellings = (each.replace("/dev/tty.", "/dev/cu.").lower() for each in (name, device_of(name)))
    return info.device.lower() in spellings


def _is_micropython(info: ListPortInfo) -> bool:
    return (
        info.interface == _SECOND_PORT
        or info.manufacturer == "MicroPython"
        or (info.vid, info.pid) in _MICROPYTHON_IDS
    )


def _same_device(one: ListPortInfo, other: ListPortInfo) -> bool:
    """Clones can share a serial number, so the socket counts too, where both name theirs."""
    if (one.vid, one.pid, one.serial_number) != (other.vid, other.pid, other.serial_number):
        return False
    if one.location and other.location:
        return one.location.partition(":")[0] == other.location.partition(":")[0]
    return bool(one.serial_number) or one == other


def _interface_number(info: ListPortInfo) -> int:
    """The console's is 0. Without numbers, as on macOS, the names are in the same order."""
    number = re.search(r":\w+\.(\d+)$", info.location or "")
    return int(number[1]) if number else 1
