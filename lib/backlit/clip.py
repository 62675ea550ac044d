"""Plays a file from `backlit clip`, holding one frame of it at a time.

The file is a header, then a record for each frame: when it ends, its pixels, and a check.
"""

import struct
import time

from micropython import const

from backlit.kernels.records import is_intact

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit.protocols import Ticks

_MAGIC = b"BLCP"
_VERSION = const(1)
_HEADER = "<4sBBHHI"  # magic, version, bytes a pixel, width, height, frames
_HEADER_BYTES = const(14)
_TIME_BYTES = const(4)
_CHECK_BYTES = const(4)


class _Slices:
    def __getitem__(self, index: slice) -> slice:
        return index


_ALL = _Slices()[:]  # writing [:] in place allocates before MicroPython 1.26


def _shape(width: int, height: int, depth: int) -> str:
    return "%d x %d %s" % (width, height, "RGB" if depth == 3 else "single-colour")


class Reel:
    """A file's frames, of whatever size they are."""

    def __init__(self, path: str) -> None:
        """Raises ValueError for a file that cannot be played."""
        self._path, self._time = path, bytearray(_TIME_BYTES)
        try:
            self._file = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise ValueError("cannot read %s (%s)" % (path, getattr(error, "strerror", error)))
        try:
            self._record = bytearray(self._read_header())
            self._pixels = memoryview(self._record)[_TIME_BYTES:-_CHECK_BYTES]
            self._load(self._count - 1)
        except BaseException:
            self.close()
            raise
        self.duration_ms = self._until_ms
        self._from_ms = self._until_ms  # the frame in memory is known to show between these
        self._position_ms = 0
        self._drawn_ms: Ticks | None = None

    def frame(self, now_ms: "Ticks") -> memoryview:
        """The pixels that are due. It starts at the first call, and repeats."""
        if self._drawn_ms is not None:
            passed_ms = time.ticks_diff(now_ms, self._drawn_ms)
            self._position_ms = (self._position_ms + passed_ms) % self.duration_ms
        self._drawn_ms = now_ms
        if not self._from_ms <= self._position_ms < self._until_ms:
            self._seek(self._position_ms)
        return self._pixels

    def close(self) -> None:
        self._file.close()

    def _read_header(self) -> int:
        """Returns the bytes of a record."""
        header = self._file.read(_HEADER_BYTES)
        if header[:4] != _MAGIC:
            raise ValueError("%s is not a clip; make one with `backlit clip`" % self._path)
        if len(header) < _HEADER_BYTES:
            raise self._damaged("it is cut short")
        _, version, self.depth, self.width, self.height, count = struct.unpack(_HEADER, header)
        if version != _VERSION:
            message = "%s is a clip of format %d, and this backlit reads %d; update backlit"
            raise ValueError(message % (self._path, version, _VERSION))
        record_bytes = _TIME_BYTES + self.width * self.height * self.depth + _CHECK_BYTES
        size, wanted = self._file.seek(0, 2), _HEADER_BYTES + count * record_bytes
        if size != wanted or not count:
            raise self._damaged("it has %d bytes, and should have %d" % (size, wanted))
        self._count = count
        self._check_shape()
        return record_bytes

    def _check_shape(self) -> None:
        """Before a frame's memory is taken."""

    def _seek(self, position_ms: int) -> None:
        """Load the first frame that ends later. Most often that is the next."""
        self._load(self._index + 1 if position_ms >= self._until_ms > 0 else 0)
        if position_ms >= self._until_ms:
            low, high = self._index + 1, self._count - 1
            while low < high:
                middle = (low + high) // 2
                if self._read(middle, self._time) > position_ms:
                    high = middle
                else:
                    low = middle + 1
            self._load(low)
        self._from_ms = position_ms

    def _load(self, index: int) -> None:
        self._until_ms = 0  # a frame that fails is never drawn
        record = self._record
        end_ms = self._read(index, record)
        if not (is_intact(record, len(record) - _CHECK_BYTES) and end_ms):
            raise self._damaged("frame %d fails its check" % index)
        self._index, self._until_ms = index, end_ms

    def _read(self, index: int, into: bytearray) -> int:
        """Read a record, or its start, and return when its frame ends."""
        self._file.seek(_HEADER_BYTES + index * len(self._record))
        if self._file.readinto(into) != len(into):
            raise self._damaged("it is cut short")
        return into[0] | into[1] << 8 | into[2] << 16 | into[3] << 24

    def _damaged(self, how: str) -> ValueError:
        return ValueError("%s is damaged: %s; copy it or make it again" % (self._path, how))


class Clip(Reel):
    def __init__(self, panel: "Panel", path: str) -> None:
        """Raises ValueError for a file that cannot be played on this panel."""
        self._panel, self._buffer = panel, panel.buffer
        super().__init__(path)

    def draw(self, now_ms: "Ticks") -> None:
        """Write every pixel. The clip starts at the first call, and repeats."""
        self._buffer[_ALL] = self.frame(now_ms)

    def _check_shape(self) -> None:
        panel, own = self._panel, (self.width, self.height, self.depth)
        wanted = panel.width, panel.height, 3 if panel.color else 1
        if own != wanted:
            message = "%s is for %s, and the panel is %s; make it again for this board"
            raise ValueError(message % (self._path, _shape(*own), _shape(*wanted)))
