"""Anpec APW8739: a boost converter whose four LED strings dim together, set up over SMBus."""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from backlit.checks import check_pins, choice, integer, number, refuse
from backlit.chips import FAULT, LOST, Chip, ChipSettings
from backlit.chips.fields import UNUSED, Field, bits, find

if False:  # for the type checker
    from collections.abc import Container

    from backlit.protocols import Fault, I2c, Pin, Pwm

# Registers. The datasheet gives them no names. `backlit doctor` uses those without an underscore.

ADDRESS = const(0x31)
DIMMING = const(0)
_BOOST = const(1)
CURRENT = const(2)
PROTECTION = const(3)
BRIGHTNESS = const(4)
_ID = const(6)

MODE = const(0x03)  # in DIMMING
_DC_MODE = const(0x01)
_FROM_REGISTER = const(0x04)
FAULT_FLAG = const(0x01)  # in PROTECTION
_FAULT_CLEAR = const(0x08)
VENDOR = const(6)
_LOWEST_CURRENT = const(0x20)  # codes from 1 up to here all give 22.58 mA
POWER_ON_MS = const(500)
_STORED_BITS = b"\x97\x7f\xff\x86\xff"  # by register
_TRIES = const(3)
_MOST_HZ = const(100_000)

_SWITCH_KHZ = (UNUSED, UNUSED, 200, 300, 400, 500, 600, 700, 800, 900)
_FIELDS = {
    "mode": Field(DIMMING, MODE, ("pwm", "dc", "mixed")),
    "ocp_fault": Field(DIMMING, bits(4)),
    "ovp_reset": Field(DIMMING, bits(7)),
    "switch_khz": Field(_BOOST, bits(3, 0), _SWITCH_KHZ),
    "switch_limit_a": Field(_BOOST, bits(4), (2.2, 3.3)),
    "ovp_v": Field(_BOOST, bits(6, 5), (35, 50, 60, 65)),
    "short_latch": Field(PROTECTION, bits(1)),
    "short_protection": Field(PROTECTION, bits(2), (True, False)),
    "fault_enable": Field(PROTECTION, bits(7)),
}
_NO_BRIGHTNESS = bytes((BRIGHTNESS, 0))


class Link:
    """One register at a time, without allocating: the chip has no block transfers."""

    def __init__(self, i2c: "I2c") -> None:
        self._i2c, self._pair, self._byte = i2c, bytearray(2), bytearray(1)

    def put(self, register: int, value: int) -> None:
        self._pair[0], self._pair[1] = register, value
        self._i2c.writeto(ADDRESS, self._pair)

    def darken(self) -> None:
        """Not by `put`, which it may break into."""
        self._i2c.writeto(ADDRESS, _NO_BRIGHTNESS)

    def get(self, register: int) -> int:
        self._i2c.readfrom_mem_into(ADDRESS, register, self._byte)
        return self._byte[0]

    def holds(self, register: int, value: int) -> bool:
        return not (self.get(register) ^ value) & _STORED_BITS[register]

    def settle(self, register: int, value: int) -> None:
        """Write until it reads back."""
        for _ in range(_TRIES):
            if self.holds(register, value):
                return
            self.put(register, value)
        self.put(CURRENT, 0)  # dark is better than an unknown current
        raise OSError("APW8739: register %d does not keep its value" % register)

    def vendor(self) -> int:
        return self.get(_ID) >> 4 & 7


