"""Turns `max_ma` into a budget of light, in whole numbers, since every float would allocate."""

from micropython import const

from backlit.checks import refuse

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips import ChipSettings
    from backlit.panel import PanelSettings

ONE = const(65536)  # full light, in the gamma curve and in every scale
_MOST_UNITS = const(8192)  # in a full panel, so that its demand stays a small int


class Limit:
    """A frame's demand is the sum of its light, each channel's times its weight in 256ths.

    Raises ValueError if the panel's `max_ma` cannot be kept with chips so set. `stuck_ma` is taken
    off it, for light that frames cannot change.
    """

    def __init__(
        self, panel: "PanelSettings", chips: "Sequence[ChipSettings]", stuck_ma: float = 0
    ) -> None:
        self.weights = [[256] * panel.depth for _ in chips]  # by chip, then by colour
        self.unit_ma: float | None = None  # what a demand of ONE draws
        self.rounding_ma = 0.0  # what a limit that binds keeps in reserve
        self.left_ma = 0.0  # of `max_ma`, for the pixels
        self.binds = False  # whether any frame could pass `max_ma`
        currents_ma = [
            chip.full_ma and chip.full_ma * chip.most_duty
            if any(counts) or not chip.follows_duty
            else 0
            for chip, counts in zip(chips, panel.in_use)
        ]
        known_ma = [ma for ma in currents_ma if ma is not None]
        if len(known_ma) < len(chips):
            if panel.max_ma is not None:
                raise ValueError(
                    "max_ma: a chip's current does not follow from its duty; give an AP4201 its"
                    " led_ma, and leave DC mode and inversion off"
                )
            return
        peak_ma = sum([ma * sum(counts) for ma, counts in zip(known_ma, panel.in_use)])
        # Weights are rounded up, so in a larger unit the weakest channels would count too much.
        weakest_ma = min([ma for ma in known_ma if ma] or [1e-6])
        self.unit_ma = unit_ma = max(weakest_ma, peak_ma / _MOST_UNITS)
        peak, rounding_ma = 0, 0.0
        for chip, ma, counts, weights in zip(chips, known_ma, panel.in_use, self.weights):
            for color, count in enumerate(counts):
                weights[color] = -int(-256 * panel.white[color] * (ma / unit_ma) // 1)
                peak += count * 256 * weights[color]
                # Rounding, dithering or the floor under a lit pixel adds a shortest pulse at most.
                rounding_ma += count * ma / chip.most_duty * (chip.offset + 1) / chip.steps
        if panel.max_ma is None:
            return
        self.left_ma = panel.max_ma - stuck_ma
        if self.left_ma >= peak_ma:
            return
        self.rounding_ma = rounding_ma
        self._shift = 0
        while peak >> self._shift >= 16384:  # so that the budget stays a small int
            self._shift += 1
        budget = int((self.left_ma - rounding_ma) / unit_ma * ONE) >> self._shift
        if budget < 1 and not stuck_ma:
            least_ma = rounding_ma + unit_ma * (1 << self._shift) / ONE
            refuse("max_ma", panel.max_ma, "more than %.3g, the dimmest full panel" % least_ma)
        times_over = peak_ma / max(self.left_ma - rounding_ma, 1e-6)
        self._times_over = min(int(1.05 * times_over) + 1, 8192)  # rounded well up
        self.binds, self._budget = True, max(0, min(budget, 16383)) * ONE

    def least_current(self, asked: int, share: int) -> int:
        """The lowest share of the current at which duties alone would still keep `max_ma`."""
        return max(asked, min(share, asked * self._times_over)) if self.binds else asked

    def scale(self, demand: int, asked: int, share: int) -> int:
        """At most `asked`, and at most `share` of what a limit that binds would allow."""
        most = self._budget // ((demand >> self._shift) + 1)
        if most >= ONE:
            most = share
        elif share != ONE:  # in two halves, to stay a small int
            most = most * (share >> 8) + (most * (share & 255) >> 8) >> 8 or int(share > 0 < most)
        return most if most < asked else asked
