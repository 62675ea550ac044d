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
        self._headers = self._sum()
        # Sums of codes: as sent, and scaled by the share to which the current was dimmed.
        self._this_round, self._last_round = [0, 0], [0, 0]

    def note(self) -> None:
        codes, most = self._sum() - self._headers, self._this_round
        share = self._chip.current_share + 255 >> 8  # in two halves, to stay a small int
        most[0] = max(most[0], codes)
        most[1] = max(most[1], (codes >> 8) * share + ((codes & 255) * share + 255 >> 8))

    def end_round(self) -> None:
        """Every device has answered."""
        self._last_round, self._this_round = self._this_round, self._last_round
        self._this_round[0] = self._this_round[1] = 0

    def drawn_ma(self) -> "tuple[float, float]":
        """At most, for the limit, and as is likely, for the status."""
        undimmed, dimmed = map(self._ma, self._this_round, self._last_round)
        trusts_dimming = self._chip.settings.current_headroom == 1  # an APE503x's is unconfirmed
        return dimmed if trusts_dimming else undimmed, dimmed

    def _ma(self, codes: int, earlier_codes: int) -> float:
        settings, codes = self._chip.settings, max(codes, earlier_codes)
        steps = codes + min(codes, settings.channels) * settings.offset
        return steps / settings.steps * (settings.full_ma or 0)

    def _sum(self) -> int:
        frame = self._chip.frame
        return sum_codes(frame, 0, len(frame), self._even_shift, self._odd_shift)
