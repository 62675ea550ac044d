"""TI's LP586x matrix drivers, on I2C or SPI. Channel = 18 x line + sink."""

import sys
import time

from micropython import const

from backlit._check import integer, refuse
from backlit.chips._chip import FAULT, LOST, Chip

if False:  # for the type checker
    from typing import Any

PARTS = (
    "LP5860", "LP5861", "LP5862", "LP5864", "LP5866", "LP5868",
    "LP5860T", "LP5861T", "LP5866T", "LP5868T",
)  # fmt: skip

_CHIP_EN = const(0x000)
_DEV_INITIAL = const(0x001)
_DEV_CONFIG3 = const(0x004)
_GLOBAL_BRI = const(0x005)
_R_CURRENT_SET = const(0x009)
_DOT_GRP_SEL = const(0x00C)
_DOT_ONOFF = const(0x043)
_LOD_CLEAR = const(0x0A7)  # LSD_clear follows it
_RESET = const(0x0A9)
_DC = const(0x100)
_PWM_BRI = const(0x200)

_T_POR_US = const(500)
_T_CHIP_EN_US = const(100)
_ASLEEP = const(2)  # `_stale` once the chip is known to be in standby


def _settings() -> "Any":
    from backlit.chips import _lp586x_settings

    return _lp586x_settings


