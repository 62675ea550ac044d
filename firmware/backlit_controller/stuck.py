"""What a chip without an `en` pin may still draw once frames no longer reach it."""

from backlit.kernels.frames import sum_codes

if False:  # for the type checker
    from backlit.chips.contract import Driver


class StuckLight:
    """A break is found up to a round of polls late, so it keeps two rounds' brightest frame."""

    def __init__(self, chip: "Driver") -> None:
        """The chip's frame has to be dark."""
        settings = chip.settings
        high_is_even = settings.big_endian != bool(chip.slot(0) & 1)
        self._chip, self._even_shift, self._odd_shift = chip, 0, 0
        if settings.steps > 255:
            self._even_shift, self._odd_shift = (8, 0) if high_is_even else (0, 8)
        self._headers, self._this_round, self._last_round = self._sum(), 0, 0
        self._trusts_dimming = settings.current_headroom == 1  # an APE503x's is unconfirmed

    def note(self) -> None:
        codes = self._sum() - self._headers
        if self._trusts_dimming:  # in two halves, to stay a small int
            share = self._chip.current_share + 255 >> 8
            codes = (codes >> 8) * share + ((codes & 255) * share + 255 >> 8)
        self._this_round = max(self._this_round, codes)

    def end_round(self) -> None:
        """Every device has answered."""
        self._last_round, self._this_round = self._this_round, 0

    def most_ma(self) -> float:
        settings = self._chip.settings
        codes = max(self._this_round, self._last_round)
        steps = codes + min(codes, settings.channels) * settings.offset
        return steps / settings.steps * (settings.full_ma or 0)

    def _sum(self) -> int:
        frame = self._chip.frame
        return sum_codes(frame, 0, len(frame), self._even_shift, self._odd_shift)