class _Settings(ChipSettings):
    channels = 1
    frame_bytes = 2
    reads = latches_off = True
    start_ms = (0, POWER_ON_MS)

    def __init__(self, has_pwm: bool, given: "dict[str, object]") -> None:
        self._has_pwm, self.pwm_hz = has_pwm, 1000
        self.steps = 65535 if has_pwm else 255
        # Reset values, but for the mode, whose reset value the datasheet gives in two ways.
        self.registers = bytearray((0 if has_pwm else _FROM_REGISTER | _DC_MODE, 0x74, 0, 0x80))
        self.set_raw(CURRENT, _current_code(given.pop("current_ma")))
        self.apply(given)

    def names(self) -> "tuple[str, ...]":
        return tuple(_FIELDS) + ("pwm_hz",)

    def apply(self, changes: "dict[str, object]") -> None:
        self.registers = bytearray(self.registers)
        for name, value in changes.items():
            if name == "pwm_hz":
                self.pwm_hz = integer(name, value, 200, 1000)
                if not self._has_pwm:
                    refuse(name, value, "it only when the pwm pin is given")
            else:
                find(_FIELDS, name, ("pwm_hz",)).store(self.registers, name, value)
        self.lag_ms = self._has_pwm * (4000 // self.pwm_hz)  # it follows up to three periods late
        if _needs_pin(self.registers[DIMMING]):
            refuse("mode", "pwm", "'dc' or 'mixed', or give the pwm pin")

    def set_raw(self, register: int, value: int) -> None:
        """For a copy from `changed`."""
        self.registers[register] = value
        code = self.registers[CURRENT]
        self.sink_ma = string_ma = (code and max(code, _LOWEST_CURRENT)) * 18000 // 255 / 100
        self.full_ma = 4 * (string_ma + 0.01)  # what was rounded off still flows


def _current_code(ma: object) -> int:
    # In hundredths of a mA, as the datasheet's 22.58 is, so that a current read back sets itself.
    hundredths = int(number("current_ma", ma, 22.58, 180) * 100 + 0.01)
    return (hundredths * 255 + 254) // 18000


def _check_clock(i2c: "I2c") -> None:
    """MicroPython's default is too fast, and only a bus's repr tells its clock."""
    clock = repr(i2c).partition("freq=")[2].replace(")", ",").split(",")[0]
    if clock.isdigit() and int(clock) > 3 * _MOST_HZ:  # some ports only estimate it
        refuse("i2c freq", int(clock), "freq=%d or less with an APW8739" % _MOST_HZ)


def _needs_pin(dimming: int) -> bool:
    """PWM mode cannot take its brightness from the register."""
    return dimming & (_FROM_REGISTER | MODE) == _FROM_REGISTER


class APW8739(Chip):
    """One channel. Its duty goes to the PWM pin if `pwm` is given, and otherwise to a register."""

    ARGUMENTS = "i2c pwm"
    settings: _Settings

    @staticmethod
    def plan(given: "dict[str, object]", pins: "Container[str]", vsync: None) -> ChipSettings:
        return _Settings("pwm" in pins, given)

    def __init__(
        self, i2c: "I2c", *, current_ma: float, en: "Pin | None" = None,
        pwm: "Pwm | None" = None, **settings: object,
    ) -> None:  # fmt: skip
        check_pins(en=en, pwm=pwm)
        checked = _Settings(pwm is not None, dict(settings, current_ma=current_ma))
        super().__init__(checked, bytearray(checked.frame_bytes), en=en)
        self.link, self._pwm = Link(i2c), pwm
        self._unwritten = False  # a bus error may have left the chip unlike `settings`
        if i2c is None:
            return
        _check_clock(i2c)
        if pwm is not None:
            pwm.duty_u16(0)
            pwm.freq(checked.pwm_hz)
        self._start_afresh()
        for register in (CURRENT, BRIGHTNESS):  # without EN it may still be lit from before a reset
            self.link.settle(register, 0)
        if pwm is not None:
            sleep_ms(15)  # the chip follows the pin up to three periods late, at its old rate
        self._write_settings()

    def slot(self, channel: int) -> int:
        return 0

    def send(self) -> None:
        if self.dark:
            self.frame[0] = self.frame[-1] = 0
        if self._unwritten:  # the duty may be meant for a lower current
            if self.restarted:
                return
            if self._pwm is not None and not any(self.frame):
                self._pwm.duty_u16(0)  # going dark must not depend on the bus
            self._write_settings()
        if self._pwm is None:
            self.link.put(BRIGHTNESS, self.frame[0])
        else:
            self._pwm.duty_u16(self.frame[1] << 8 | self.frame[0])
        if self.dark:  # which may have come after the duty was taken from the frame
            self._send_dark()

    def _send_dark(self) -> None:
        if self._pwm is None:
            self.link.darken()
        else:
            self._pwm.duty_u16(0)

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        """Get or set the current of each string."""
        if ma is None:
            return self.settings.sink_ma
        self._change_register(CURRENT, _current_code(ma))
        return None

    def configure(self, **settings: object) -> None:
        self._change_to(self.settings.changed(settings))
        if self._pwm is not None and "pwm_hz" in settings:
            self._pwm.freq(self.settings.pwm_hz)

    def _change_register(self, register: int, value: int) -> None:
        new = self.settings.changed({})
        new.set_raw(register, value)
        self._change_to(new)

    def _change_to(self, new: _Settings) -> None:
        old = self.settings
        self._adopt(new)
        try:
            self._write_settings()
        except OSError:
            self._adopt(old)
            raise

    def _write_settings(self) -> None:
        self._unwritten = True
        self._need_on()
        for register in (DIMMING, _BOOST, PROTECTION, CURRENT):  # the current starts it
            self.link.settle(register, self.settings.registers[register])
        self._unwritten = self.restarted = self.off

    def poll(self) -> int:
        # No one register shows both a reset and the fault flag.
        try:
            link, registers = self.link, self.settings.registers
            if self._unwritten or not link.holds(CURRENT, registers[CURRENT]):
                return LOST
            if not link.holds(DIMMING, registers[DIMMING]):  # it picks the source of the duty
                return LOST
            return FAULT if link.get(PROTECTION) & FAULT_FLAG else 0
        except OSError:
            return LOST

    def restore(self) -> None:
        if self.off:
            return
        self._identify(0)
        if self.restarted:  # no duty yet: a write that fails may still have lit it
            self._write_settings()
        else:
            self._unwritten = True
            self.send()

    def switch_off(self) -> None:
        if self.en is not None:
            self.en(0)
            self.off = self._unwritten = self.restarted = True
            if self._pwm is not None:
                self._pwm.duty_u16(0)  # or it would start with its old light

    def _start_afresh(self) -> None:
        if self.en is not None:
            self.en.init(self.en.OUT, value=0)  # frees whatever protection had latched
            sleep_ms(1)
            self.en(1)
        self._identify(POWER_ON_MS)

    def _identify(self, patience_ms: int) -> None:
        start_ms = ticks_ms()
        while True:
            late = ticks_diff(ticks_ms(), start_ms) >= patience_ms
            try:
                vendor = self.link.vendor()
                if vendor == VENDOR:
                    return
                detail = " with vendor ID %d, but with %d" % (VENDOR, vendor)
            except OSError:
                detail = ""
            if late:
                raise OSError("APW8739 at address 0x%02x does not answer%s" % (ADDRESS, detail))
            sleep_ms(2)

    def deinit(self) -> None:
        self.fill(0)
        if self._pwm is not None:
            self._pwm.duty_u16(0)
        try:
            self._need_on()
            self.link.settle(CURRENT, 0)
            self.link.settle(BRIGHTNESS, 0)  # or the next setting would light it as it was
        except OSError:
            if self.en is None:
                raise
        finally:
            if self.en is not None:
                self.en(0)

    def faults(self) -> "list[Fault]":
        """The chip has one flag, for its converter. It does not report open or shorted strings."""
        flagged = not self.off and self.link.get(PROTECTION) & FAULT_FLAG
        return [("converter", None)] if flagged else []

    def clear_faults(self) -> None:
        """Open strings latch the converter off without a flag, and only EN frees it."""
        if self.off:  # which has done all this
            return
        if self.en is None:
            self._clear_flag()
        elif self.en():
            duty = self.link.get(BRIGHTNESS)
            self._unwritten = True
            self._start_afresh()
            self.link.settle(BRIGHTNESS, duty)
            self._write_settings()

    def _clear_flag(self) -> None:
        self._unwritten = True
        for clear in (_FAULT_CLEAR, 0):  # the datasheet does not say that the bit falls by itself
            self.link.put(PROTECTION, self.settings.registers[PROTECTION] | clear)
        self._write_settings()

    def read(self, register: int) -> int:
        choice("register", register, (DIMMING, _BOOST, CURRENT, PROTECTION, BRIGHTNESS, _ID))
        return self.link.get(integer("register", register, 0, _ID))

    def write(self, register: int, value: int) -> None:
        integer("register", register, 0, BRIGHTNESS)
        integer("value", value, 0, 255)
        if register == BRIGHTNESS:
            self.link.put(register, value)
        elif register == PROTECTION:
            self._change_register(register, value & ~(FAULT_FLAG | _FAULT_CLEAR))
            if value & _FAULT_CLEAR:
                self._clear_flag()
        elif register == DIMMING and _needs_pin(value):
            refuse("value", value, "DC or mixed mode with brightness from the register")
        elif register == DIMMING and (value ^ self.settings.registers[DIMMING]) & _FROM_REGISTER:
            refuse("value", value, "bit 2 as it is, or the duty would no longer dim the chip")
        else:
            self._change_register(register, value)
