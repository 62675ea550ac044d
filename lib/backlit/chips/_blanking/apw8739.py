"""Darkens an APW8739 by EN, which also frees a latched converter, or else by its duty."""

from backlit.chips._blanking._frame import FrameSwitch
from backlit.chips.apw8739 import CURRENT

if False:  # for the type checker
    from typing import Any


class Switch(FrameSwitch):
    transfers = ("put", "get")

    def __init__(self, chip: "Any") -> None:
        super().__init__(chip)
        self.link = chip.link_

    def cut(self) -> None:
        was_off = self._chip.off_
        self._chip.switch_off_()
        super().cut()
        if self._chip.off_ and not was_off:
            self.link.put(CURRENT, 0)  # it answers only if the wire to EN has failed
