"""Brings a chain's devices to their settings, and lets none go on before it has read them back."""

from micropython import const

from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import block_word

if False:  # for the type checker
    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.mprt import Mprt
    from backlit.chips.ape503x.settings import Settings
    from backlit.chips.contract import Driver

_STEPS = const(10)  # to bring one device up: four, and room for writes that go astray


class Upkeep:
    """Only per-channel settings and `mprt` make it allocate, and only in `write`."""

    def __init__(self, chip: "Driver", chain: "Chain") -> None:
        self._chip, self._chain = chip, chain
        self.polls = -1  # which tells whose turn it is
        self.hdr_repeats = 0  # writes of HDR_CTRL that are still to come, since no poll reads it
        self.control = 0  # GLOBAL_CTRL, as the devices should have it unless the chip is `dark`
        self.off_control = 0  # the same, with the outputs off
        self._protection: int | None = None  # the fault and decay settings last written blind
        self.overridden = False  # a raw write has changed what polls would check
        self.doubted = False  # what polls do not reach has been found wrong
        self.darken_first = False  # the next `write` has to be done in the dark
        self.mprt: Mprt | None = None

    def write(self, settings: "Settings", on: bool, changed: bool) -> "int | None":
        """Leave the outputs on or off. Returns the first device that could not be confirmed."""
        if self.mprt:
            settings = self.mprt.in_force(settings)
        part, registers = settings.part, settings.registers
        self.settings = settings
        self.overridden = self.doubted = self._chain.has_kept = False
        self.off_control = registers[part.GLOBAL_CTRL] & ~reg.GCURON | reg.GCURON_CTRL_EN
        self.control = registers[part.GLOBAL_CTRL] if on else self.off_control
        # While the outputs are off a frame takes effect at once, and so before they go on.
        self.ctrl = registers[part.CTRL] if on else registers[part.CTRL] & ~reg.UPDATE_MODE
        self.hdr = settings.hdr_word(self._chip.current_share)
        self._faults = ~(reg.CLKDCO_LOCK | reg.POWER_GOOD)
        if not self.ctrl & reg.VSYNC_DETECT:
            self._faults &= ~reg.STAT_NOVSYNC
        for _ in range(2 if self.darken_first or not on else 0):
            self._chain.put(part.GLOBAL_CTRL, self.off_control)
        failed = None
        if settings.reads:
            failed = self._write_and_confirm(on, changed)
        else:
            self._write_blind(on)
        self.darken_first = False
        return failed

    def _wanted_control(self) -> int:
        """Asked at each write, since a callback may darken the chip at any time."""
        return self.off_control if self._chip.dark else self.control

    def _write_and_confirm(self, on: bool, changed: bool) -> "int | None":
        part, chain, failed = self.settings.part, self._chain, None
        for _ in range(2):  # what is not read back goes twice, since one write may be lost
            self._write_registers(None, not on)
        chain.poll_from(part.IDAC_CH if part.IDAC_CH in self.settings.blocks else part.GDAC)
        for device in range(self.settings.devices - 1, -1, -1):
            # A break in MISO alone is no reason to darken what was right.
            if not ((changed or chain.answers(device)) and self._bring_up(device)):
                failed = device
        return failed

    def _bring_up(self, device: int) -> bool:
        """Each step acts on what was just read."""
        settings, part, chain = self.settings, self.settings.part, self._chain
        cur_on = settings.blocks.get(part.CUR_ON) if self.control != self.off_control else None
        for _ in range(_STEPS):
            chain.poll(device)
            has_current = self._has_current(device, None)
            control = chain.polled(part.GLOBAL_CTRL)
            # FAULT_1's bit 2 is not defined.
            has_protection = chain.polled(part.FAULT_1) & ~4 == settings.registers[part.FAULT_1]
            if not (  # what may change only while the outputs are off
                control & (reg.GCURON | reg.GCURON_CTRL_EN)  # neither is set after a reset
                and not (control ^ self.control) & reg.DECAY
                and has_protection
                and has_current
            ):
                # It keeps its source of current until the new one has been written.
                dark = self.off_control & ~reg.GDAC_CTRL_EN | control & reg.GDAC_CTRL_EN
                if control != dark:
                    chain.put(part.GLOBAL_CTRL, dark, device)
                elif has_protection:  # so it has not been reset, and its blink can be brief
                    self._write_current(device)
                    chain.put(part.CTRL, self.ctrl, device)
                else:
                    self._write_registers(device, True)
            elif chain.polled(part.CTRL) != self.ctrl:
                chain.put(part.CTRL, self.ctrl, device)
            elif not self._has_black_insertion(device):
                self._write_registers(device, False)
            elif cur_on and not chain.polled_block(part.CUR_ON, cur_on, device):
                chain.put_block(part.CUR_ON, cur_on, device)
            elif control != self._wanted_control():
                chain.put(part.GLOBAL_CTRL, self._wanted_control(), device)
            else:
                return True
        chain.put(part.GLOBAL_CTRL, self.off_control, device)
        return False

    def _has_black_insertion(self, device: int) -> bool:
        """The limits count on its two shares."""
        first, registers = self.settings.part.MPRT_CTRL_1, self.settings.registers
        if not self.ctrl & reg.MPRT_EN:
            return True
        block = self.settings.blocks.get(first)
        return self._chain.read(first, 2, device) == [
            block_word(block, device, at) if block else registers[first + at] for at in (0, 1)
        ]

    def _write_blind(self, on: bool) -> None:
        """Without MISO all goes twice, in an order that is safe whenever a device wakes."""
        settings, part, chain = self.settings, self.settings.part, self._chain
        protection = settings.registers[part.FAULT_1] << 4 | self.control & reg.DECAY
        if protection != self._protection:  # it must not change while the outputs are on
            self._protection = None
            for _ in range(2):
                chain.put(part.GLOBAL_CTRL, self.off_control)
        cur_on = settings.blocks.get(part.CUR_ON)
        for _ in range(2):
            self._write_registers(None, True)
            self._write_current(None)  # whoever heard a mode that lights it now has this too
            if cur_on:  # CUR_ON then does the switching, and this selects the current
                chain.put(part.GLOBAL_CTRL, self._wanted_control())
        for _ in range(2):
            if cur_on:
                chain.put_block(part.CUR_ON, cur_on, None)
            chain.put(part.GLOBAL_CTRL, self._wanted_control())
        if on:  # one that woke just in time is on at its default current, so far with no duty
            self._write_registers(None, True)
        self._protection = protection

    def _write_registers(self, device: "int | None", guarded_too: bool) -> None:
        """All but the two that switch outputs on. The guarded ones set current, mode and faults."""
        settings = self.settings
        part, registers, blocks = settings.part, settings.registers, settings.blocks
        if guarded_too:
            self._write_current(device)
            self._chain.put(part.FAULT_1, registers[part.FAULT_1], device)
            self._chain.put(part.CTRL, self.ctrl, device)
        for register in registers:
            if register != part.GDAC and not part.CTRL <= register <= part.FAULT_1:
                word = self.hdr if register == part.HDR_CTRL else registers[register]
                self._chain.put(register, word, device)
        for register in blocks:
            if register != part.IDAC_CH and register != part.CUR_ON:
                self._chain.put_block(register, blocks[register], device)

    def _write_current(self, device: "int | None") -> None:
        settings, part = self.settings, self.settings.part
        if part.IDAC_CH in settings.blocks:  # GDAC then only stands for the highest
            self._chain.put_block(part.IDAC_CH, settings.blocks[part.IDAC_CH], device)
        else:
            self._chain.put(part.GDAC, settings.registers[part.GDAC], device)

    # Polling

    def fault_bits(self, device: int, output: "int | None" = 0) -> "int | None":
        """STATUS, less what is no fault; or None if the device is silent or has lost a setting.

        If polls reach OPENLED, `Chain.poll`'s sum of it stands above bit 7.
        Of per-channel currents it checks one output's, since all would take several frames.
        """
        bits = self._chain.poll(device)
        if bits >= 0:
            return bits & self._faults
        return ~bits & self._faults if self._has_settings(device, output) else None

    def _has_settings(self, device: int, output: "int | None") -> bool:
        """This takes too long to do between all fast frames."""
        part, chain = self.settings.part, self._chain
        if self.doubted or not (self._has_current(device, output) or self.overridden):
            return False
        if chain.polled(part.GLOBAL_CTRL) != self.control and not self._chip.dark:
            return False
        if part.IDAC_CH not in self.settings.blocks:  # so every device should say the same
            chain.keep()
        return True

    def _has_current(self, device: int, output: "int | None") -> bool:
        """Whether the polled device has it, and the modes that give a duty its meaning."""
        part = self.settings.part  # more variables would go on the heap, which is slow
        currents = self.settings.blocks.get(part.IDAC_CH)
        if (self._chain.polled(part.CTRL) ^ self.ctrl) & reg.DUTY_MODES:
            return False
        if currents is not None:
            return self._chain.polled_block(part.IDAC_CH, currents, device, output)
        return self._chain.polled(part.GDAC) == self.settings.registers[part.GDAC]
