"""Anpec APW8739: a boost converter whose four LED strings dim together, set up over SMBus."""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._chip import FAULT, LOST, Chip
from backlit.chips._fields import adopt, encode

if False:  # for the type checker
    from typing import Any

_ADDRESS = const(0x31)
_DIMMING = const(0)
_BOOST = const(1)
_CURRENT = const(2)
_PROTECTION = const(3)
_BRIGHTNESS = const(4)
_ID = const(6)

_FROM_REGISTER = const(0x04)  # in _DIMMING
_FAULT_FLAG = const(0x01)  # in _PROTECTION
_FAULT_CLEAR = const(0x08)
_VENDOR = const(6)
_LOWEST_CURRENT = const(0x20)  # codes from 1 up to here all give 22.58 mA
_POWER_ON_MS = const(500)
_SILENT = "APW8739 at address 0x31 does not answer"

_SETTINGS = """
mode 0 0 2 pwm,dc,mixed
ocp_fault 0 4 1 flag
ovp_reset 0 7 1 flag
switch_khz 1 0 4 -,-,200,300,400,500,600,700,800,900
switch_limit_a 1 4 1 2.2,3.3
ovp_v 1 5 2 35,50,60,65
short_latch 3 1 1 flag
short_protection 3 2 1 true,false
fault_enable 3 7 1 flag
"""


def _current_code(ma: float) -> int:
    # In hundredths of a mA, as the datasheet's 22.58 is, so that a current read back sets itself.
    hundredths = int(number("current_ma", ma, 22.58, 180) * 100 + 0.01)
    return (hundredths * 255 + 254) // 18000


