"""The core of the APE5035 and APE5039 drivers: a daisy chain of 1 to 126 devices on SPI."""

import time

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._chip import FAULT, HOT, LOST, Chip
from backlit.chips._fields import encode

if False:  # for the type checker
    from typing import Any

# Device addresses beside 1 to 126.
_SAME_TO_ALL = const(0x00)
_EACH_ITS_OWN = const(0x7F)
_READ = const(0x8000)

# Registers, counted from each part's CTRL.
_GLOBAL_CTRL = const(1)
_FAULT_1 = const(2)
_IO_CTRL = const(3)

# CTRL
_SW_RESET = const(0x8000)
_DITHER_EN = const(0x80)
_DC_MODE = const(0x40)
_CLK_SEL = const(0x30)
_PWM_INV = const(0x08)
_VSYNC_DETECT = const(0x04)
_UPDATE_MODE = const(0x01)
# GLOBAL_CTRL
_STANDBY = const(0x8000)
_GCURON = const(0x80)
_GCURON_CTRL_EN = const(0x40)
_GDAC_CTRL_EN = const(0x20)
_GBRI_CTRL_EN = const(0x10)
_DECAY = const(0x0F)
# IO_CTRL
_SDO_HIZ = const(0x80)
# STATUS
_STAT_HOT = const(0x50)
_STAT_NOVSYNC = const(0x20)
_STAT_FAULTS = const(0x7E)

# What both parts share. Registers count from CTRL. The prose gives bit 15 of FAULT_1 for short
# auto-off; the register map gives bit 14, and is followed.
_SETTINGS = """
mprt 0 11 1 flag
precharge 0 8 3 0,1,2,3,4,5,6,7
dither 0 7 1 flag
dc_mode 0 6 1 flag
invert 0 3 1 flag
vsync_detect 0 2 1 flag
vsync_edge 0 1 1 rising,falling
update 0 0 1 cs,vsync
standby 1 15 1 flag
align 1 12 2 left,center,right
fb_decay_ms 1 2 2 16,32,64,128
fb2_hold 1 1 1 flag
fb1_hold 1 0 1 flag
on_short 2 13 3 ignore,report,-,off,-,-,-,retry
short_level_v 2 10 3 3,4,5,6,7,8,9,12
short_debounce 2 8 2 1,6,11,15
on_open 2 5 3 ignore,-,report,off,-,-,retry
warning_off 2 4 1 flag
overheat_off 2 3 1 flag
warning_c 2 0 2 110,120,140,none
sdo 3 6 2 open_drain,push_pull,off
fb2_manual 3 5 1 flag
fb1_manual 3 4 1 flag
fb_down_us 3 2 2 512,2048,4096,8192
fb_up_us 3 0 2 1024,256,64,16"""
_PER_CHANNEL = "channel_ma channel_on delay feedback"


