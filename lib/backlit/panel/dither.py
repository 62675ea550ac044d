"""Decides how finely 8-bit codes may be dithered, from the rate at which frames really come."""

from time import ticks_diff, ticks_us

from micropython import const

from backlit.kernels.dither import coarsen

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Sync

WHOLE_CODE = const(256)
_FINEST = const(16)
# A dim LED's pattern has to repeat at about 50 Hz. The gap keeps the choice from wavering.
_FINER_UP_TO_US = const(20_500)
_COARSER_FROM_US = const(23_000)
_SLOW_US = const(20_000)
_STILL_US = const(500_000)


class Dither:
    def __init__(self, vsync: "Sync | None") -> None:
        self.grain = WHOLE_CODE  # the least fraction of a code, in 256ths
        hz = vsync and vsync.hz()
        self._least_us = int(1_000_000 / hz) if hz else 1
        self._last_us: Any = None
        self._mean_us, self._took_us = _SLOW_US, 0

    def follow(self) -> bool:
        """Call at each frame. True if `grain` has changed."""
        self._time_frame()
        before = grain = self.grain
        while grain < WHOLE_CODE and self._mean_us * WHOLE_CODE > _COARSER_FROM_US * grain:
            grain <<= 1
        while grain > _FINEST and self._mean_us * 2 * WHOLE_CODE <= _FINER_UP_TO_US * grain:
            grain >>= 1
        self.grain = grain
        return grain != before

    def coarsen(self, codes: bytearray, count: int) -> None:
        """Round codes, in 256ths, to what may be dithered now."""
        coarsen(codes, count, self.grain)

    def _time_frame(self) -> None:
        last_us, self._last_us = self._last_us, ticks_us()
        if last_us is None:
            return
        took_us = max(abs(ticks_diff(self._last_us, last_us)), self._least_us)
        # One late frame must not change the picture, but two are the new pace.
        lasting_us = took_us if took_us > _STILL_US else min(took_us, self._took_us)
        mean_us, self._took_us = self._mean_us, took_us
        if lasting_us > 2 * mean_us:
            self._mean_us = min(lasting_us, _SLOW_US)
        else:
            self._mean_us = min(mean_us + (min(took_us - mean_us, mean_us) + 8 >> 4), _SLOW_US)
