"""Reads a file from `backlit font`, holding its index and one page of glyphs.

docs/reference/fonts.md describes the format.
"""

import struct
from array import array

from micropython import const

from backlit.checks import refuse
from backlit.kernels.records import is_intact

if False:  # for the type checker
    from typing import Any

MAGIC = b"BLFT"
VERSION = const(1)
HEADER = "<4sBBH"  # magic, version, height, pages
PAGE_BYTES = const(512)
CHECK_BYTES = const(4)
MOST_ROWS = const(64)
MOST_PAGES = const(2048)
_HEADER_WORDS = const(2)
_NO_GLYPHS = b"\0\0"


class FontFile:
    def __init__(self, path: str) -> None:
        if not isinstance(path, str):
            refuse("font", path, 'a file\'s name, such as "a.font"')
        try:
            stream = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise ValueError("cannot read %s (%s)" % (path, getattr(error, "strerror", error)))
        self._start(path, stream)

    def _start(self, path: str, stream: "Any") -> None:
        self._path, self._file, self._buffer = path, stream, bytearray(PAGE_BYTES)
        self.page: bytes | bytearray = _NO_GLYPHS
        try:
            self._read_index()
        except BaseException:
            self.close()
            raise

    def turn_to(self, code: int) -> None:
        """Make `page` the one that has this letter, if any has."""
        index, low, high = self._index, 0, self.pages - 1
        while low < high:
            middle = low + high + 1 >> 1
            if index[_HEADER_WORDS + middle] <= code:
                low = middle
            else:
                high = middle - 1
        self.read_page(low)

    def read_page(self, number: int) -> None:
        self.page = _NO_GLYPHS  # a kernel sees no bytes until they have passed
        page = self._buffer
        self._file.seek(4 * len(self._index) + number * PAGE_BYTES)
        if not (
            self._file.readinto(page) == PAGE_BYTES
            and is_intact(page, PAGE_BYTES - CHECK_BYTES)
            and 2 + page[0] * (5 + page[1] * (self.height + 7 >> 3)) <= PAGE_BYTES - CHECK_BYTES
        ):
            raise self._damaged("page %d fails its check" % number)
        self.page = page

    def close(self) -> None:
        self._file.close()

    def _read_index(self) -> None:
        header = self._file.read(4 * _HEADER_WORDS)
        if header[:4] != MAGIC[: len(header)]:
            message = "%s is not a font for a board; make one with `backlit font`"
            raise ValueError(message % self._path)
        if len(header) < 4 * _HEADER_WORDS:
            raise self._damaged("it is cut short" if header else "it is empty")
        _, version, self.height, self.pages = struct.unpack(HEADER, header)
        if version > VERSION:
            message = "%s is a font of format %d, and this backlit reads %d; update backlit"
            raise ValueError(message % (self._path, version, VERSION))
        if not (version and 0 < self.height <= MOST_ROWS and 0 < self.pages <= MOST_PAGES):
            raise self._damaged("its header makes no sense")
        checked_bytes = 4 * (_HEADER_WORDS + self.pages)
        size, wanted = self._file.seek(0, 2), checked_bytes + CHECK_BYTES + self.pages * PAGE_BYTES
        if size != wanted:
            raise self._damaged("it has %d bytes, and should have %d" % (size, wanted))
        self._file.seek(0)
        self._index = array("I", self._file.read(checked_bytes + CHECK_BYTES))
        if not is_intact(self._index, checked_bytes):
            raise self._damaged("its index fails its check")

    def _damaged(self, how: str) -> ValueError:
        return ValueError("%s is damaged: %s; copy it or make it again" % (self._path, how))
