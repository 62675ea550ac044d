"""Tells open strings from a supply that is too low, which the chip takes for the same thing.

The chip switches off each channel that it flags, and so lets the supply fall. A flag is cleared,
which switches its channel on again, until it has come back while a witness stayed lit: another
channel on the same FB pin.
"""

from array import array
from time import ticks_diff, ticks_ms

from micropython import const

from backlit.chips.ape503x.link import block_word

if False:  # for the type checker
    from collections.abc import Iterator

    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings
    from backlit.chips.contract import Driver
    from backlit.protocols import Ticks

_WITNESS_MS = const(150)  # longer than the feedback counter takes to reach its top
_LATE_SUPPLY_MS = const(500)
_FEW_MS = const(2000)  # a few flags without a witness are more likely real, and a try costs heat
_FEW = const(4)
_UNSETTLED = const(0xFFFF)  # no sum of flags
_NEIGHBOURS = (0, 1, -1, 2, -2)  # where to look for a witness. All of a long chain would be slow


class Opens:
    """Only a change of the flags makes it allocate."""

    def __init__(self, chip: "Driver", chain: "Chain", settings: "Settings") -> None:
        self._chip, self._chain, self._settings, self._part = chip, chain, settings, settings.part
        # For each device, the sum of its flags at which a poll need not call `tend`.
        self.settled = array("H", [0] * settings.devices)
        self._real: dict[int, bytes] = {}  # by device, as are the rest. These are outputs
        self._unlit: dict[int, tuple[int, array[int]]] = {}  # the sum, and slots that await a try
        self._tries: dict[int, tuple[Ticks, int, bytes, list[int]]] = {}

    def tend(self, device: int, flags_sum: int) -> None:
        if device in self._tries:
            if self._is_running(self._tries[device]):
                return
        elif device in self._unlit and self._still_unlit(self._unlit[device], flags_sum):
            return
        self._examine(device, flags_sum)

    def _is_running(self, begun: "tuple[Ticks, int, bytes, list[int]]") -> bool:
        """This and the next are apart from `tend`, whose variables would go on the heap."""
        return 0 <= ticks_diff(ticks_ms(), begun[0]) < begun[1]

    def _still_unlit(self, unlit: "tuple[int, array[int]]", flags_sum: int) -> bool:
        for slot in unlit[1]:
            if self._chip.frame[slot] | self._chip.frame[slot + 1]:
                return False
        return flags_sum == unlit[0]

    def _examine(self, device: int, flags_sum: int) -> None:
        first, tried, pins = device * self._part.OUTPUTS, b"", []
        self.settled[device] = _UNSETTLED
        self._unlit.pop(device, None)
        flagged = self._chain.flagged(self._part.OPENLED, device)
        if device in self._tries:
            _, _, tried, witnesses = self._tries.pop(device)
            pins = [self._pin(each) for each in witnesses if self._held(each, device, flagged)]
        before, real, lit, unlit = list(self._real.pop(device, b"")), [], [], array("H")
        for channel in flagged:
            output = channel - first
            if output in before or (bytes((output,)) in tried and self._pin(channel) in pins):
                real.append(output)
            elif self._is_lit(channel):
                lit.append(output)
            else:
                unlit.append(self._chip.slot(channel))
        if real:
            self._real[device] = bytes(real)
        if lit:
            self._try_again(device, bytes(lit), flagged)
        elif unlit:
            self._unlit[device] = flags_sum, unlit
        else:
            self.settled[device] = flags_sum

    def on_trial(self) -> "Iterator[int]":
        """Flagged channels that have no witness, and would leave the list until their try fails."""
        for device, (since_ms, wait_ms, tried, _) in self._tries.items():
            if ticks_diff(ticks_ms(), since_ms) < _WITNESS_MS < wait_ms:
                for output in tried:
                    yield device * self._part.OUTPUTS + output

    def forget_tries(self) -> None:
        self._tries.clear()

    def _try_again(self, device: int, outputs: bytes, flagged: "list[int]") -> None:
        pins, words = set(), [0] * 6
        for output in outputs:
            pins.add(self._pin(device * self._part.OUTPUTS + output))
            words[output >> 4] |= 1 << (output & 15)
        witnesses, wait_ms = [], _WITNESS_MS
        for pin in pins - {0}:
            witness = self._find_witness(device, pin, flagged)
            if witness is not None:
                witnesses.append(witness)
            else:
                wait_ms = _LATE_SUPPLY_MS if len(outputs) > _FEW else _FEW_MS
        for index in range(6):
            if words[index]:
                self._chain.put(self._part.OPENLED + index, words[index], device)
        self._tries[device] = ticks_ms(), wait_ms, outputs, witnesses

    def _find_witness(self, device: int, pin: int, flagged: "list[int]") -> "int | None":
        count = self._part.OUTPUTS
        for step in _NEIGHBOURS:
            other = device + step
            if 0 <= other < self._settings.devices and other not in self._tries:
                off = self._chain.flagged(self._part.OPENLED, other) if step else flagged
                for channel in range(other * count, (other + 1) * count):
                    if channel not in off and self._is_lit(channel) and self._pin(channel) == pin:
                        return channel
        return None

    def _held(self, witness: int, device: int, flagged: "list[int]") -> bool:
        """Whether it has stayed lit through the try of a device, which has these flags now."""
        other = witness // self._part.OUTPUTS
        if other != device:
            flagged = self._chain.flagged(self._part.OPENLED, other)
        return other not in self._tries and witness not in flagged and self._is_lit(witness)

    def _is_lit(self, channel: int) -> bool:
        if self._settings.registers[self._part.GLOBAL_CTRL] & self._part.DUAL_CH:
            channel &= ~1
        slot, frame = self._chip.slot(channel), self._chip.frame
        return bool(frame[slot] | frame[slot + 1])

    def _pin(self, channel: int) -> int:
        """0 if it is switched off or steers none, and so is never flagged. 1 if all steer one."""
        part = self._part
        if not self._settings.blocks:
            return 1
        if not (self._bit(part.CUR_ON, channel, 1) and self._bit(part.FB_ON, channel, 1)):
            return 0
        return 1 + self._bit(part.FB_SEL, channel, 0)

    def _bit(self, register: int, channel: int, default: int) -> int:
        block = self._settings.blocks.get(register)
        device, output = divmod(channel, self._part.OUTPUTS)
        return block_word(block, device, output // 16) >> output % 16 & 1 if block else default