class APE503x(Chip):
    _big_endian = True
    _one_burst = True
    # Each part gives these.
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

    def __init__(
        self, spi: "Any", cs: "Any", *, current_ma: float, devices: int = 1, en: "Any" = None,
        vsync: "Any" = None, reads: bool = True, farthest_first: bool = False, **settings: "Any",
    ) -> None:  # fmt: skip
        self._devices = integer("devices", devices, 1, 126)
        self._reads = choice("reads", reads, (False, True))
        self._reversed = choice("farthest_first", farthest_first, (False, True))
        self._channels = devices * self._OUTPUTS
        self._frame = self._message(_EACH_ITS_OWN, 0, self._OUTPUTS, self._channels)
        self._cs, self._en, self._vsync = cs, en, vsync
        self._registers = dict(self._DEFAULTS)
        if vsync:
            self._registers[self._CTRL] |= _UPDATE_MODE | (_VSYNC_DETECT if vsync.hz() else 0)
        self._blocks: dict[int, bytes] = {}  # per-channel registers, by their first address
        self._options: tuple[Any, ...] = ("auto", False, None)
        self._lit = self._stale = False
        self._next_device = self._read_bit = self._global_sent = self._guarded = 0
        settings["current_ma"] = current_ma
        self.configure(**settings)
        # Polling reads from GLOBAL_CTRL, which shows a reset, to STATUS.
        count = self._STATUS - self._CTRL
        self._query = self._message(0, _READ | self._CTRL + _GLOBAL_CTRL, count, count + 2)
        self._reply = bytearray(len(self._query))
        if spi is not None:
            self._spi = spi
            cs.init(cs.OUT, value=1)
            self.reset()

    def reset(self) -> None:
        """Start the chain afresh with the present settings. It is dark until the next show."""
        if self._en:
            self._en.init(self._en.OUT, value=1)
        time.sleep_ms(self._POWER_ON_MS)
        self._lit, self._stale, self._guarded = False, True, 0
        self._put(self._CTRL, _SW_RESET)
        time.sleep_ms(1)
        # Devices that share MISO need their open-drain SDO before the first read.
        self._put(self._CTRL + _IO_CTRL, self._registers[self._CTRL + _IO_CTRL])
        if self._reads:
            self._find_read_bit()
            self._identify()
            # One word to each device shows which end of the chain takes the first.
            gbri = 2 * self._OUTPUTS
            probe = self._message(_EACH_ITS_OWN, gbri, 1, self._devices)
            probe[3 + 2 * self._devices] = 1
            self._transfer(probe)
            self._reversed = self._devices > 1 and self._read(gbri, 1, 0)[0] == 1
        self._lit = self._full_ma() is not None
        self._flush()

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
        if self._sender:
            self._sender.start(self._cs, self._frame)
        else:
            self._transfer(self._frame)
        if self._stale:  # the outputs were waiting for a frame, or a bus error cut a call short
            self._lit = True
            self._flush()

    # Settings

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        if ma is None:
            return self._ma(self._registers[2 * self._OUTPUTS + 1])
        self.configure(current_ma=ma)
        return None

    def configure(self, **settings: "Any") -> None:
        registers, blocks = dict(self._registers), dict(self._blocks)
        ctrl, gbri = self._CTRL, 2 * self._OUTPUTS
        clock = settings.pop("clock", self._options[0])
        peak = settings.pop("peak_current", self._options[1])
        duty = settings.pop("global_duty", self._options[2])
        top_ma = self._RATED_MA[choice("peak_current", peak, (False, True)[: len(self._RATED_MA)])]
        ma = self._ma(registers[gbri + 1])
        if "current_ma" in settings:
            ma = settings.pop("current_ma")
            blocks.pop(self._OUTPUTS, None)
            registers[ctrl + _GLOBAL_CTRL] |= _GDAC_CTRL_EN
        registers[gbri + 1] = self._dac_code("current_ma", ma, top_ma)
        for name, value in settings.items():
            if name in _PER_CHANNEL.split():
                from backlit.chips._ape503x_channels import plan

                plan(self, name, value, registers, blocks, top_ma)
            else:
                others = _PER_CHANNEL + " clock peak_current global_duty"
                register, mask, bits = encode(_SETTINGS + self._SETTINGS, name, value, others)
                register += ctrl if register <= _IO_CTRL else 0
                registers[register] = registers[register] & ~mask | bits
        registers[ctrl] = registers[ctrl] & ~_CLK_SEL | self._clock_bits(clock, registers[ctrl])
        if self._reads and registers[ctrl + _IO_CTRL] & _SDO_HIZ:
            refuse("sdo", "off", "it only with reads=False")
        if self._devices > 1 and registers[ctrl + _IO_CTRL] & _SDO_HIZ:
            refuse("sdo", "off", "it only with one device")
        registers[ctrl + _GLOBAL_CTRL] &= ~_GBRI_CTRL_EN
        if duty is not None:
            integer("global_duty", duty, 0, 65535)
            registers[ctrl + _GLOBAL_CTRL] |= _GBRI_CTRL_EN

        # All is valid: adopt it.
        self._registers, self._blocks, self._options = registers, blocks, (clock, peak, duty)
        was_lit, old_steps = self._lit, self._steps
        self._steps = self._DITHER_STEPS if registers[ctrl] & _DITHER_EN else 1024
        self._offset = self._steps >> 10
        registers[gbri] = int.from_bytes(self._code(duty or 0), "big")
        if self._steps != old_steps and old_steps != Chip._steps:
            from backlit.chips._ape503x_channels import recode

            recode(self, old_steps)
            self._lit = False  # the codes in the devices now mean other duties
        self._stale = True
        self._changed()
        if self._spi is not None:
            self._flush()
            if was_lit and not self._lit:
                self._send()

    def _ma(self, code: int) -> float:
        return code * self._DAC_MA / 1023

    def _dac_code(self, name: str, ma: float, top_ma: float) -> int:
        if top_ma < self._RATED_MA[-1] and type(ma) in (int, float) and ma > top_ma:
            refuse(name, ma, "up to %g, or %g with peak_current" % self._RATED_MA)
        code = int(number(name, ma, self._ma(self._LOWEST_CODE), top_ma) * 1023 / self._DAC_MA) + 1
        while self._ma(code) > ma:
            code -= 1
        return code

    def _clock_bits(self, clock: str, ctrl: int) -> int:
        source = choice("clock", clock, self._CLOCKS)
        hz = self._vsync and self._vsync.hz()
        if hz:
            near = [rate for rate in self._DPLL_HZ if abs(hz - rate) <= rate * 0.03001]
            if near and clock != "oscillator":
                source, hz = source or 2, near[0]
            elif clock == "dpll" or not 40 <= hz <= 240:
                allowed = "40 to 240 on the oscillator, or within 3 %% of one of %s on the DPLL"
                refuse("vsync hz", hz, allowed % (self._DPLL_HZ,))
            # With fewer than three PWM periods in a frame the chip picks a rate of its own.
            pwm_hz = 23040 >> (ctrl >> 12)
            if pwm_hz < 3 * hz:
                refuse("pwm_hz", pwm_hz, "at least three times the VSYNC rate")
        return (0, 0, 0x20, 0x10)[source]

    def _full_ma(self) -> "float | None":
        if self._registers[self._CTRL] & (_DC_MODE | _PWM_INV) or self._options[2] is not None:
            return None
        return self.current_ma()

    def _flush(self) -> None:
        """Write every setting, in an order that is safe for a device fresh from reset too."""
        registers, ctrl = self._registers, self._CTRL
        self._stale = True
        control = registers[ctrl + _GLOBAL_CTRL]
        dark = control & ~_GCURON | _GCURON_CTRL_EN
        # Fault and decay settings must not change while the outputs are on.
        guarded = registers[ctrl + _FAULT_1] << 4 | control & _DECAY
        if guarded != self._guarded or not self._lit:
            self._guarded = -1
            self._put(ctrl + _GLOBAL_CTRL, dark)
        for register in sorted(registers):
            value = registers[register]
            if register == ctrl and not self._lit:
                value &= ~_UPDATE_MODE  # the awaited frame must be in force before the outputs are
            if register != ctrl + _GLOBAL_CTRL:
                self._put(register, value)
        self._global_sent = control if self._lit else dark
        if self._blocks:
            from backlit.chips._ape503x_channels import flush

            flush(self)
        else:
            self._put(ctrl + _GLOBAL_CTRL, self._global_sent)
        self._guarded = guarded
        self._stale = not self._lit

    def deinit(self) -> None:
        if self._sender:
            self._sender.close()
            self._sender = None
        self._lit = self._stale = False
        en = self._en
        try:
            if not en or en():
                self._global_sent = self._global_sent & _DECAY | _STANDBY | _GCURON_CTRL_EN
                self._put(self._CTRL + _GLOBAL_CTRL, self._global_sent)
        finally:
            if en:
                en(0)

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
        # Ask first: a device that woke half-way would get its outputs without its current limit.
        if self._reads:
            self._identify()
        self._flush()

    def faults(self) -> "list[tuple[str, int | None]]":
        return _diagnostics().faults(self)

    def clear_faults(self) -> None:
        _diagnostics().clear_faults(self)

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
        self._write(register, value.to_bytes(2, "big"))

    def _ask(self, register: int, count: int, device: int) -> bytearray:
        query = self._message(device + 1, _READ | register, count, count + 2)
        reply = bytearray(len(query))
        self._transfer(query, reply)
        return reply

    def _read(self, register: int, count: int, device: int) -> "list[int]":
        reply = self._ask(register, count, device)
        return [_word(reply, self._read_bit + 16 * index) for index in range(count)]

    def _find_read_bit(self) -> None:
        """The datasheets do not say where an answer starts, so look for the known one."""
        reply = self._ask(self._ASICID, 1, 0)
        for index in range(4, len(reply) - 2):
            if reply[index + 1]:
                for bit in range(8 * index, 8 * index + 8):
                    if _is_id(_word(reply, bit)):
                        self._read_bit = bit
                        return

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


def _diagnostics() -> "Any":
    # Imported on first use, so that a program that only shows frames saves the heap.
    import backlit.chips._ape503x_diagnostics as diagnostics

    return diagnostics
