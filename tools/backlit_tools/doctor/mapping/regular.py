"""Every wiring that `serpentine`, `tile`, `rotate` and the flips can describe."""

import functools
import itertools

import numpy as np

from backlit_tools import compat
from backlit_tools.boards import Config

# All eight ways to mount a panel, the plainest first.
_MOUNTINGS: tuple[Config, ...] = (
    {}, {"rotate": 180}, {"flip_x": True}, {"flip_y": True}, {"rotate": 90}, {"rotate": 270},
    {"rotate": 90, "flip_y": True}, {"rotate": 90, "flip_x": True},
)  # fmt: skip


class Rivals:
    """The wirings of one size, judged by where some LEDs were seen: their pixels, by LED."""

    def __init__(self, width: int, height: int, seen: dict[int, int]) -> None:
        self._wirings, self._pixels = _all(width, height)
        self._leds = list(seen)
        self._misses = self._pixels[:, self._leds] != np.array(list(seen.values()))
        self._counts = self._misses.sum(axis=1)

    def best(self) -> Config | None:
        """The plainest that agrees with every sighting."""
        return self._wirings[self._counts.argmin()] if self._counts.min() == 0 else None

    def suspects(self) -> list[int]:
        """The LEDs whose sighting alone keeps some wiring from fitting."""
        blamed = self._misses[self._counts == 1].any(axis=0)
        return list(itertools.compress(self._leds, blamed))

    def telling_led(self, asked: list[int]) -> int | None:
        """The one to look at next. None once no single slip could have picked the wrong wiring."""
        # Those with one miss are still in the race, but count for less than those with none.
        fitting, alive = (_variety(self._pixels[self._counts <= most]) for most in (0, 1))
        worth = fitting * len(self._wirings) + alive
        worth[asked] = 0
        return int(worth.argmax()) if worth.any() else None


def _variety(pixels: np.ndarray) -> np.ndarray:
    """For each LED, how many places these wirings give it beyond the first."""
    return np.count_nonzero(np.diff(np.sort(pixels, axis=0), axis=0), axis=0)


@functools.lru_cache(maxsize=1)
def _all(width: int, height: int) -> tuple[list[Config], np.ndarray]:
    """Each different wiring under its plainest description, and each of its LEDs' pixels."""
    compat.install()
    from backlit.panel.layout import sources

    @functools.cache
    def pixels(columns: int, rows: int, **wiring: object) -> np.ndarray:
        return np.array(sources(columns * rows, columns, rows, **wiring), np.uint16)

    described = []
    for mounting in _MOUNTINGS:
        size = (height, width) if mounting.get("rotate") in (90, 270) else (width, height)
        for tile, winds in itertools.product(
            itertools.product(*map(_divisors, size)), (False, True)
        ):
            pattern = ({"serpentine": True} if winds else {}) | (
                {"tile": tile} if tile != size else {}
            )
            table = pixels(width, height, **mounting)[pixels(*size, **pattern)]
            described.append((pattern | mounting, table))
    found: dict[bytes, tuple[Config, np.ndarray]] = {}
    for wiring, table in sorted(described, key=lambda each: ("tile" in each[0], len(each[0]))):
        found.setdefault(table.tobytes(), (wiring, table))
    return [wiring for wiring, _ in found.values()], np.array([each for _, each in found.values()])


def _divisors(number: int) -> list[int]:
    return [each for each in range(number, 0, -1) if number % each == 0]
