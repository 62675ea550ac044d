"""Switches an APE503x chain's outputs off with one short message, without waiting for VSYNC."""

from backlit.chips._ape503x import registers as reg

if False:  # for the type checker
    from typing import Any


class Switch:
    transfers = ("transfer",)

    def __init__(self, chip: "Any") -> None:
        self._chip, self.link, self._register = chip, chip.burst_, chip.PART.GLOBAL_CTRL
        self._lit, self._dark = chip.settings_, chip.settings_.changed({})
        control = self._lit.registers[self._register]
        self._dark.registers[self._register] = control & ~reg.GCURON | reg.GCURON_CTRL_EN

    def cut(self) -> None:
        chip = self._chip
        chip.settings_ = self._dark
        if not chip.off_:
            self.link.put(self._register, self._dark.registers[self._register])
            if chip.en_ and self._dark.reads:
                chip.confirm_control_()

    def release(self) -> None:
        self._chip.settings_ = self._lit

    def settle(self) -> None:
        try:
            self._chip.restore_()  # no device goes on before it has read back its current
        except OSError:
            pass  # polls find the device that was left behind
