"""Reads duties back out of a chip's frame, to rescale them."""

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.chips.settings import ChipSettings


def total(chip: "Driver") -> float:
    return chip.total_duty()


def recode(chip: "Driver", old: "ChipSettings", share: float = 1) -> None:
    chip.recode(old, share)
