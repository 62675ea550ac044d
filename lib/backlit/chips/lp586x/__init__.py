"""The driver of TI's LP586x matrices, on I2C or SPI. Channel = sinks x line + sink.

`settings` says what the registers should hold, `upkeep` brings the chip to that, and `link` or
`i2c` carries the transfers. `fields` is imported when a setting is named.
"""

import time

from micropython import const

from backlit import bind
from backlit.checks import check_pins, choice, integer, refuse
from backlit.chips import FAULT, LOST, Chip
from backlit.chips.lp586x import registers as reg
from backlit.chips.lp586x.link import SpiLink
from backlit.chips.lp586x.settings import Settings
from backlit.chips.lp586x.upkeep import T_POR_US, Upkeep

if False:  # for the type checker
    from collections.abc import Container

    from backlit.chips import ChipSettings
    from backlit.chips.lp586x.i2c import I2cLink
    from backlit.protocols import Bytes, Fault, I2c, Pin, Spi, Sync

PARTS = reg.PARTS

# What is known of the chip.
_IN_STEP = const(0)  # it holds the settings
_UNKNOWN = const(1)  # a bus error or a power cut may have left it anyhow
_ASLEEP = const(2)  # it is in standby, where writes would be lost


class LP586x(Chip):
    ARGUMENTS = "bus part cs address lines sinks bits reads"
    settings: Settings

    @staticmethod
    def plan(given: "dict[str, object]", pins: "Container[str]", vsync: "Sync | None") -> Settings:
        return Settings("cs" in pins, vsync, given)

    def __init__(
        self, bus: "I2c | Spi", *, current_ma: float, part: str = "LP5868T",
        cs: "Pin | None" = None, address: int = 0, en: "Pin | None" = None,
        vsync: "Sync | None" = None, **settings: object,
    ) -> None:  # fmt: skip
        check_pins(vsync, cs=cs, en=en)
        given = dict(settings, current_ma=current_ma, part=part, address=address)
        checked = Settings(cs is not None, vsync, given)
        size = reg.SINKS * checked.lines, checked.code_bytes
        self.link: I2cLink | SpiLink
        if cs is None:
            if not (bus is None or hasattr(bus, "writeto")):
                refuse("cs", cs, "a Pin with SPI")
            from backlit.chips.lp586x import i2c

            self.link = i2c.I2cLink(bus, checked.strap, *size)  # type: ignore[arg-type]
        else:
            self.link = SpiLink(bus, cs, *size)  # type: ignore[arg-type]
            bind(self.link, "send_frame transfer")
        super().__init__(checked, self.link.frame, vsync, en)
        bind(self, "send")
        self._wired, self._state = bus is not None, _UNKNOWN
        self._upkeep, self._sent_dots = Upkeep(self, self.link, checked), False
        if self._wired:
            for pin in (cs, en):  # EN is not cycled: other chips may hang on it
                if pin is not None:
                    pin.init(pin.OUT, value=1)
            time.sleep_us(T_POR_US)
            self.reset()

    # The frame

    def slot(self, channel: int) -> int:
        return self.link.slot(self.settings.dot(channel) * self.settings.code_bytes)

    def fill(self, duty: int) -> None:
        if any(self.settings.code(duty)):
            super().fill(duty)
        else:  # quickly, for the controller. The second page's header on I2C is zeros too
            self.frame[2:] = bytes(len(self.frame) - 2)

    def send(self) -> None:
        if self._state != _IN_STEP:
            if self.restarted or not self._catch_up():
                return
            # That used up the gap which the caller had waited for. A late frame is better than
            # PWM data, this chip's or the next one's, inside a pulse.
            self._wait_for_vsync()
        self.link.send_frame()

    def send_current(self, again: bool) -> None:
        if self._state != _IN_STEP:  # the currents will go with all the other settings
            return
        link, upkeep, before = self.link, self._upkeep, self._upkeep.step
        try:
            if again:
                upkeep.make_sure_of(link.colors)
                if self._sent_dots:
                    upkeep.make_sure_of(link.dots)
                return
            upkeep.follow(self.settings, self.current_share)
            self._sent_dots = upkeep.step != before
            if upkeep.step < before:  # the colour currents may rise as these fall
                upkeep.send_block(link.dots)
            upkeep.send_block(link.colors)
            if upkeep.step > before:
                upkeep.send_block(link.dots)
        except OSError:
            self._state = _UNKNOWN
            raise

    def show_channels(self, first: int, count: int = 1) -> None:
        """Send only these channels. Mode 1 only."""
        if self.vsync:
            refuse("show_channels", first, "show() on a chip that has a vsync")
        start = self.slot(integer("first", first, 0, len(self) - 1))
        end = self.slot(first + integer("count", count, 1, len(self) - first) - 1) + 1
        if self._catch_up():
            self.link.write(reg.PWM_BRI + self.settings.dot(first), self.frame[start:end])

    def _wait_for_vsync(self) -> None:
        if self.vsync:
            self.vsync.wait()

    # Settings

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        """The peak sink current of the strongest colour group, before `dot_current`."""
        if ma is None:
            return self.settings.sink_ma
        new = self.settings.changed({})
        new.set_current(ma)
        self._change_to(new)
        return None

    def configure(self, **settings: object) -> None:
        was_enabled = self._enabled()
        self._change_to(self.settings.changed(settings))
        if self._wired and self._enabled() and not was_enabled:
            self.show()  # frames were not sent in standby

    def _enabled(self) -> bool:
        return bool(self.settings.registers[reg.CHIP_EN])

    def _change_to(self, new: Settings) -> None:
        """Take the chip to new settings, with no dot above both its old light and its new."""
        was = self._upkeep.wanted(0, len(new.registers))
        self._adopt(new)
        in_step, self._state = self._state == _IN_STEP, _UNKNOWN
        if self.off or not self._wired:
            return
        if in_step and self._enabled() and self._upkeep.write_changes(was):
            self._state = _IN_STEP
        else:
            self.restore()

    def _adopt(self, settings: "ChipSettings") -> None:
        super()._adopt(settings)
        self._upkeep.follow(self.settings, self.current_share)

    # Power and supervision

    def reset(self) -> None:
        """Reset the chip, which clears its frame and faults, and give it its settings again."""
        self.fill(0)
        if self.off:
            self.switch_on()
            time.sleep_us(T_POR_US)
        self.off = self.restarted = False
        self._reset_chip()
        self._catch_up()

    def deinit(self) -> None:
        """Dark, in standby. Other chips may share EN, so it falls only if nothing else helps."""
        self._adopt(self.settings.changed({"standby": True}))
        if self._wired and not self.off:
            can_tell = self.en and self.settings.reads
            try:
                self.reset()
                if can_tell and isinstance(self.link, SpiLink):  # standby reads as silence
                    self._upkeep.put(reg.CHIP_EN, b"\x01")
                    self._upkeep.put(reg.CHIP_EN, b"\x00")
            except OSError:
                if can_tell and not self._is_awake():
                    self.switch_off()
                raise

    def _is_awake(self) -> bool:
        try:
            return self.link.peek(reg.CHIP_EN) == 1
        except OSError:
            return False

    def _send_dark(self) -> None:
        if self.en:
            self.link.write(reg.RESET, b"\xff")
        elif self._state == _IN_STEP:  # or it is being set up, which ends in this
            self.link.write(reg.GLOBAL_BRI, b"\0")  # unlike a frame, it does not wait for VSYNC

    def switch_off(self) -> None:
        if self.en:
            self.en(0)
            self.off, self.restarted, self._state = True, True, _UNKNOWN

    def restore(self) -> None:
        if self.off:
            return
        if not self._enabled():
            self._reset_chip()  # ends in standby, with no old frame to flash on waking
            self.restarted = self.off
            return
        self._upkeep.follow(self.settings, self.current_share)
        afresh, reads = self._state != _IN_STEP, self.settings.reads
        try:
            if afresh or not (reads and self._upkeep.is_set_up()):
                self._state = _UNKNOWN
                self._upkeep.write_all(afresh or reads)
        except OSError:
            self._state = _UNKNOWN
            raise self._upkeep.no_answer()
        self._state, self.restarted = _UNKNOWN if self.off else _IN_STEP, self.off
        if self.dark and not self.en:  # which may have come too late for the last write
            self._send_dark()

    def poll(self) -> int:
        if not (self.settings.reads and self._enabled()):
            return 0
        try:
            # Only this driver sets Chip_EN, and whatever resets the chip clears it.
            if self._state != _IN_STEP or not self._upkeep.has(reg.CHIP_EN):
                return LOST
            if not self._upkeep.has_next_currents():
                self._state = _UNKNOWN
                return LOST
            return FAULT if self.link.peek(reg.FAULT_STATE) & 3 else 0
        except OSError:
            return LOST

    def _catch_up(self) -> bool:
        """Finish what a bus error cut short. False in standby."""
        if self._state == _UNKNOWN:
            self._need_on()
            self.restore()
        return self._enabled()

    def _reset_chip(self) -> None:
        self._state = _UNKNOWN
        self._upkeep.reset()
        if not self._enabled():
            self._state = _ASLEEP

    # Faults and raw access

    def faults(self) -> "list[Fault]":
        found: list[Fault] = []
        for kind, first in (("open", reg.DOT_LOD), ("short", reg.DOT_LSD)):
            flags = self.read(first, 3 * self.settings.lines)
            if flags[-1] > 3:  # reserved bits, so MISO is stuck high
                raise self._upkeep.no_answer()
            for channel in range(len(self) if any(flags) else 0):
                line, sink = divmod(channel, self.settings.sinks)
                if flags[3 * line + sink // 8] >> sink % 8 & 1:
                    found.append((kind, channel))
        return found

    def clear_faults(self) -> None:
        if not self.off and self._catch_up():
            self.link.write(reg.LOD_CLEAR, b"\x0f\x0f")

    def read(self, register: int, count: int = 1) -> bytes:
        integer("count", count, 1, reg.LAST + 1 - integer("register", register, 0, reg.LAST))
        if not self.settings.reads:
            raise OSError("%s cannot be read with reads=False" % self.settings.part)
        self._catch_up()
        return bytes(self.link.read(register, count))

    def write(
        self, register: int, data: "int | Bytes | list[int]", *, broadcast: bool = False
    ) -> None:
        """Write one byte or several. The driver keeps what this changes as its settings."""
        integer("register", register, 0, reg.LAST)
        choice("broadcast", broadcast, (False, True)[: 2 - isinstance(self.link, SpiLink)])
        values = data if isinstance(data, (bytes, bytearray, memoryview, list, tuple)) else (data,)
        data = bytes([integer("data", byte, 0, 255) for byte in values])
        end = register + integer("length of data", len(data), 1, reg.LAST + 1 - register)
        new = self.settings
        if register < reg.PWM_BRI:
            new = new.changed({})
            new.set_raw(register, data)
            if end > reg.DEV_INITIAL:  # in a safe order first, which the bytes as given may not be
                self._change_to(new)
                if not (broadcast or self._enabled()):
                    return
        self._catch_up()
        if end > reg.PWM_BRI:
            self._wait_for_vsync()
        after = _IN_STEP if self._state == _IN_STEP else _UNKNOWN
        if register < reg.PWM_BRI:
            self._adopt(new)
            self._state = _UNKNOWN
            data = self._upkeep.dimmed(register, data)
        for _ in range(1 if self.settings.reads else 2):
            self.link.write(register, data, broadcast)
        self._state = after if self._enabled() else _ASLEEP
        if (
            self._state == _IN_STEP
            and self.settings.reads
            and not self._upkeep.is_set_up(register, end)
        ):
            self._state = _UNKNOWN  # that write went astray
        self._catch_up()
