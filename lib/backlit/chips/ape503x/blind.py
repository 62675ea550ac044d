"""Upkeep for a chain without MISO, which repeats what it cannot read back."""

from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.upkeep import Upkeep


class BlindUpkeep(Upkeep):
    _protection: "int | None" = None  # the fault and decay settings that were last written

    def _write_all(self, on: bool, changed: bool) -> None:
        """The order is safe for a device that wakes from a reset at any point of it."""
        settings, part, chain = self._settings, self._settings.part, self._chain
        protection = settings.registers[part.FAULT_1] << 4 | self.control & reg.DECAY
        if protection != self._protection:  # it must not change while the outputs are on
            self._protection = None
            for _ in range(2):
                chain.put(part.GLOBAL_CTRL, self._dark)
        cur_on = settings.blocks.get(part.CUR_ON)
        for _ in range(2):
            self._write_registers(None, True)
            self._write_current(None)  # whoever heard a mode that lights it now has this too
            if cur_on:  # CUR_ON then does the switching, and this selects the current
                chain.put(part.GLOBAL_CTRL, self._wanted_control())
        for _ in range(2):
            if cur_on:
                cur_on.write(chain, None)
            chain.put(part.GLOBAL_CTRL, self._wanted_control())
        if on:  # one that woke just in time is on at its default current, so far with no duty
            self._write_registers(None, True)
        self._protection = protection
