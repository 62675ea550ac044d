"""Bright heads on a looping path, and the tails that they leave to fade."""

from array import array

from micropython import const

from backlit.effects import Pattern
from backlit.kernels.effects import sine
from backlit.kernels.marks import glow, wane

_STEP_MS = const(8)
_LOSS = const(2)  # levels in a step
_TAIL_STEPS = const(256 // _LOSS)


class Comet(Pattern):
    palette = "sunset"

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height)
        self.hues = self.levels  # the brighter, the further along the palette
        self._comets = min(1 + min(width, height) // 16, 3)
        radius = min(260 + 6 * min(width, height) + 4 * max(width, height), 4096)
        self._head = array("I", (0, 0, radius, 0))  # as `glow` takes it
        self._step = -_TAIL_STEPS

    def paint(self, ms: int) -> None:
        now = ms // _STEP_MS
        due = min((now - self._step) % (0x1000000 // _STEP_MS), _TAIL_STEPS)
        self._step = now
        wane(self.levels, due * _LOSS, len(self.levels))
        while due:
            due -= 1
            self._head[3] = due * _LOSS
            self._mark_all((now - due) * _STEP_MS)

    def _mark_all(self, ms: int) -> None:
        for comet in range(self._comets):
            self._mark(ms + 7000 * comet)

    def _mark(self, ms: int) -> None:
        self._head[0] = (4096 + (sine(17 * ms) * 15 >> 4)) * (self.width - 1) >> 5
        self._head[1] = (4096 + (sine(23 * ms + 9000) * 15 >> 4)) * (self.height - 1) >> 5
        glow(self.levels, self.width, self.height, self._head)
