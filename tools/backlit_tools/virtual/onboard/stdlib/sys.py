"""What differs in a board's `sys` module. Standard input is the serial port."""

import sys as _sys

from .. import link as _link
from ..stream import SerialStream as _SerialStream


class _Stdin(_SerialStream):
    """Gives text, in which a board turns each CR into LF."""

    def __init__(self) -> None:
        self.buffer = _SerialStream(256, timeout_ms=-1)

    def any(self) -> int:
        return self.buffer.any()

    def read(self, count: int = -1) -> str:
        return (self.buffer.read(count) or b"").decode().replace("\r", "\n")

    def readline(self) -> str:
        line = b""
        while line[-1:] not in (b"\r", b"\n"):
            line += self.buffer.read(1)
        return line[:-1].decode() + "\n"


platform = _link.mcu.port
maxsize = (1 << 31) - 1
path = _sys.path
ps1, ps2 = ">>> ", "... "
stdin = _Stdin()
