"""What VCD and CSV share: reading whole lines in large pieces, and stated sample rates."""

import re
from collections.abc import Callable, Iterator
from typing import TextIO

from backlit_tools.errors import BadInput

_PIECE_CHARS = 1 << 20
_RATE = re.compile(r"(\d+(?:[.,]\d+)?)\s*([kMG]?)(?:Hz)?", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def sample_ns(text: str) -> float | None:
    """From a rate such as "24 MHz"."""
    found = _RATE.match(text.strip())
    hz = float(found[1].replace(",", ".")) * _PREFIXES[found[2].lower()] if found else 0
    return 1e9 / hz if hz else None


class Text:
    def __init__(self, file: TextIO, size_bytes: int) -> None:
        self._file, self.size_bytes = file, size_bytes
        self.head = self._piece()

    def _piece(self) -> str:
        piece = self._file.read(_PIECE_CHARS)
        rest = self._file.readline(_PIECE_CHARS)
        if len(rest) == _PIECE_CHARS:
            raise BadInput("it is not a .sr, VCD or CSV file: a line has over a million letters")
        return piece + rest

    def pieces(self, start: int, advance: Callable[[int], object]) -> Iterator[bytes]:
        """From that place in `head` on. Only the last piece can end in the middle of a line."""
        piece, done_bytes = self.head[start:] or self._piece(), 0
        while piece:
            yield piece.encode()
            advance(self._file.buffer.tell() - done_bytes)
            done_bytes = self._file.buffer.tell()
            piece = self._piece()
