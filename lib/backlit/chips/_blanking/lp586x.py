"""Darkens an LP586x through its global brightness, which does not wait for VSYNC."""

from backlit.chips._lp586x import registers as reg

if False:  # for the type checker
    from typing import Any


class Switch:
    def __init__(self, chip: "Any") -> None:
        self._chip, self.link = chip, chip.link_
        on_spi = hasattr(chip.link_, "transfer")
        on_i2c = ("send_frame", "send_currents", "holds_currents", "write", "read", "peek")
        self.transfers = ("transfer",) if on_spi else on_i2c
        self._lit, self._dark = chip.settings_, chip.settings_.changed({})
        self._dark.registers[reg.GLOBAL_BRI] = 0

    def cut(self) -> None:
        self._chip.settings_ = self._dark
        self._write()
        if self._chip.en_:
            self._confirm()

    def release(self) -> None:
        self._chip.settings_ = self._lit

    def settle(self) -> None:
        for _ in range(2):  # one may be lost
            self._write()
        self._confirm()  # no poll reads this register

    def _confirm(self) -> None:
        registers = self._chip.settings_.registers
        if self._chip.settings_.reads and registers[reg.CHIP_EN] and not self._chip.off_:
            for register in (reg.GLOBAL_BRI, reg.CHIP_EN):  # a silent chip can pass for a dark one
                if self.link.peek(register) != registers[register]:
                    raise OSError

    def _write(self) -> None:
        registers = self._chip.settings_.registers
        if registers[reg.CHIP_EN] and not self._chip.off_:
            self.link.write(reg.GLOBAL_BRI, registers[reg.GLOBAL_BRI : reg.GLOBAL_BRI + 1])
