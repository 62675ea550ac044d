"""Darkens AP4201s with a frame, and a cascade first through ENB if that is wired."""

from backlit.chips._blanking._frame import FrameSwitch

if False:  # for the type checker
    from typing import Any


class Switch(FrameSwitch):
    def __init__(self, chip: "Any") -> None:
        super().__init__(chip)
        cascade = not hasattr(chip, "link_")
        self.link = chip if cascade else chip.link_
        self.transfers = ("send_",) if cascade else ("transfer",)

    def cut(self) -> None:
        self._chip.switch_off_()
        super().cut()
