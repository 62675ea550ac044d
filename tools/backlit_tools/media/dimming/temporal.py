"""Zone levels for moving pictures: steady on noise and slow movement, immediate on a cut."""

import numpy as np

from backlit_tools.media.dimming import methods, sampling
from backlit_tools.media.dimming.model import Backlight

# Time constants. Too little light clips while too much only wastes, so levels rise faster.
_RISE_S = 0.06
_FALL_S = 0.15
_NOISE_S = 0.5
_NOISE_LEVEL = 0.08  # changes well under this are treated as noise

# A cut changes this share of the picture's light, or this much of full white, in one frame.
_CUT_SHARE = 0.3
_CUT_LEVEL = 0.08
_CUT_FLOOR = 2e-4  # keeps noise in a black picture from counting
_OUTLINE_POINTS_PER_ZONE = 6


class VideoDimmer:
    def __init__(self, backlight: Backlight, method: str = methods.DEFAULT_METHOD) -> None:
        self._backlight = backlight
        self._method = method
        self._levels = np.zeros((backlight.rows, backlight.columns), np.float32)
        self._outline: np.ndarray | None = None

    def levels(self, rgb: np.ndarray, seconds: float) -> np.ndarray:
        """The levels for the next frame, which carries the picture `seconds` further."""
        goal = methods.zone_levels(rgb, self._backlight, self._method, still=False)
        before, self._outline = self._outline, self._outline_of(rgb)
        if before is None or _is_cut(before, self._outline):
            self._levels = goal
        else:
            change = goal - self._levels
            real = np.minimum(np.abs(change) / _NOISE_LEVEL, 1) ** 2
            rate = real / np.where(change > 0, _RISE_S, _FALL_S) + (1 - real) / _NOISE_S
            self._levels = goal - change * np.exp(-seconds * rate)
        return self._levels

    def _outline_of(self, rgb: np.ndarray) -> np.ndarray:
        """The picture's highlights, blurred so that crossing a zone's border is no event."""
        columns, rows = self._backlight.columns, self._backlight.rows
        width, height = columns * _OUTLINE_POINTS_PER_ZONE, rows * _OUTLINE_POINTS_PER_ZONE
        down, across = Backlight(columns, rows).spread(width, height)
        return down.T @ sampling.peaks(rgb, width, height) @ across / _OUTLINE_POINTS_PER_ZONE**2


def _is_cut(before: np.ndarray, after: np.ndarray) -> bool:
    limit = _CUT_SHARE * float(np.maximum(before, after).mean()) + _CUT_FLOOR
    return float(np.abs(after - before).mean()) > min(limit, _CUT_LEVEL)
