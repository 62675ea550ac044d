"""The times that a following VSYNC keeps on every port."""

from micropython import const

LOST_US = const(45_000)  # over a period at 24 Hz, and well under the 100 ms that darken an APE503x
HOLD_STEP_US = const(8)
_LEAST_PERIOD_US = const(2000)  # lets 480 Hz through, whatever `hz` is


def least_period_us(hz: float, width_us: int) -> int:
    """An edge that comes sooner than this after a pulse's start has to wait for its own."""
    return max(min(int(500_000 / hz), _LEAST_PERIOD_US), width_us + 50)
