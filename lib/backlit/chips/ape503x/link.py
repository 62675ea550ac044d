"""The APE503x's daisy chain. A message is a command, a register, data, and then padding."""

from micropython import const

from backlit.chips.spi import SpiDevice

if False:  # for the type checker
    from backlit.chips.ape503x.registers import Part
    from backlit.protocols import Pin, Spi

_START = const(0x80)
SAME_TO_ALL = const(0x00)  # the two addresses beside those of devices 1 to 126
EACH_ITS_OWN = const(0x7F)
_READ = const(0x8000)
HEADER_BYTES = const(4)
_sum = sum  # found sooner here than among the built-ins


def block_word(block: "list[bytes]", device: int, index: int) -> int:
    """A block is the data for a run of registers: a lot for each device, or one that all share."""
    lot = block[device % len(block)]
    return lot[2 * index] << 8 | lot[2 * index + 1]


def word_at(reply: bytearray, bit: int) -> int:
    at = bit >> 3
    return (reply[at] << 16 | reply[at + 1] << 8 | reply[at + 2]) >> 8 - (bit & 7) & 0xFFFF


def is_id(word: int) -> bool:
    return word >> 4 in (0x535, 0x539)  # both datasheets say 0x535, which may be a slip in one


class Chain(SpiDevice):
    """Devices count from 0."""

    has_kept: bool  # settings that were found right, for as long as that holds

    def __init__(
        self, spi: "Spi", cs: "Pin", part: "Part", devices: int, padding: int, opens: bool
    ) -> None:
        """`padding` counts zero words. With `opens`, a poll reads on to the end of OPENLED."""
        super().__init__(spi, cs)
        self._part, self._devices, self._padding = part, devices, padding
        self._read_bit = 0  # where an answer starts on MISO
        self._command = self._message(SAME_TO_ALL, 0, 1, 1)
        self._peek = self._question(0, 0, 1)
        self._peeked = bytearray(self._peek)
        self._urgent = bytearray(self._command)
        self._first_polled = 0
        self._polled_end = part.COMP_REG if opens else part.STATUS + 1
        self.poll_from(part.GDAC)

    def broadcast(self, register: int, count: int) -> bytearray:
        """A message with room for `count` words of its own for each device."""
        return self._message(EACH_ITS_OWN, register, count, count * self._devices)

    def put(self, register: int, word: int, device: "int | None" = None) -> None:
        """Write one register of one device, or of all, without allocating."""
        command = self._command
        command[0] = _START | (SAME_TO_ALL if device is None else device + 1)
        command[3], command[4], command[5] = register, word >> 8, word & 0xFF
        self.transfer(command)

    def put_urgently(self, register: int, word: int) -> None:
        """To all, from a buffer of its own, since it may break into a `put`."""
        urgent = self._urgent
        urgent[3], urgent[4], urgent[5] = register, word >> 8, word & 0xFF
        self.transfer(urgent)

    def put_block(self, register: int, block: "list[bytes]", device: "int | None") -> None:
        """Write a run of registers of one device, or of all."""
        for index, lot in enumerate(block):
            target = index if len(block) > 1 else device
            if device is None or device == target:
                address = SAME_TO_ALL if target is None else target + 1
                message = self._message(address, register, len(lot) // 2, len(lot) // 2)
                message[HEADER_BYTES : HEADER_BYTES + len(lot)] = lot
                self.transfer(message)

    def read(self, register: int, count: int, device: int) -> "list[int]":
        reply = self._question(device, register, count)
        self.transfer(bytes(reply), reply)
        return [word_at(reply, self._read_bit + 16 * index) for index in range(count)]

    def peek(self, register: int, device: int) -> int:
        """Read one of the first 256 registers without allocating."""
        self._peek[0], self._peek[3] = _START | device + 1, register
        self.transfer(self._peek, self._peeked)
        return word_at(self._peeked, self._read_bit)

    def poll_from(self, register: int) -> None:
        if register != self._first_polled:
            self._query = self._question(0, register, self._polled_end - register)
            self._first_polled = register
            self._make_replies()

    def poll(self, device: int) -> int:
        """Read on from `poll_from`'s register, without allocating, and in the same time whatever
        the faults. Returns STATUS's low byte, and above it a sum that grows with each flag in
        OPENLED; all inverted unless GDAC, CTRL and GLOBAL_CTRL are as when `keep` was called.
        """
        self._query[0] = _START | device + 1
        self.transfer(self._query, self._reply)
        bits = self._reply[self._status_at] if self._shift == 8 else self._shifted_status()
        bits |= _sum(self._opens) << 8
        if self.has_kept and self._gdac == self._kept_gdac and self._modes == self._kept_modes:
            return bits
        return ~bits

    def _shifted_status(self) -> int:
        reply, at = self._reply, self._status_at
        reply[self._last] &= 0xFF << self._shift  # what follows the answer is not known
        return (reply[at] << 8 | reply[at + 1]) >> self._shift & 0xFF

    def keep(self) -> None:
        for at in range(len(self._gdac)):
            self._kept_gdac[at] = self._gdac[at]
        for at in range(len(self._modes)):
            self._kept_modes[at] = self._modes[at]
        self.has_kept = True

    def flagged(self, register: int, device: int) -> "list[int]":
        """The channels of the chain whose bit is set in one of a device's maps."""
        first, channels = device * self._part.OUTPUTS, []
        for word in self.read(register, (self._part.OUTPUTS + 15) // 16, device):
            channel = first
            while word:
                if word & 1:
                    channels.append(channel)
                word >>= 1
                channel += 1
            first += 16
        return channels

    def polled(self, register: int) -> int:
        return word_at(self._reply, self._read_bit + 16 * (register - self._first_polled))

    def polled_block(
        self, register: int, block: "list[bytes]", device: int, only: "int | None" = None
    ) -> bool:
        """Whether the last poll found each word of the device's lot, or `only` that one."""
        for at in range(only or 0, len(block[0]) // 2 if only is None else only + 1):
            if self.polled(register + at) != block_word(block, device, at):
                return False
        return True

    def find_answers(self) -> None:
        """The datasheets do not say where an answer starts, so look for the known one."""
        reply = self._question(0, self._part.ASICID, 1)
        self.transfer(bytes(reply), reply)
        for index in range(HEADER_BYTES, len(reply) - 2):
            if reply[index + 1]:
                for bit in range(8 * index, 8 * index + 8):
                    if is_id(word_at(reply, bit)):
                        self._read_bit = bit
                        self._make_replies()
                        return

    def answers(self, device: int) -> bool:
        return is_id(self.read(self._part.ASICID, 1, device)[0])

    def error(self, device: int, symptom: str) -> OSError:
        """`symptom` is for a device that does answer."""
        return OSError(
            "%s: device %d of %d %s; check power, wiring and devices"
            % (self._part.NAME, device + 1, self._devices,
               symptom if self.answers(device) else "does not answer")
        )  # fmt: skip

    def _make_replies(self) -> None:
        part, self._reply, self.has_kept = self._part, bytearray(len(self._query)), False
        self._gdac = self._view(part.GDAC, part.GDAC + 1)
        self._modes = self._view(part.CTRL, part.FAULT_1)
        self._kept_gdac, self._kept_modes = bytearray(self._gdac), bytearray(self._modes)
        self._opens = self._view(part.OPENLED, self._polled_end)
        first = (self._read_bit >> 3) - 2 * self._first_polled
        self._status_at, self._last = first + 2 * part.STATUS + 1, first + 2 * self._polled_end
        self._shift = 8 - (self._read_bit & 7)

    def _view(self, register: int, end: int) -> memoryview:
        """The bytes of a poll's reply that hold any bit of these registers."""
        bit = self._read_bit - 16 * self._first_polled
        return memoryview(self._reply)[(bit >> 3) + 2 * register : (bit + 7 >> 3) + 2 * end]

    def _message(self, address: int, register: int, count: int, words: int) -> bytearray:
        message = bytearray(HEADER_BYTES + 2 * (words + self._padding))
        message[:HEADER_BYTES] = bytes((_START | address, count, register >> 8, register & 0xFF))
        return message

    def _question(self, device: int, register: int, count: int) -> bytearray:
        # However little a write needs, an answer may take a word to pass each device.
        words = count + 2 + max(0, self._devices - self._padding)
        return self._message(device + 1, _READ | register, count, words)
