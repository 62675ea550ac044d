"""Dims what is lit, before a chip takes a current that would pass `max_ma` or its rating."""

from time import sleep_ms

from backlit.chips.chip import await_effect, send_frame
from backlit.chips.duties import recode, total

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.chips.settings import ChipSettings


def make_room(
    chips: "list[Driver]", coming: "list[ChipSettings]", max_ma: "float | None",
    rounding_ma: float, part: float,
) -> None:  # fmt: skip
    """Leave the duties `part` of `max_ma`.

    It works on the chips' frames, since the pixels may be half-way to the next picture.
    """
    for chip, new in zip(chips, coming):
        if new.most_duty < chip.settings.most_duty:
            recode(chip, chip.settings, new.most_duty / chip.settings.most_duty)
    drawn_ma = sum([total(chip) * (new.full_ma or 0) for chip, new in zip(chips, coming)])
    recoding = any([chip.settings.steps != new.steps for chip, new in zip(chips, coming)])
    if max_ma is not None and drawn_ma > (max_ma - recoding * rounding_ma) * part:
        # Codes are rounded here, and again if their size changes.
        share = max(0, max_ma - (1 + recoding) * rounding_ma) * part / drawn_ma
        for chip in chips:
            recode(chip, chip.settings, share)
    vsync = None
    for chip in chips:
        vsync = vsync or chip.vsync
    for _ in range(2):  # one may be lost
        send_frame(vsync, chips)
    await_effect(vsync)
    sleep_ms(max([chip.settings.lag_ms for chip in chips]))
