"""What every kind of capture file gives: the moments at which its channels change."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

MOST_BYTES = 2_000_000_000  # of a file, and of a .sr once unzipped


class Changes(NamedTuple):
    """A stretch of a capture. Each level lasts until the next time; some may not change."""

    times_ns: np.ndarray
    levels: np.ndarray  # a row of 0s and 1s for each channel


class Capture(Protocol):
    names: list[str]
    sample_ns: float | None  # if the file says
    size_bytes: int

    def read(self, channels: Sequence[int], advance: Callable[[int], object]) -> Iterator[Changes]:
        """Only these channels, a few megabytes at a time. `advance` is told the bytes read."""


def changing(levels: np.ndarray) -> np.ndarray:
    """Which columns are worth keeping: the first, the last, and those that differ."""
    keep = np.zeros(levels.shape[1], bool)
    for row in levels:
        keep[1:] |= row[1:] != row[:-1]
    keep[0] = keep[-1] = True
    return np.flatnonzero(keep)


def edges(line: np.ndarray) -> np.ndarray:
    """The index of each new level."""
    return np.flatnonzero(line[1:] != line[:-1]) + 1


def seconds(time_ns: float) -> str:
    return f"{time_ns / 1e9:.7f} s"


def rate(hz: float) -> str:
    return f"{hz / 1e6:.3g} MHz" if hz >= 999_500 else f"{hz / 1e3:.3g} kHz"