class APW8739(Chip):
    """One channel. Its duty goes to the PWM pin if `pwm` is given, and otherwise to a register."""

    _channels = 1

    def __init__(
        self,
        i2c: "Any",
        *,
        current_ma: float,
        en: "Any" = None,
        pwm: "Any" = None,
        **settings: "Any",
    ) -> None:
        self._i2c, self._en, self._pwm = i2c, en, pwm
        if pwm is None:
            self._frame = bytearray((_BRIGHTNESS, 0))
        else:
            self._frame = bytearray(2)
            self._steps = 65535
        self._pair, self._byte = bytearray(2), bytearray(1)
        self._unsure = False  # a bus error may have left the chip unlike `_registers`

        # Reset values, but for the mode, whose reset value the datasheet gives in two ways.
        dimming = _FROM_REGISTER | 1 if pwm is None else 0
        self._registers = bytearray((dimming, 0x74, _current_code(current_ma), 0x80))
        self._registers = self._with(settings)
        if i2c is None:
            return
        if pwm is not None:
            pwm.duty_u16(0)
            pwm.freq(settings.get("pwm_hz", 1000))
        if en is not None:
            en.init(en.OUT, value=0)  # frees whatever protection had latched
            sleep_ms(1)
            en(1)
        self._identify(_POWER_ON_MS)
        self._put(_CURRENT, 0)  # without EN it may still be lit from before a reset
        if pwm is not None:
            sleep_ms(15)  # the chip follows the pin up to three periods late
        self._restore()

    def _slot(self, channel: int) -> int:
        return 1 if self._pwm is None else 0

    def _send(self) -> None:
        frame = self._frame
        if self._pwm is None:
            self._i2c.writeto(_ADDRESS, frame)
        else:
            self._pwm.duty_u16(frame[1] << 8 | frame[0])
        if self._unsure:
            self._store(self._registers)

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        """Get or set the current of each string."""
        if ma is None:
            return self._string_ma()
        self._change(_CURRENT, _current_code(ma))
        return None

    def configure(self, **settings: "Any") -> None:
        self._store(self._with(settings))
        if "pwm_hz" in settings:
            self._pwm.freq(settings["pwm_hz"])

    def faults(self) -> "list[tuple[str, None]]":
        """The chip has one flag, for its converter. It does not report open or shorted strings."""
        return [("converter", None)] if self._get(_PROTECTION) & _FAULT_FLAG else []

    def clear_faults(self) -> None:
        self._unsure = True
        self._put(_PROTECTION, self._registers[_PROTECTION] | _FAULT_CLEAR)
        self._store(self._registers)  # the datasheet does not say that the bit falls by itself

    def read(self, register: int) -> int:
        choice("register", register, (0, 1, 2, 3, 4, _ID))
        return self._get(integer("register", register, 0, _ID))

    def write(self, register: int, value: int) -> None:
        integer("register", register, 0, _BRIGHTNESS)
        integer("value", value, 0, 255)
        if register == _BRIGHTNESS:
            self._put(register, value)
        elif register == _PROTECTION:
            self._change(register, value & ~(_FAULT_FLAG | _FAULT_CLEAR))
            if value & _FAULT_CLEAR:
                self.clear_faults()
        elif register == _DIMMING and value & 7 == _FROM_REGISTER:
            refuse("value", value, "DC or mixed mode with brightness from the register")
        else:
            self._change(register, value)

    def deinit(self) -> None:
        self.fill(0)
        if self._pwm is not None:
            self._pwm.duty_u16(0)
        try:
            self._put(_CURRENT, 0)
            self._put(_BRIGHTNESS, 0)  # or the next setting would light it as it was
        except OSError:
            if self._en is None:
                raise
        if self._en is not None:
            self._en(0)

    def _string_ma(self) -> float:
        code = self._registers[_CURRENT]
        return (code and max(code, _LOWEST_CURRENT)) * 18000 // 255 / 100

    def _full_ma(self) -> float:
        return 4 * (self._string_ma() + 0.01)  # what `_string_ma` rounds off still flows

    def _poll(self) -> int:
        # No one register shows both a reset and the fault flag, and the chip has no block read.
        try:
            if self._unsure or self._get(_CURRENT) != self._registers[_CURRENT]:
                return LOST
            return FAULT if self._get(_PROTECTION) & _FAULT_FLAG else 0
        except OSError:
            return LOST

    def _restore(self) -> None:
        self._identify(0)
        self._unsure = True  # so the settings follow the duty
        self._send()

    def _identify(self, patience_ms: int) -> None:
        start = ticks_ms()
        while True:
            late = ticks_diff(ticks_ms(), start) >= patience_ms
            try:
                vendor = self._get(_ID) >> 4 & 7
                if vendor == _VENDOR:
                    return
                problem = "%s with vendor ID 6, but with %d" % (_SILENT, vendor)
            except OSError:
                problem = _SILENT
            if late:
                raise OSError(problem)
            sleep_ms(2)

    def _with(self, settings: "dict[str, Any]") -> bytearray:
        """The registers as these settings would leave them."""
        registers = bytearray(self._registers)
        for name, value in settings.items():
            if name == "pwm_hz":
                integer(name, value, 200, 1000)
                if self._pwm is None:
                    refuse(name, value, "it only when the pwm pin is given")
            else:
                register, mask, bits = encode(_SETTINGS, name, value, "pwm_hz")
                registers[register] = registers[register] & ~mask | bits
        if registers[_DIMMING] & 7 == _FROM_REGISTER:
            refuse("mode", "pwm", "'dc' or 'mixed', or give the pwm pin")
        return registers

    def _change(self, register: int, value: int) -> None:
        registers = bytearray(self._registers)
        registers[register] = value
        self._store(registers)

    def _store(self, registers: bytearray) -> None:
        before = self._registers
        if registers is not before:
            adopt(self, registers)
        self._unsure = True
        try:
            for register in (_DIMMING, _BOOST, _PROTECTION, _CURRENT):  # the current starts it
                self._put(register, registers[register])
        except OSError:
            adopt(self, before)
            raise
        self._unsure = False

    def _put(self, register: int, value: int) -> None:
        pair = self._pair
        pair[0] = register
        pair[1] = value
        self._i2c.writeto(_ADDRESS, pair)

    def _get(self, register: int) -> int:
        byte = self._byte
        byte[0] = register
        self._i2c.writeto(_ADDRESS, byte, False)
        self._i2c.readfrom_into(_ADDRESS, byte)
        return byte[0]
