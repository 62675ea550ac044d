"""The ways to choose zone levels for one picture."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backlit_tools.media.dimming import sampling, solver
from backlit_tools.media.dimming.model import MIN_PIXELS_PER_ZONE, Backlight

METHODS = ("spread", "maximum", "average", "error-correction")
DEFAULT_METHOD = "spread"
PEAK_METHODS = ("spread", "maximum")  # in video, these look only at the brightest pixels

# (points at which the light is checked, solver steps)
_STILL_EFFORT = (150_000, 300)
_VIDEO_EFFORT = (14_000, 30)
_MOST_POINTS_PER_ZONE = 48
# Just under the promised "zone maximum + 0.05", so that no rounding carries it over.
_ALLOWANCE = 0.0498
# Aim a little above the picture, since no real diffuser is exactly the model's.
_HEADROOM_GAIN = 1.02
_HEADROOM_LEVEL = 0.002
# How fast a pixel stops counting as it falls below the brightest one near it.
_CROWD_EXPONENT = 6
# In video, a zone keeps this share of what its dimmest neighbour needs, and may rise above its own
# need by this many times the light that stands out near it.
_EVEN_SHARE = 0.98
_CONTRAST_REACH = 16


def zone_levels(
    rgb: np.ndarray, backlight: Backlight, method: str = DEFAULT_METHOD, *, still: bool = True
) -> np.ndarray:
    """Linear levels, rows x columns. A still picture gets a finer and longer search."""
    points, steps = _STILL_EFFORT if still else _VIDEO_EFFORT
    columns, rows = backlight.columns, backlight.rows
    per_zone = max(2, min(_MOST_POINTS_PER_ZONE, math.isqrt(points // (columns * rows))))
    # No finer than the pixels, unless the picture is hardly finer than the zones.
    width = min(columns * per_zone, max(rgb.shape[1], columns * MIN_PIXELS_PER_ZONE))
    height = min(rows * per_zone, max(rgb.shape[0], rows * MIN_PIXELS_PER_ZONE))
    if method == "spread":
        peaks = sampling.peaks(rgb, width, height)
        wanted = _with_headroom(peaks)
        start = _with_headroom(sampling.peaks(rgb, columns, rows))
        weights = _crowding(rgb, peaks) if still else 1.0
        budget = _budget(rgb, backlight, still)
        lowest, highest = (0.0, 1.0) if still else _bounds(start, backlight)
        return solver.solve(
            wanted, backlight, start, steps,
            budget=budget, weights=weights, lowest=lowest, highest=highest,
        )  # fmt: skip
    levels = _classic(rgb, columns, rows, method)
    if not backlight.dead:
        return levels
    # Only ever raise the others, until they give the light that a whole panel would have given.
    wanted = backlight.light(levels, width, height)
    return solver.solve(wanted, backlight, levels, steps, lowest=levels)


def at_strength(levels: np.ndarray, backlight: Backlight, strength: float) -> np.ndarray:
    """Mix levels with full, even light.

    Light adds, so this is the same mix at every pixel: behind an LCD that does not compensate,
    none keeps less than 1 - strength of its brightness. A power of the levels would leave black
    zones off at any strength, and magnify their noise.
    """
    return levels + (1 - strength) * (backlight.alive() - levels)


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


def _with_headroom(light: np.ndarray) -> np.ndarray:
    return np.minimum(light * _HEADROOM_GAIN + np.minimum(light, _HEADROOM_LEVEL), 1)


def _bounds(start: np.ndarray, backlight: Backlight) -> tuple[np.ndarray, np.ndarray]:
    """Keep even areas even. A short search would leave blotches there, which flicker in video."""
    mode: Any = "constant" if backlight.edges == "dark" else "edge"
    padded = np.pad(start * backlight.alive(), 1, mode)
    dimmest_near = sliding_window_view(padded, (3, 3)).min(axis=(2, 3))
    standing_out = backlight.light(start - dimmest_near, backlight.columns, backlight.rows)
    return dimmest_near * _EVEN_SHARE, np.minimum(start + _CONTRAST_REACH * standing_out, 1)


def _crowding(rgb: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """How many of each point's subpixels would clip along with its peak, as a share of 1."""
    height, width = peaks.shape
    table = sampling.LINEAR**_CROWD_EXPONENT
    total = sum(sampling.means(rgb[..., colour], width, height, table) for colour in range(3))
    share = total / (3 * np.maximum(peaks**_CROWD_EXPONENT, table[1]))
    pixels = sampling.pixel_counts(rgb, width, height)
    return (share * pixels / pixels.max()).astype(np.float32)


def _budget(rgb: np.ndarray, backlight: Backlight, still: bool) -> float:
    """The highest sum of levels allowed."""
    # For a still, hold to the budget whichever zone a pixel on a border is counted to.
    splits = (0.0, 0.5, 0.9999) if still else (0.5,)
    maxima = (sampling.peaks(rgb, backlight.columns, backlight.rows, split) for split in splits)
    return min(float(np.minimum(maximum + _ALLOWANCE, 1).sum()) for maximum in maxima)
