"""Find the zone levels whose light falls least short of what is wanted."""

import math

import numpy as np

from backlit_tools.media.dimming.model import Backlight

# What a unit of mean level costs, in half mean squared error. Without it nothing would dim.
_POWER_PRICE = 5e-6
_STRIDE_GROWTH = 1.3
_LONGEST_STRIDE = 1e4


def solve(
    wanted: np.ndarray,
    backlight: Backlight,
    start: np.ndarray,
    steps: int,
    *,
    budget: float = math.inf,
    weights: np.ndarray | float = 1.0,
    lowest: np.ndarray | float = 0.0,
    highest: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Minimise the weighted squared shortfall plus the price of power; `budget` caps the sum.

    This is accelerated projected gradient descent (FISTA) with a stride that adapts. A stride of
    1 is always stable, but a few stars pull thousands of times more weakly than a bright area.
    """
    down, across = backlight.spread(wanted.shape[1], wanted.shape[0])
    zones_per_point = start.size / wanted.size
    gather = np.ascontiguousarray(down.T) * zones_per_point
    along = np.ascontiguousarray(across.T)
    ceiling = highest * backlight.alive()
    shortfall = np.empty_like(wanted)

    def cost_and_pull(levels: np.ndarray) -> tuple[float, np.ndarray]:
        np.matmul(down, levels @ along, out=shortfall)
        np.subtract(wanted, shortfall, out=shortfall)
        np.maximum(shortfall, 0, out=shortfall)
        weighted = shortfall * weights
        error = float(np.vdot(weighted, shortfall)) * zones_per_point / 2
        return error + _POWER_PRICE * float(levels.sum()), gather @ weighted @ across - _POWER_PRICE

    levels = ahead = _within_budget(start, ceiling, budget)
    cost, pull = cost_and_pull(ahead)
    stride = 1.0
    for step in range(steps):
        while True:
            trial = _within_budget(np.maximum(ahead + stride * pull, lowest), ceiling, budget)
            move = trial - ahead
            promised = cost - np.vdot(pull, move) + np.vdot(move, move) / (2 * stride)
            if stride <= 1 or cost_and_pull(trial)[0] <= promised * 1.00001:
                break
            stride = max(1, stride / 3)
        ahead = trial + (trial - levels) * (step / (step + 3))
        levels = trial
        cost, pull = cost_and_pull(ahead)
        stride = min(stride * _STRIDE_GROWTH, _LONGEST_STRIDE)
    return levels


def _within_budget(levels: np.ndarray, highest: np.ndarray, budget: float) -> np.ndarray:
    """The nearest levels up to `highest` whose sum is within the budget: all drop by one amount."""
    capped = np.minimum(levels, highest)
    if capped.sum() <= budget:
        return capped
    # As the drop shrinks, the sum grows in straight pieces: a zone joins in when the drop passes
    # its level, and leaves when it is full.
    corners = np.concatenate((levels.ravel(), (levels - highest).ravel()), dtype=float)
    order = np.argsort(-corners)
    drops = corners[order]
    growing = np.where(order < levels.size, 1, -1).cumsum()
    sums = np.concatenate(([0], (growing[:-1] * (drops[:-1] - drops[1:])).cumsum()))
    return np.minimum(np.maximum(levels - float(np.interp(budget, sums, drops)), 0), highest)
