"""Lays out the APE503x's per-channel settings. Imported on first use."""

from micropython import const

from backlit.checks import choice, flag, number, refuse
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.block import Block

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.ape503x.part import Part

# GLOBAL_CTRL
_GFB_ON = const(0x800)
_GFB_SEL = const(0x200)
_GFB_CTRL_EN = const(0x500)  # one bit for each of the two above


class Blocks:
    """Enters runs of registers in `blocks`, and in `registers` the bits that put them in force."""

    def __init__(
        self, part: "Part", devices: int, registers: "dict[int, int]", blocks: "dict[int, Block]"
    ) -> None:
        self._part, self._channels = part, devices * part.OUTPUTS
        self._registers, self._blocks = registers, blocks

    def store(self, name: str, value: object, dac_code: "Callable[[str, object], int]") -> None:
        if name == "channel_ma":
            codes = [dac_code(name, ma) for ma in self._spread(name, value)]
            self._store_words(self._part.IDAC_CH, codes, self._part.OUTPUTS)
            self._registers[self._part.GDAC] = max(codes)
            self._set_global(reg.GDAC_CTRL_EN, 0)
        elif name == "channel_on":
            self._store_bits(
                self._part.CUR_ON, [flag(name, on) for on in self._spread(name, value)]
            )
            # A reset is told by these two bits, so one of them is always set.
            self._set_global(reg.GCURON_CTRL_EN, reg.GCURON)
        elif name == "feedback":
            self._store_feedback(value)
        else:
            self._store_delay(value)

    def _store_delay(self, value: object) -> None:
        outputs = self._part.OUTPUTS
        if value == "stagger":
            value = [output / outputs for output in range(outputs)]
        elif type(value) is str:
            refuse("delay", value, "'stagger', a number from 0 to 1, or a list of such numbers")
        shares = [number("delay", share, 0, 1) for share in self._spread("delay", value)]
        self._store_words(self._part.DEL_CH, [int(share * 1023 + 0.5) for share in shares], outputs)

    def _store_feedback(self, value: object) -> None:
        pins = [choice("feedback", pin, (None, 1, 2)) for pin in self._spread("feedback", value)]
        if isinstance(value, (list, tuple)):
            self._store_bits(self._part.FB_SEL, [pin == 2 for pin in pins])
            self._store_bits(self._part.FB_ON, [pin > 0 for pin in pins])
            bits = 0
        else:
            self._blocks.pop(self._part.FB_SEL, None)
            self._blocks.pop(self._part.FB_ON, None)
            bits = _GFB_CTRL_EN | (0, _GFB_ON, _GFB_ON | _GFB_SEL)[pins[0]]
        self._set_global(_GFB_ON | _GFB_SEL | _GFB_CTRL_EN, bits)

    def _set_global(self, mask: int, bits: int) -> None:
        at = self._part.GLOBAL_CTRL
        self._registers[at] = self._registers[at] & ~mask | bits

    def _spread(self, name: str, value: object) -> "list[object] | tuple[object, ...]":
        outputs = self._part.OUTPUTS
        values = value if isinstance(value, (list, tuple)) else [value] * outputs
        if len(values) not in (outputs, self._channels):
            allowed = "one value, %d for each device alike, or %d for the chain"
            refuse(name, "a list of %d" % len(values), allowed % (outputs, self._channels))
        return values

    def _store_words(self, register: int, words: "list[int]", each: int) -> None:
        self._blocks[register] = Block(register, words, each)

    def _store_bits(self, register: int, switches: "list[bool]") -> None:
        outputs = self._part.OUTPUTS
        each = (outputs + 15) // 16
        words = [0] * (len(switches) // outputs * each)
        for channel, on in enumerate(switches):
            device, output = divmod(channel, outputs)
            words[device * each + output // 16] |= on << output % 16
        self._store_words(register, words, each)
