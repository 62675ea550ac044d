"""What a raw write to an APE503x does to its settings. Imported on first use."""

import struct

from backlit.checks import integer, refuse
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.block import Block, write_words

if False:  # for the type checker
    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings
    from backlit.chips.ape503x.upkeep import Upkeep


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
        data = struct.pack(">%dH" % len(self._words), *self._words)
        write_words(chain, self._register, data, self._device)
        if upkeep.overridden or not (self._sets_current and self.settings.reads):
            return True
        devices = range(self.settings.devices)
        return all(upkeep.fault_bits(device, None) is not None for device in devices)

    def _covers(self, first: int, count: int) -> bool:
        return self._register < first + count and first < self._register + len(self._words)

    def _follow_current(self, block: "Block | None") -> None:
        old, part = self.settings, self.settings.part
        before: list[int] = []
        written: list[int] = []
        alike = self._device is None and not block
        for device in range(1 if alike else old.devices):
            for output in range(part.OUTPUTS):
                before.append(block.word(device, output) if block else old.registers[part.GDAC])
                index = (part.IDAC_CH + output if block else part.GDAC) - self._register
                reached = self._device in (None, device) and 0 <= index < len(self._words)
                written.append(self._words[index] & 0x3FF if reached else before[-1])
        kept = [min(pair) for pair in zip(before, written)]
        self.lowers, self._raises = kept != before, kept != written
        self.settings = new = old.changed({})
        if self.lowers:
            new.registers[part.GDAC] = max(kept)
            if not alike:
                new.blocks[part.IDAC_CH] = Block(part.IDAC_CH, kept, part.OUTPUTS)
                new.registers[part.GLOBAL_CTRL] &= ~reg.GDAC_CTRL_EN
            new.apply({})
        if old.full_ma is not None:  # a Panel has to allow for the highest that may flow
            raw_ma = old.mean_share * max(written) * part.DAC_MA / 1023
            new.full_ma = raw_ma if self.lowers else max(raw_ma, old.full_ma)
