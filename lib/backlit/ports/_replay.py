"""Hands the REPL bytes that were meant for it. Imported only when the console closes."""

import io


class Replay(io.IOBase):
    """Unlike BytesIO it never ends, which `dupterm` would announce on the console."""

    def __init__(self, data: bytes) -> None:
        self._data = io.BytesIO(data)

    def readinto(self, buffer: bytearray) -> "int | None":
        return self._data.readinto(buffer) or None
