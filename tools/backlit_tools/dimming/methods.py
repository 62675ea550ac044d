"""The ways to choose zone levels for one picture."""

import math

import numpy as np

from backlit_tools.dimming import sampling
from backlit_tools.dimming.model import Backlight

METHODS = ("spread", "maximum", "average", "error-correction")
DEFAULT_METHOD = "spread"

# (points at which the light is checked, solver steps)
_STILL_EFFORT = (200_000, 500)
_VIDEO_EFFORT = (14_000, 40)
# Just under the promised "zone maximum + 0.05", so that no rounding carries it over.
_ALLOWANCE = 0.049
# Aim a little above the picture, since no real diffuser is exactly the model's.
_HEADROOM_GAIN = 1.02
_HEADROOM_LEVEL = 0.002
# What a unit of mean level costs, in half mean squared error. Without it nothing would dim.
_POWER_PRICE = 5e-5


def zone_levels(
    rgb: np.ndarray, backlight: Backlight, method: str = DEFAULT_METHOD, *, still: bool = True
) -> np.ndarray:
    """Linear levels, rows x columns. A still picture gets a finer and longer search."""
    points, steps = _STILL_EFFORT if still else _VIDEO_EFFORT
    columns, rows = backlight.columns, backlight.rows
    per_zone = max(2, min(48, math.isqrt(points // (columns * rows))))
    width, height = columns * per_zone, rows * per_zone
    if method == "spread":
        peaks = sampling.peaks(rgb, width, height)
        wanted = np.minimum(peaks * _HEADROOM_GAIN + np.minimum(peaks, _HEADROOM_LEVEL), 1)
        start = wanted.reshape(rows, per_zone, columns, per_zone).max(axis=1).max(axis=2)
        return _solve(wanted, backlight, start, _budget(rgb, backlight, still), steps)
    levels = _classic(rgb, columns, rows, method)
    if not backlight.dead:
        return levels
    # Only ever raise the others, until they give the light that a whole panel would have given.
    wanted = backlight.light(levels, width, height)
    return _solve(wanted, backlight, levels, math.inf, steps, lowest=levels)


def _classic(rgb: np.ndarray, columns: int, rows: int, method: str) -> np.ndarray:
    if method == "maximum":
        return sampling.peaks(rgb, columns, rows)
    mean = sampling.means(sampling.brightest(rgb), columns, rows).astype(np.float32)
    if method == "average":
        return np.minimum(mean, 1)
    if method == "error-correction":
        gap = sampling.peaks(rgb, columns, rows) - mean
        return np.clip(mean + (gap + gap * gap) / 2, 0, 1)
    raise ValueError(f"method is {method!r}; allowed: {', '.join(METHODS)}")


def _budget(rgb: np.ndarray, backlight: Backlight, still: bool) -> float:
    """The highest sum of levels allowed."""
    # For a still, hold to the budget whichever zone a pixel on a border is counted to.
    splits = (0.0, 0.5, 0.9999) if still else (0.5,)
    maxima = (sampling.peaks(rgb, backlight.columns, backlight.rows, split) for split in splits)
    return min(float(np.minimum(maximum + _ALLOWANCE, 1).sum()) for maximum in maxima)


def _solve(
    wanted: np.ndarray,
    backlight: Backlight,
    start: np.ndarray,
    budget: float,
    steps: int,
    lowest: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Minimise the squared shortfall of light plus the price of power, within the budget.

    This is accelerated projected gradient descent (FISTA). The spread of light never amplifies,
    so a step of one zone's mean shortfall is always stable.
    """
    down, across = backlight.spread(wanted.shape[1], wanted.shape[0])
    gather = np.ascontiguousarray(down.T) * (start.size / wanted.size)
    along = np.ascontiguousarray(across.T)
    alive = backlight.alive()
    levels = ahead = start * alive
    shortfall = np.empty_like(wanted)
    for step in range(steps):
        np.matmul(down, ahead @ along, out=shortfall)
        np.subtract(wanted, shortfall, out=shortfall)
        np.maximum(shortfall, 0, out=shortfall)
        moved = ahead + (gather @ shortfall @ across - _POWER_PRICE)
        previous, levels = levels, _within_budget(np.maximum(moved, lowest) * alive, budget)
        ahead = levels + (levels - previous) * (step / (step + 3))
    return levels


def _within_budget(levels: np.ndarray, budget: float) -> np.ndarray:
    """The nearest levels of at most 1 whose sum is within the budget: all drop by one amount."""
    capped = np.minimum(levels, 1)
    if capped.sum() <= budget:
        return capped
    # As the drop shrinks, the sum grows in straight pieces: a zone joins in when the drop passes
    # its level, and leaves when it is full.
    corners = np.concatenate((levels.ravel(), levels.ravel() - 1), dtype=float)
    order = np.argsort(-corners)
    drops = corners[order]
    growing = np.where(order < levels.size, 1, -1).cumsum()
    sums = np.concatenate(([0], (growing[:-1] * (drops[:-1] - drops[1:])).cumsum()))
    return np.minimum(np.maximum(levels - float(np.interp(budget, sums, drops)), 0), 1)
