"""Reads duties back out of a chip's frame, to rescale them. Imported on first use."""

if False:  # for the type checker
    from collections.abc import Iterator

    from backlit.chips.contract import Driver
    from backlit.chips.settings import ChipSettings


def _lit(chip: "Driver", settings: "ChipSettings") -> "Iterator[tuple[int, int]]":
    """The slot of each lit channel, and its duty in steps."""
    if chip.burst and chip.burst.sender:
        chip.burst.sender.wait()
    frame, high = chip.frame, int(not settings.big_endian)
    for channel in range(settings.channels):
        slot = chip.slot(channel)
        code = (
            frame[slot + high] << 8 | frame[slot + 1 - high]
            if settings.steps > 255
            else frame[slot]
        )
        if code:
            yield slot, code + settings.offset


def total(chip: "Driver") -> float:
    """The sum of the duties, with 1 for a channel that is fully on."""
    return sum(steps for _, steps in _lit(chip, chip.settings)) / chip.settings.steps


def recode(chip: "Driver", old: "ChipSettings", share: float = 1) -> None:
    """Turn codes made under `old` into the chip's present ones, for a share of the duty."""
    for slot, steps in _lit(chip, old):
        code = chip.settings.code(int(steps * 65535 // old.steps * share))
        chip.frame[slot : slot + len(code)] = code