class LP586x(Chip):
    """One chip. `_registers` holds what it should have; `_stale` says that it may not."""

    _part: str
    _address: int
    _lines: int
    _code_bytes: int
    _reads: bool
    _ranges_ma: "Any"
    _asked_ma: float
    _color_current: "Any"
    _registers: bytearray
    _stale: int
    _reply: bytearray
    _low: memoryview
    _high: "memoryview | None"

    def __init__(
        self, bus: "Any", *, current_ma: float, part: str = "LP5868T", cs: "Any" = None,
        address: int = 0, en: "Any" = None, vsync: "Any" = None, **settings: "Any",
    ) -> None:  # fmt: skip
        super().__init__(vsync)
        self._bus, self._cs = bus, cs
        _settings().construct(self, PARTS, part, address, current_ma, settings)
        # Few programs change a setting later, so give the heap back. A later call imports it anew.
        del sys.modules["backlit.chips._lp586x_settings"]
        delattr(sys.modules["backlit.chips"], "_lp586x_settings")
        if bus is not None:
            if cs is not None:
                self._spi = bus
                cs.init(cs.OUT, value=1)
            if en is not None:
                en.init(en.OUT, value=1)  # never low: other chips may hang on this pin
            time.sleep_us(_T_POR_US)
            self.reset()

    # The frame

    def _slot(self, channel: int) -> int:
        offset = channel * self._code_bytes
        return offset + (4 if offset > 255 and self._cs is None else 2)

    def _send(self) -> None:
        if self._stale:
            if not self._catch_up():
                return
            # That used up the gap which the caller had waited for. A late frame is better than
            # PWM data, this chip's or the next one's, inside a pulse.
            self._wait_for_vsync()
        if self._spi:
            self._transfer(self._frame)
        else:
            self._bus.writeto(self._address + 2, self._low)
            if self._high:
                self._bus.writeto(self._address + 3, self._high)

    def show_channels(self, first: int, count: int = 1) -> None:
        """Send only these channels. Mode 1 only."""
        if self._vsync:
            refuse("show_channels", first, "show() on a chip that has a vsync")
        start = 2 + integer("first", first, 0, self._channels - 1)
        end = start + integer("count", count, 1, self._channels - first)
        if self._catch_up():
            self._write(_PWM_BRI + first, self._frame[start:end])

    # Settings

    def current_ma(self, ma: "float | None" = None) -> "float | None":
        """The peak sink current of the strongest colour group, before `dot_current`."""
        if ma is None:
            return self._range_ma() * max(self._registers[_R_CURRENT_SET:_DOT_GRP_SEL]) / 127
        _settings().change_current(self, ma)
        return None

    def configure(self, **settings: "Any") -> None:
        _settings().configure(self, settings)

    def _range_ma(self) -> float:
        return self._ranges_ma[self._registers[_DEV_CONFIG3] >> 1 & 7]

    def _full_ma(self) -> float:
        registers = self._registers
        worst = 0
        for dot in range(self._channels):
            worst = max(worst, registers[_R_CURRENT_SET + dot % 3] * registers[_DC + dot])
        return self._range_ma() * worst / (127 * 255 * self._lines)

    def _write_block(self, first: int, count: int, old: "Any" = None) -> None:
        data = self._registers[first : first + count]
        if not old or data != old[first : first + count]:
            self._write(first, data)

    def _write_dots(self, old: "Any" = None) -> None:
        self._write_block(_DOT_GRP_SEL, 5 * self._lines, old)
        self._write_block(_DOT_ONOFF, 3 * self._lines, old)
        self._write_block(_DC, self._channels, old)

    # Power and supervision

    def reset(self) -> None:
        """Reset the chip, which clears its frame and faults, and give it its settings again."""
        self.fill(0)
        self._reset_chip()
        self._catch_up()

    def deinit(self) -> None:
        """Dark, in standby. EN stays high, since other chips may share it."""
        self._registers[_CHIP_EN] = 0
        if self._bus is not None:
            self.reset()

    def _reset_chip(self) -> None:
        self._stale = True
        try:
            self._write(_RESET, b"\xff")
        except OSError:
            raise self._no_answer()
        time.sleep_us(_T_POR_US)
        if not self._registers[_CHIP_EN]:
            self._stale = _ASLEEP

    def _no_answer(self) -> OSError:
        place = "on chip select %s" % self._cs
        if self._cs is None:
            place = "at I2C address %d (0x%02x)" % (self._address >> 2 & 3, self._address)
        return OSError("%s %s does not answer" % (self._part, place))

    def _enable(self) -> None:
        self._write(_CHIP_EN, b"\x01")
        time.sleep_us(_T_CHIP_EN_US)

    def _catch_up(self) -> int:
        """Finish what a bus error cut short. False in standby, where writes would be lost."""
        if self._stale and self._stale != _ASLEEP:
            self._restore()
        return self._registers[_CHIP_EN]

    def _restore(self) -> None:
        if not self._registers[_CHIP_EN]:
            self._reset_chip()  # ends in standby, with no old frame to flash on waking
            return
        # In modes 2 and 3 only a Chip_EN toggle, which blinks, applies the current range. Without
        # one a chip that lost power would wake in too high a range, so leave an unread one alone.
        if self._vsync and not (self._stale or self._reads):
            return
        try:
            if self._reads and not self._stale:
                self._stale = not self._is_set_up()
            if self._stale or not self._reads:  # or a reset since that read would go unnoticed
                self._enable()
            if self._stale:
                self._write(_GLOBAL_BRI, bytes(_DOT_GRP_SEL - _GLOBAL_BRI))  # dark, no current
            self._write_block(_DEV_INITIAL, _GLOBAL_BRI - _DEV_INITIAL)
            if self._stale:
                self._write(_CHIP_EN, b"\x00")
                self._enable()
            if self._reads and not self._is_set_up():
                raise OSError
            self._write_dots()
            self._write_block(_GLOBAL_BRI, _DOT_GRP_SEL - _GLOBAL_BRI)
        except OSError:
            self._stale = True
            raise self._no_answer()
        self._stale = False

    def _is_set_up(self) -> bool:
        found, wanted = self._read(_CHIP_EN, _GLOBAL_BRI), self._registers[:_GLOBAL_BRI]
        if self._lines == 1:  # the LP5861T's line count is read-only
            found[_DEV_INITIAL] = found[_DEV_INITIAL] & 7 | 8
        return found == wanted

    def _poll(self) -> int:
        if not (self._reads and self._registers[_CHIP_EN]):
            return 0
        try:
            # Only this driver sets Chip_EN, and whatever resets the chip clears it.
            if self._stale or self._peek(b"\x00", b"\x00\x00\x00") != 1:
                return LOST
            return FAULT if self._peek(b"\x64", b"\x19\x00\x00") & 3 else 0  # Fault_state
        except OSError:
            return LOST

    def _peek(self, i2c_command: bytes, spi_command: bytes) -> int:
        reply = self._reply
        if self._spi:
            self._transfer(spi_command, reply)
        else:
            self._bus.writeto(self._address, i2c_command, False)
            self._bus.readfrom_into(self._address, reply)
        return reply[-1]

    def faults(self) -> "list[tuple[str, int]]":
        from backlit.chips._lp586x_raw import read_faults

        return read_faults(self)

    def clear_faults(self) -> None:
        if self._catch_up():
            self._write(_LOD_CLEAR, b"\x0f\x0f")

    # Raw access

    def read(self, register: int, count: int = 1) -> bytes:
        from backlit.chips._lp586x_raw import read

        return read(self, register, count)

    def write(self, register: int, data: "Any", *, broadcast: bool = False) -> None:
        """Write one byte or several. The driver keeps what this changes as its settings."""
        from backlit.chips._lp586x_raw import write

        write(self, register, data, broadcast)

    def _wait_for_vsync(self) -> None:
        if self._vsync:
            self._vsync.wait()

    def _write(self, register: int, data: "Any", address: int = 0) -> None:
        if self._spi:
            self._transfer(bytes((register >> 2, (register & 3) << 6 | 0x20)) + data)
            return
        while data:
            room = 256 - (register & 255)
            burst = bytes((register & 255,)) + data[:room]
            self._bus.writeto((address or self._address) + (register >> 8), burst)
            register, data = register + room, data[room:]

    def _read(self, register: int, count: int) -> bytearray:
        if self._spi:
            reply = bytearray(2 + count)
            self._transfer(bytes((register >> 2, (register & 3) << 6)) + bytes(count), reply)
            return reply[2:]
        reply = bytearray()
        while len(reply) < count:
            at = register + len(reply)
            size = min(count - len(reply), 256 - (at & 255))
            reply += self._bus.readfrom_mem(self._address + (at >> 8), at & 255, size)
        return reply
