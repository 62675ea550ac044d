"""The APE503x's self-test, status and raw registers, for the doctor and for users who debug."""

import time

from micropython import const

from backlit.checks import integer, refuse
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.faults import Faults
from backlit.chips.ape503x.fields import make_block
from backlit.chips.ape503x.link import block_word

if False:  # for the type checker
    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings
    from backlit.chips.ape503x.upkeep import Upkeep

_SHORT_BIST_ENABLE = const(0x30)  # in BIST_CONTROL1
_BIST_FAST_TIME = const(0x08)
_BIST_SELECT_TIME = const(0x04)


class Diagnostics(Faults):
    def status(self, device: int) -> "dict[str, object]":
        part, chain = self._part, self._chain
        wide = part.COUNTER_STEPS > 256  # a register for each counter, not a byte
        counters = self.read(part.IDAC_FB_COUNTER, 2, device)
        bits = chain.read(part.STATUS, 1, device)[0]
        return {
            "revision": chain.read(part.ASICID, 1, device)[0] & 15,
            "power_good": bool(bits & reg.POWER_GOOD),
            "dpll_locked": bool(bits & reg.CLKDCO_LOCK),
            "fb1_ua": counters[0] / 8 if wide else counters[0] & 0xFF,
            "fb2_ua": counters[1] / 8 if wide else counters[0] >> 8,
            "starved": self._flagged(part.COMP_REG, device),
        }

    def self_test(self, vsync_runs: bool) -> "list[int]":
        self._need_reads()
        part, chain, devices = self._part, self._chain, range(self._settings.devices)
        idle = control = self._settings.registers[part.BIST_CONTROL1]
        if not vsync_runs:
            control &= ~reg.WAIT_SYNC_PULSES  # none would come
        self._clear(part.BIST_SHORT)
        try:
            chain.put(part.BIST_CONTROL1, control | _SHORT_BIST_ENABLE)
            self._await_test(self._longest_test_ms(control))
        finally:
            chain.put(part.BIST_CONTROL1, idle)
        for device in devices:  # an untested device must not pass for a clean one
            if self._fault_bits(device) is None:
                self._need_answer(device)
                raise OSError("%s: device %d has lost its settings" % (part.NAME, device + 1))
        return [channel for device in devices for channel in self._flagged(part.BIST_SHORT, device)]

    def read(self, register: int, count: int, device: int) -> "list[int]":
        integer("register", register, 0, 0xFFF)
        integer("count", count, 1, 255)
        integer("device", device, 0, self._settings.devices - 1)
        self._need_reads()
        return self._chain.read(register, count, device)

    def _need_answer(self, device: int) -> None:
        if not self._chain.answers(device):
            raise self._chain.error(device, "answers only at times")

    def _longest_test_ms(self, control: int) -> int:
        """The counters' whole way up and down on a slow oscillator, and three frames at 40 Hz."""
        io = self._settings.registers[self._part.IO_CTRL]
        step_us = 256 if control & _BIST_FAST_TIME else 128
        if control & _BIST_SELECT_TIME:
            step_us = (1024, 256, 64, 16)[io & 3] << (io >> 10 & 3)
            step_us += (512, 2048, 4096, 8192)[io >> 2 & 3] << (io >> 12 & 3)
        return self._part.COUNTER_STEPS * step_us // 900 + 100

    def _await_test(self, longest_ms: int) -> None:
        """Whether the start bits clear themselves is not stated, so a time-out is no error."""
        device, control = 0, self._part.BIST_CONTROL1
        for _ in range(longest_ms // 10):
            time.sleep_ms(10)
            while not self._chain.read(control, 1, device)[0] & _SHORT_BIST_ENABLE:
                device += 1
                if device == self._settings.devices:
                    return


class RawWrite:
    """A lower current becomes the setting. A higher one lasts until the settings are written."""

    def __init__(
        self, settings: "Settings", register: int, values: object, device: "int | None"
    ) -> None:
        integer("register", register, 0, 0xFFF)
        if device is not None:
            integer("device", device, 0, settings.devices - 1)
        words = [values] if type(values) is int else values
        if not isinstance(words, (list, tuple)) or not 1 <= len(words) <= 255:
            refuse("values", values, "a word, or a list of 1 to 255 words")
        self._words = [integer("values", word, 0, 0xFFFF) for word in words]
        self._register, self._device, self.settings = register, device, settings
        self.lowers = self._raises = False
        part = settings.part
        per_channel = part.IDAC_CH in settings.blocks
        currents = (part.IDAC_CH, part.OUTPUTS) if per_channel else (part.GDAC, 1)
        self._sets_current = self._covers(*currents)
        if self._sets_current:
            self._follow_current(settings.blocks.get(part.IDAC_CH))

    def send(self, chain: "Chain", upkeep: "Upkeep") -> bool:
        """False if a current that it wrote does not read back."""
        part = self.settings.part
        upkeep.overridden |= self._raises or self._covers(part.CTRL, 1)
        # Putting these two back will need the outputs off, which reads would find out.
        upkeep.darken_first |= not self.settings.reads and self._covers(part.GLOBAL_CTRL, 2)
        chain.put_block(self._register, make_block(self._words, len(self._words)), self._device)
        if upkeep.overridden or not (self._sets_current and self.settings.reads):
            return True
        devices = range(self.settings.devices)
        return all(upkeep.fault_bits(device, None) is not None for device in devices)

    def _covers(self, first: int, count: int) -> bool:
        return self._register < first + count and first < self._register + len(self._words)

    def _follow_current(self, block: "list[bytes] | None") -> None:
        old, part = self.settings, self.settings.part
        before: list[int] = []
        written: list[int] = []
        gdac = old.registers[part.GDAC]
        alike = self._device is None and not block
        for device in range(1 if alike else old.devices):
            for output in range(part.OUTPUTS):
                before.append(block_word(block, device, output) if block else gdac)
                index = (part.IDAC_CH + output if block else part.GDAC) - self._register
                reached = self._device in (None, device) and 0 <= index < len(self._words)
                written.append(self._words[index] & 0x3FF if reached else before[-1])
        kept = [min(pair) for pair in zip(before, written)]
        self.lowers, self._raises = kept != before, kept != written
        self.settings = new = old.changed({})
        if self.lowers:
            new.registers[part.GDAC] = max(kept)
            if not alike:
                new.blocks[part.IDAC_CH] = make_block(kept, part.OUTPUTS)
                new.registers[part.GLOBAL_CTRL] &= ~reg.GDAC_CTRL_EN
            new.apply({})
        if old.full_ma is not None:  # a Panel has to allow for the highest that may flow
            raw_ma = old.mean_share * max(written) * part.DAC_MA / 1023
            new.full_ma = raw_ma if self.lowers else max(raw_ma, old.full_ma)
