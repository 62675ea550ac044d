"""The core of the APE5035 and APE5039 drivers: a daisy chain of 1 to 126 devices on SPI."""

import sys

from micropython import const

from backlit.chips._chip import FAULT, HOT, LOST, Chip

if False:  # for the type checker
    from typing import Any

_SAME_TO_ALL = const(0x00)  # a device address
_READ = const(0x8000)

# Registers, counted from each part's CTRL.
_GLOBAL_CTRL = const(1)
_FAULT_1 = const(2)

# CTRL
_DC_MODE = const(0x40)
_PWM_INV = const(0x08)
_VSYNC_DETECT = const(0x04)
_UPDATE_MODE = const(0x01)
# GLOBAL_CTRL
_STANDBY = const(0x8000)
_GCURON = const(0x80)
_GCURON_CTRL_EN = const(0x40)
_DECAY = const(0x0F)
# STATUS
_STAT_HOT = const(0x50)
_STAT_NOVSYNC = const(0x20)
_STAT_FAULTS = const(0x7E)

# Values of `_stale` beside 0.
_UNWRITTEN = const(1)  # a call failed before all settings were written
_AWAITING_FRAME = const(2)  # they are written, and the outputs stay off until there is a frame


class APE503x(Chip):
    _big_endian = True
    _one_burst = True
    # Each part gives these. With n outputs, IDAC_CH0 is at n, GBRI at 2n and GDAC at 2n + 1.
    _PART: str
    _OUTPUTS: int
    _DITHER_STEPS: int
    _POWER_ON_MS: int
    _DAC_MA: float  # at code 1023
    _LOWEST_CODE: int
    _RATED_MA: "tuple[float, ...]"  # continuous, then peak if there is such a rating
    _DPLL_HZ: "tuple[int, ...]"
    _CLOCKS: "tuple[str, ...]"
    _CTRL: int
    _STATUS: int
    _ASICID: int
    _DEL_CH0: int
    _DEFAULTS: "dict[int, int]"
    _SETTINGS: str
    # State, which _ape503x_setup.py fills in.
    _devices: int
    _reads: int
    _reversed: int  # a frame's first words go to the farthest device
    _registers: "dict[int, int]"
    _order: bytes  # which of them to write before the outputs go on
    _blocks: "dict[int, bytes]"  # per-channel registers, by their first address
    _options: "tuple[Any, ...]"  # clock, peak_current and global_duty
    _lit: bool  # the outputs are to be on
    _stale: int  # the next frame must write the settings
    _guarded: int  # the fault and decay settings that the devices are known to hold
    _global_sent: int
    _read_bit: int  # where an answer starts on MISO
    _next_device: int
    _command: bytearray  # writes one register
    _query: bytearray
    _reply: bytearray

    def __init__(
        self, spi: "Any", cs: "Any", *, current_ma: float, devices: int = 1, en: "Any" = None,
        vsync: "Any" = None, **settings: "Any",
    ) -> None:  # fmt: skip
        super().__init__(vsync)
        self._cs, self._en = cs, en
        settings["current_ma"] = current_ma
        _setup().construct(self, spi, devices, settings)
        # Few programs change a setting later, so give the heap back. A later call imports anew.
        for name in ("_ape503x_setup", "_fields"):
            if sys.modules.pop("backlit.chips." + name, None):
                delattr(sys.modules["backlit.chips"], name)

    def reset(self) -> None:
        """Start the chain afresh with the present settings. It is dark until the next show."""
        _setup().start(self)

    # The frame

    def _slot(self, channel: int) -> int:
        if self._reversed:
            channel += (self._devices - 1 - channel // self._OUTPUTS * 2) * self._OUTPUTS
        return 4 + 2 * channel

    def fill(self, duty: int) -> None:
        codes = self._code(duty) * self._OUTPUTS
        self._settle()
        for start in range(4, 4 + 2 * self._channels, len(codes)):
            self._frame[start : start + len(codes)] = codes

    def _send(self) -> None:
        if self._stale == _UNWRITTEN:  # the frame may be meant for a lower current, or other codes
            self._flush()
        if self._sender is None:
            self._transfer(self._frame)
        else:
            self._sender.start(self._cs, self._frame)
        if self._stale:
            self._lit = True
            self._flush()

    # Settings

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        if ma is None:
            return self._ma(self._registers[2 * self._OUTPUTS + 1])
        self.configure(current_ma=ma)
        return None

    def configure(self, **settings: "Any") -> None:
        _setup().configure(self, settings)

    def _ma(self, code: int) -> float:
        return code * self._DAC_MA / 1023

    def _full_ma(self) -> "float | None":
        if self._registers[self._CTRL] & (_DC_MODE | _PWM_INV) or self._options[2] is not None:
            return None
        return self.current_ma()

    def _flush(self, awake: int = False) -> int:
        """Write every setting, in an order that is safe for a device fresh from reset too.

        Unless all devices are known to be `awake`, one may start to listen half-way, and be
        switched on at its default current. All but that switch is then written a second time.
        Returns the new `_guarded`, which holds only if all devices listened.
        Allocates only for per-channel settings.
        """
        registers, ctrl, lit = self._registers, self._CTRL, self._lit
        self._stale = _UNWRITTEN
        control = registers[ctrl + _GLOBAL_CTRL]
        dark = control & ~_GCURON | _GCURON_CTRL_EN
        # Fault and decay settings must not change while the outputs are on.
        guarded = registers[ctrl + _FAULT_1] << 4 | control & _DECAY
        if guarded != self._guarded:
            self._guarded = -1
        if self._guarded < 0 or not lit:
            self._put(ctrl + _GLOBAL_CTRL, dark)
        self._global_sent = control if lit else dark
        for again in range(1 if awake or not lit else 2):
            if lit and registers[ctrl] & _PWM_INV:  # the zeros of a reset would be full light
                self._transfer(self._frame)
            for register in self._order:
                value = registers[register]
                if register == ctrl and not lit:
                    value &= ~_UPDATE_MODE  # the awaited frame must be in force before the outputs
                self._put(register, value)
            if self._blocks:
                from backlit.chips._ape503x_channels import flush

                flush(self, again)
            elif not again:
                self._put(ctrl + _GLOBAL_CTRL, self._global_sent)
        self._stale = 0 if lit else _AWAITING_FRAME
        return guarded

    def deinit(self) -> None:
        sender, en = self._sender, self._en
        self._sender, self._lit, self._stale = None, False, 0
        if self._spi is None:
            return
        try:
            if not en or en():
                self._global_sent = self._global_sent & _DECAY | _STANDBY | _GCURON_CTRL_EN
                self._put(self._CTRL + _GLOBAL_CTRL, self._global_sent)
        finally:
            if en:
                en(0)
            if sender:
                sender.close()

    # Supervision

    def _poll(self) -> int:
        if not self._reads:
            return 0
        device = self._next_device
        self._next_device = (device + 1) % self._devices
        status = self._fault_bits(device)
        if status < 0:
            return LOST
        return (FAULT if status else 0) | (HOT if status & _STAT_HOT else 0)

    def _fault_bits(self, device: int) -> int:
        """STATUS, less what is no fault; or -1 if the device is silent or has been reset."""
        query, reply = self._query, self._reply
        query[0] = 0x81 + device
        self._transfer(query, reply)
        if _word(reply, self._read_bit) != self._global_sent:
            return -1
        status = _word(reply, self._read_bit + 16 * query[1] - 16) & _STAT_FAULTS
        return status if self._registers[self._CTRL] & _VSYNC_DETECT else status & ~_STAT_NOVSYNC

    def _restore(self) -> None:
        if self._reads:
            self._identify()
        self._guarded = self._flush(self._reads)

    def faults(self) -> "list[tuple[str, int | None]]":
        return _diagnostics().faults(self)

    def clear_faults(self, channel: "int | None" = None) -> None:
        _diagnostics().clear_faults(self, channel)

    def self_test(self) -> "list[int]":
        """Run the chip's short-LED test on the lit channels, and list those that fail."""
        return _diagnostics().self_test(self)

    def status(self, device: int = 0) -> "dict[str, Any]":
        return _diagnostics().status(self, device)

    def read(self, register: int, count: int = 1, device: int = 0) -> "list[int]":
        return _diagnostics().read(self, register, count, device)

    def write(self, register: int, values: "Any", device: "int | None" = None) -> None:
        """Write a word or a list of words to one device, or to all."""
        _diagnostics().write(self, register, values, device)

    # The bus

    def _message(self, address: int, register: int, count: int, words: int) -> bytearray:
        """A header, room for `words`, and a word per device to push it all through the chain."""
        message = bytearray(4 + 2 * (words + self._devices))
        message[:4] = bytes((0x80 | address, count, register >> 8, register & 0xFF))
        return message

    def _write(self, register: int, data: bytes, address: int = _SAME_TO_ALL) -> None:
        message = self._message(address, register, len(data) // 2, len(data) // 2)
        message[4 : 4 + len(data)] = data
        self._transfer(message)

    def _put(self, register: int, value: int) -> None:
        command = self._command
        command[3], command[4], command[5] = register, value >> 8, value & 0xFF
        self._transfer(command)

    def _ask(self, register: int, count: int, device: int) -> bytearray:
        query = self._message(device + 1, _READ | register, count, count + 2)
        reply = bytearray(len(query))
        self._transfer(query, reply)
        return reply

    def _read(self, register: int, count: int, device: int) -> "list[int]":
        reply = self._ask(register, count, device)
        return [_word(reply, self._read_bit + 16 * index) for index in range(count)]

    def _identify(self) -> None:
        for device in range(self._devices):
            if not _is_id(self._read(self._ASICID, 1, device)[0]):
                raise OSError(
                    "%s: device %d of %d does not answer; check power, wiring and devices"
                    % (self._PART, device + 1, self._devices)
                )


def _word(reply: bytearray, bit: int) -> int:
    at = bit >> 3
    return (reply[at] << 16 | reply[at + 1] << 8 | reply[at + 2]) >> 8 - (bit & 7) & 0xFFFF


def _is_id(word: int) -> bool:
    return word >> 4 in (0x535, 0x539)  # both datasheets say 0x535, which may be a slip in one


def _setup() -> "Any":
    import backlit.chips._ape503x_setup as setup

    return setup


def _diagnostics() -> "Any":
    # Imported on first use, so that a program that only shows frames saves the heap.
    import backlit.chips._ape503x_diagnostics as diagnostics

    return diagnostics
