"""A list that grows in a temporary file, so that a long capture needs no more memory."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
_BATCH = 64


class Spool(Generic[T]):
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._latest: list[T] = []
        self._batches = 0

    def __len__(self) -> int:
        return self._batches * _BATCH + len(self._latest)

    def append(self, item: T) -> None:
        self._latest.append(item)
        if len(self._latest) == _BATCH:
            self._file.seek(0, os.SEEK_END)
            pickle.dump(self._latest, self._file)
            self._latest, self._batches = [], self._batches + 1

    def __iter__(self) -> Iterator[T]:
        place = 0
        for _ in range(self._batches):
            self._file.seek(place)
            batch = pickle.load(self._file)
            place = self._file.tell()
            yield from batch
        yield from self._latest
