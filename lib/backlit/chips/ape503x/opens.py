"""Tells open strings from a supply that is too low, which the chip takes for the same thing.

The chip switches off each channel that it flags, and so lets the supply fall. A flag is cleared,
which switches its channel on again, until it has come back while a witness stayed lit: another
channel on the same FB pin.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from backlit.chips.ape503x.link import block_word

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings
    from backlit.chips.contract import Driver
    from backlit.protocols import Ticks

_WITNESS_MS = const(150)  # longer than the feedback counter takes to reach its top
_LATE_SUPPLY_MS = const(500)
_FEW_MS = const(2000)  # a few flags without a witness are more likely real, and a try costs heat
_FEW = const(4)
_NEIGHBOURS = (0, 1, -1, 2, -2)  # where to look for a witness. All of a long chain would be slow


class Opens:
    """A set of one device's outputs is a bit mask. Only a change of the flags makes it allocate."""

    def __init__(self, chip: "Driver", chain: "Chain", settings: "Settings") -> None:
        self._chip, self._chain, self._settings, self._part = chip, chain, settings, settings.part
        self._words = (settings.part.OUTPUTS + 15) // 16
        self.busy = False  # so that even a device without flags may have news
        self._sums: dict[int, int] = {}  # by device, as are the rest
        self._real: dict[int, int] = {}
        self._unlit: dict[int, list[int]] = {}  # slots of flagged channels that await their try
        self._tries: dict[int, tuple[Ticks, int, int, list[int]]] = {}

    def has_news(self, device: int, flags_sum: int) -> bool:
        """`flags_sum` is the sum of the words of the device's OPENLED."""
        if device in self._tries:
            return self._is_over(self._tries[device])
        return flags_sum != self._sums.get(device, 0) or self._any_lit(self._unlit.get(device, ()))

    def _is_over(self, begun: "tuple[Ticks, int, int, list[int]]") -> bool:
        """This and the next are apart from `has_news`, whose variables would go on the heap."""
        return not 0 <= ticks_diff(ticks_ms(), begun[0]) < begun[1]

    def _any_lit(self, slots: "Sequence[int]") -> bool:
        for slot in slots:  # noqa: SIM110 - a generator would allocate
            if self._chip.frame[slot] | self._chip.frame[slot + 1]:
                return True
        return False

    def examine(self, device: int) -> None:
        self.busy = True
        flagged = self._flagged(device)
        real = self._real.get(device, 0)
        if device in self._tries:
            _, _, tried, witnesses = self._tries.pop(device)
            for witness in witnesses:
                other, output = divmod(witness, self._part.OUTPUTS)
                sound = other not in self._tries and not self._flagged(other) >> output & 1
                if sound and self._is_lit(witness):
                    real |= self._on_pin(device, tried, self._pin(witness))
        self._real[device] = real = real & flagged
        lit, unlit = 0, []
        for channel in self._channels(device, flagged & ~real):
            if self._is_lit(channel):
                lit |= 1 << channel % self._part.OUTPUTS
            else:
                unlit.append(self._chip.slot(channel))
        if lit:
            self._try_again(device, lit)
        self._unlit[device], self._sums[device] = unlit, sum(self._in_words(flagged & ~lit))
        self.busy = bool(self._tries) or any(self._sums.values())

    def on_trial(self, device: int) -> int:
        """Flagged outputs that have no witness, and would leave the list until their try fails."""
        if device not in self._tries:
            return 0
        since_ms, wait_ms, tried, _ = self._tries[device]
        return tried if ticks_diff(ticks_ms(), since_ms) < _WITNESS_MS < wait_ms else 0

    def forget_tries(self) -> None:
        self._tries.clear()

    def _try_again(self, device: int, outputs: int) -> None:
        witnesses, wait_ms = [], _WITNESS_MS
        for pin in (1, 2):
            if self._on_pin(device, outputs, pin):
                witness = self._find_witness(device, pin)
                if witness is not None:
                    witnesses.append(witness)
                else:
                    wait_ms = _LATE_SUPPLY_MS if bin(outputs).count("1") > _FEW else _FEW_MS
        for index, word in enumerate(self._in_words(outputs)):
            if word:
                self._chain.put(self._part.OPENLED + index, word, device)
        self._tries[device] = ticks_ms(), wait_ms, outputs, witnesses

    def _find_witness(self, device: int, pin: int) -> "int | None":
        for step in _NEIGHBOURS:
            other = device + step
            if 0 <= other < self._settings.devices and other not in self._tries:
                for channel in self._channels(other, ~self._flagged(other)):
                    if self._is_lit(channel) and self._pin(channel) == pin:
                        return channel
        return None

    def _flagged(self, device: int) -> int:
        words = self._chain.read(self._part.OPENLED, self._words, device)
        return sum([word << 16 * index for index, word in enumerate(words)])

    def _in_words(self, outputs: int) -> "list[int]":
        return [outputs >> 16 * index & 0xFFFF for index in range(self._words)]

    def _channels(self, device: int, outputs: int) -> "list[int]":
        count = self._part.OUTPUTS
        return [device * count + at for at in range(count if outputs else 0) if outputs >> at & 1]

    def _on_pin(self, device: int, outputs: int, pin: int) -> int:
        channels = [each for each in self._channels(device, outputs) if self._pin(each) == pin]
        return sum([1 << channel % self._part.OUTPUTS for channel in channels])

    def _is_lit(self, channel: int) -> bool:
        if self._settings.registers[self._part.GLOBAL_CTRL] & self._part.DUAL_CH:
            channel &= ~1
        slot, frame = self._chip.slot(channel), self._chip.frame
        return bool(frame[slot] | frame[slot + 1])

    def _pin(self, channel: int) -> int:
        """0 if it is switched off or steers none, and so is never flagged. 1 if all steer one."""
        part = self._part
        if not (self._bit(part.CUR_ON, channel, 1) and self._bit(part.FB_ON, channel, 1)):
            return 0
        return 1 + self._bit(part.FB_SEL, channel, 0)

    def _bit(self, register: int, channel: int, default: int) -> int:
        block = self._settings.blocks.get(register)
        device, output = divmod(channel, self._part.OUTPUTS)
        return block_word(block, device, output // 16) >> output % 16 & 1 if block else default
