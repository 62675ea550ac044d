"""How zone levels become light, and how good the picture is that an LCD makes of that light."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from backlit_tools.media.dimming import sampling

CONTRAST = 1000
DEFAULT_BLUR = 0.65
EDGES = ("mirror", "dark")
_BEST_PSNR_DB = 100.0  # a perfect picture has infinite PSNR, which JSON cannot hold
_CLIP_TOLERANCE = 1e-4  # a third of the darkest sRGB step
MIN_PIXELS_PER_ZONE = 4  # a smaller picture is enlarged before it is judged


@dataclass(frozen=True)
class Backlight:
    columns: int
    rows: int
    blur: float = DEFAULT_BLUR  # the Gaussian's standard deviation, in zone pitches
    edges: str = "mirror"  # whether the walls reflect light or swallow it
    dead: tuple[tuple[int, int], ...] = ()  # (x, y) of zones that give no light

    def alive(self) -> np.ndarray:
        """1 for each zone that works, 0 for each dead one."""
        mask = np.ones((self.rows, self.columns), np.float32)
        for x, y in self.dead:
            mask[y, x] = 0
        return mask

    def spread(self, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
        """(down, across): the light on a width x height grid is down @ levels @ across.T."""
        return (
            _spread(height, self.rows, self.blur, self.edges),
            _spread(width, self.columns, self.blur, self.edges),
        )

    def light(self, levels: np.ndarray, width: int, height: int) -> np.ndarray:
        down, across = self.spread(width, height)
        return down @ levels.astype(np.float32) @ across.T


@dataclass(frozen=True)
class Quality:
    psnr_db: float
    clipped: float  # the share of pixels with a colour brighter than the light behind it
    saving: float


def through_lcd(wanted: np.ndarray, light: np.ndarray) -> np.ndarray:
    """The linear RGB that a compensating LCD shows in front of this light."""
    return np.clip(wanted, light[..., None] / CONTRAST, light[..., None])


def measure(rgb: np.ndarray, levels: np.ndarray, backlight: Backlight) -> Quality:
    """Judge zone levels against every pixel of the picture."""
    for axis, zones in enumerate((backlight.rows, backlight.columns)):
        if (repeats := math.ceil(MIN_PIXELS_PER_ZONE * zones / rgb.shape[axis])) > 1:
            rgb = rgb.repeat(repeats, axis)
    height, width = rgb.shape[:2]
    down, across = backlight.spread(width, height)
    strips = levels.astype(np.float32) @ across.T
    squared_error, clipped = 0.0, 0
    for band in sampling.bands(rgb):
        wanted, light = sampling.LINEAR[rgb[band]], down[band] @ strips
        squared_error += float(np.square(through_lcd(wanted, light) - wanted).sum(dtype=float))
        clipped += int(np.count_nonzero(sampling.brightest(wanted) > light + _CLIP_TOLERANCE))
    mean_squared_error = max(squared_error / rgb.size, 10 ** (-_BEST_PSNR_DB / 10))
    return Quality(
        psnr_db=-10 * math.log10(mean_squared_error),
        clipped=clipped / (width * height),
        saving=1 - float(levels.mean(dtype=float)),
    )


def psnr_limit_db(rgb: np.ndarray, near: np.ndarray, backlight: Backlight, budget: float) -> float:
    """A PSNR that no levels whose sum is within `budget` can beat; tight if `near` is good.

    The error is convex in the levels, so it nowhere falls below its tangent plane at `near`.
    """
    down, across = backlight.spread(rgb.shape[1], rgb.shape[0])
    wanted = sampling.LINEAR[rgb].astype(float)
    error = through_lcd(wanted, down @ near @ across.T) - wanted
    by_light = 2 * np.where(error < 0, error, error / CONTRAST).sum(axis=2) / rgb.size
    slopes = down.T @ by_light @ across
    steepest_first = np.sort(np.minimum(slopes, 0), axis=None)
    best_levels = np.clip(budget - np.arange(near.size), 0, 1)
    lowest = np.mean(error**2) + steepest_first @ best_levels - np.vdot(slopes, near)
    return -10 * math.log10(lowest) if lowest > 0 else math.inf


@lru_cache(maxsize=16)
def _spread(points: int, zones: int, blur: float, edges: str) -> np.ndarray:
    """Each zone's share of the light at evenly spaced points along one axis."""
    position = (np.arange(points) + 0.5) * zones / points
    reach = math.ceil(5 * blur) + 1
    near = position.astype(int)[:, None] + np.arange(-reach, reach + 2)
    erf = np.vectorize(math.erf, otypes=[float])
    shares = np.diff(erf((near - position[:, None]) / (max(blur, 1e-6) * math.sqrt(2)))) / 2
    shares[shares < 1e-7] = 0  # denormal numbers would slow every product
    zone = near[:, :-1]
    if edges == "dark":
        shares[(zone < 0) | (zone >= zones)] = 0
    zone = zone % (2 * zones)
    mirrored = np.minimum(zone, 2 * zones - 1 - zone)
    matrix = np.zeros((points, zones))
    np.add.at(matrix, (np.arange(points)[:, None], mirrored), shares)
    return matrix.astype(np.float32)
