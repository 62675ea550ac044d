"""The LP586x family's pins and buses: how bytes reach the registers, and which break a rule.

From the LP5868T datasheet. Numbers in comments are its sections.
"""

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins import lp586x_matrix as reg
from backlit_tools.virtual.twins.lp586x_matrix import Matrix

# 6.6
_T_POR_NS, _T_CHIP_EN_NS, _T_VSYNC_H_NS = 500_000, 100_000, 200_000
_MAX_SPI_HZ, _MAX_I2C_HZ = 12_000_000, 1_000_000


def _writable_bits(lines: int) -> dict[int, int]:
    blocks = {
        reg.CHIP_EN: [0x01, 0x7F, 0x0F] + [0xFF] * 6 + [0x7F] * 3,
        reg.DOT_GRP_SEL: [0xFF, 0xFF, 0xFF, 0xFF, 0x0F] * lines,
        reg.DOT_ONOFF: [0xFF, 0xFF, 0x03] * lines,
        reg.LOD_CLEAR: [0x0F, 0x0F, 0xFF],
        reg.DC: [0xFF] * 18 * lines,
    }
    return {first + i: bits for first, block in blocks.items() for i, bits in enumerate(block)}


class LP586xTwin(Matrix):
    """One chip: on SPI if `cs` is given, and on I2C otherwise."""

    def __init__(
        self,
        circuit: Circuit,
        part: str,
        *,
        bus: int,
        cs: int | None = None,
        address: int = 0,
        en: int | None = None,
        vsync: int | None = None,
        miso: bool = True,
        sinks: int = 18,
    ) -> None:
        super().__init__(circuit, part.upper(), sinks)
        self.reset_us = 0.0  # how long a software reset takes; the chip is deaf meanwhile
        self._strap, self._miso = address, miso
        self._writable = _writable_bits(self._switches)
        self._en_high = en is None or bool(circuit.level(en))
        self._por_done_ns = _T_POR_NS
        self._unannounced = False  # it lost its supply or a write, unknown to the firmware
        self._selected = False
        self._header = bytearray()
        self._pointer = 0
        self._page_end = 0x100
        self._counted = False  # this transfer is already in `frames`
        self._vsync_rose_ns: int | None = None
        self._vsync_fell_ns = 0
        self._pwm_write_ends_ns = 0
        self._probed_ns: int | None = None
        (circuit.i2c_twins if cs is None else circuit.spi_twins)[bus].append(self)
        if cs is not None:
            circuit.watch(cs, self._on_select, idle=1)
        if en is not None:
            circuit.watch(en, self._on_enable)
        if vsync is not None:
            circuit.watch(vsync, self._on_vsync)

    def _reset(self) -> None:
        super()._reset()
        self._frame_waiting = False
        self._normal_from_ns = self._reset_ends_ns = 0

    def set_power(self, device: int, on: bool) -> None:
        if on != self.powered[device]:
            self._reset()
            self._unannounced = True
            self._por_done_ns = self.circuit.now_ns + _T_POR_NS
        super().set_power(device, on)

    # Pins

    def _on_enable(self, level: int) -> None:
        self._en_high = bool(level)
        self._por_done_ns = self.circuit.now_ns + _T_POR_NS
        self._reset()

    def _on_select(self, level: int) -> None:
        self._selected = not level
        self._header.clear()
        self._counted = False
        self._pwm_write_ends_ns = min(self._pwm_write_ends_ns, self.circuit.now_ns)

    def _on_vsync(self, level: int) -> None:
        now_ns, rose_ns = self.circuit.now_ns, self._vsync_rose_ns
        self._vsync_rose_ns = now_ns if level else None
        if not level:
            self._vsync_fell_ns = now_ns
        if self.mode == 1 or not self.registers[reg.CHIP_EN]:
            return
        if level:
            if now_ns < self._pwm_write_ends_ns:
                self.violate("PWM data written while VSYNC is high")
            self._detect_faults()
            self._latched = bytes(self.registers[reg.PWM :])
            self.frames += self._frame_waiting
            self._frame_waiting = False
            self._detect_faults()
        elif rose_ns is not None and now_ns - rose_ns < _T_VSYNC_H_NS - 1:  # edges are rounded
            self.violate("VSYNC high for less than 200 us")

    # Buses (7.5)

    def _listens(self, hz: int, most_hz: int) -> bool:
        if self.state == "shutdown":
            return False
        if hz > most_hz:
            self.violate(f"bus clock of {hz} Hz is above {most_hz} Hz")
        if self.circuit.now_ns < self._por_done_ns:
            self._violate_unless_forgiven("addressed within 500 us of power-on")
            return False
        return not self._deaf_in_reset(self.circuit.now_ns)

    def _deaf_in_reset(self, at_ns: int) -> bool:
        """No reset time is specified, so what follows from a lost Chip_EN is forgiven."""
        deaf = at_ns < self._reset_ends_ns
        self._unannounced |= deaf
        return deaf

    def _violate_unless_forgiven(self, message: str) -> None:
        if not self._unannounced:
            self.violate(message)

    def spi_exchange(self, data: bytes, hz: int, mode: int) -> bytes | None:
        if not self._selected:
            return None
        if not self._listens(hz, _MAX_SPI_HZ):
            self._selected = False  # the rest of this transfer is lost too
            return None
        if mode not in (0, 3):
            self.violate(f"SPI mode {mode} does not sample on the rising edge")
        taken = min(len(data), 2 - len(self._header))
        self._header += data[:taken]
        if len(self._header) < 2:
            return None
        if taken:
            self._pointer = self._header[0] << 2 | self._header[1] >> 6
        if self._header[1] & 0x20:
            self._write(data[taken:], self.circuit.now_ns + taken * 8e9 / hz, 8e9 / hz)
            return None
        reply = bytes(taken) + self._read(len(data) - taken)
        return reply if self._miso else None

    def i2c_write(self, address: int, data: bytes, hz: int) -> bool:
        now_ns, byte_ns = self.circuit.now_ns, 9e9 / hz
        probed_ns, self._probed_ns = self._probed_ns, None if data else now_ns
        if address >> 2 not in (0b10000 | self._strap, 0b10101):
            return False
        if not data:  # a probe may come at any time
            ready_ns = max(self._por_done_ns, self._reset_ends_ns)
            return self.state != "shutdown" and now_ns >= ready_ns
        if not self._listens(hz, _MAX_I2C_HZ):
            return False
        self._pointer = (address & 3) << 8 | data[0]
        self._page_end = (self._pointer | 0xFF) + 1
        self._counted = False
        self._check_page(len(data) - 1)
        # The mocked bus hands a write over as it starts. The emulator probes at the address byte
        # and hands the write over as it ends.
        ended = probed_ns is not None and now_ns - probed_ns >= (len(data) - 0.5) * byte_ns
        self._write(data[1:], now_ns + (1 - len(data) if ended else 2) * byte_ns, byte_ns)
        return True

    def i2c_read(self, address: int, count: int, hz: int) -> bytes | None:
        if address >> 2 != 0b10000 | self._strap or not self._listens(hz, _MAX_I2C_HZ):
            return None
        self._check_page(count)
        return self._read(count)

    def _check_page(self, count: int) -> None:
        if self._pointer + count > self._page_end:
            self.violate(f"I2C burst runs into {self._page_end:03X}h, another I2C address")

    # Registers

    def _read(self, count: int) -> bytes:
        self._detect_faults()
        first, self._pointer = self._pointer, self._pointer + count
        if not self.registers[reg.CHIP_EN]:  # only Chip_EN is served in standby, and it is 0
            return bytes(count)
        return bytes(self.registers[first : first + count]).ljust(count, b"\0")

    def _write(self, data: bytes, start_ns: float, byte_ns: float) -> None:
        self._detect_faults()
        arrived = self._arriving(0, data, self._pointer >= reg.PWM)
        self._unannounced |= arrived != data
        first = self._pointer
        for index, value in enumerate(arrived):
            at_ns = int(start_ns + (index + 1) * byte_ns)
            register = self._pointer
            if register >= reg.PWM:
                rest = arrived[index:]
                if self._accepts(register, at_ns):
                    self._store_pwm(rest, at_ns, at_ns + int((len(rest) - 1) * byte_ns))
                self._pointer += len(rest)
                break
            if self._accepts(register, at_ns):
                self._store(register, value, at_ns)
            self._pointer += 1
        if data and reg.DC <= first < reg.PWM:
            self._is_undimmed = arrived == data and 255 in self.registers[reg.DC : reg.PWM]
        if first < reg.PWM and (self._is_undimmed or first < reg.DOT_GRP_SEL <= self._pointer):
            self._note_set_current()
        self._detect_faults()

    def _accepts(self, register: int, at_ns: int) -> bool:
        if self._deaf_in_reset(at_ns):
            return False
        if register in (reg.CHIP_EN, reg.RESET):
            return True
        if not self.registers[reg.CHIP_EN]:
            self._violate_unless_forgiven("register written in standby")
            return False
        if at_ns < self._normal_from_ns:
            self.violate("register written within 100 us of Chip_EN")
            return False
        return True

    def _store_pwm(self, data: bytes, first_byte_ns: int, end_ns: int) -> None:
        first = self._pointer
        room = max(0, reg.PWM + 36 * self._switches - first)
        if len(data) > room:
            self.violate(f"write to {first + room:03X}h, which is not a writable register")
            data = data[:room]
        self.registers[first : first + len(data)] = data
        if self.mode == 1:
            self.frames += not self._counted
            self._counted = True
            return
        if self._vsync_rose_ns is not None or first_byte_ns < self._vsync_fell_ns:
            self.violate("PWM data written while VSYNC is high")
        self._frame_waiting = True
        self._pwm_write_ends_ns = end_ns - 1000  # runners round a byte's time

    def _store(self, register: int, value: int, at_ns: int) -> None:
        registers = self.registers
        if register not in self._writable:
            self.violate(f"write to {register:03X}h, which is not a writable register")
            return
        if value & ~self._writable[register]:
            self.violate(f"reserved bits set in {register:03X}h")
            value &= self._writable[register]
        if register == reg.RESET:
            if value == 0xFF:
                self._reset()
                if self.reset_us:
                    self._reset_ends_ns = at_ns + round(self.reset_us * 1000)
        elif register in (reg.LOD_CLEAR, reg.LSD_CLEAR):
            if value == 0x0F:
                self._clear_faults("open" if register == reg.LOD_CLEAR else "short")
        elif register == reg.DEV_INITIAL:
            self._store_dev_initial(value)
        elif register == reg.DEV_CONFIG3:
            self._store_dev_config3(value)
        else:
            if register == reg.CHIP_EN and value > registers[reg.CHIP_EN]:
                self._normal_from_ns = at_ns + _T_CHIP_EN_NS
                self.applied_config3 = registers[reg.DEV_CONFIG3]
                self._unannounced = False
            registers[register] = value

    def _store_dev_initial(self, value: int) -> None:
        lines = value >> 3
        if self.part == "LP5861T":  # its line count is read-only
            value = self.registers[reg.DEV_INITIAL] & 0xF8 | value & 7
        elif 1 <= lines <= self._switches:
            self.channels_each = self._sinks * lines
        else:
            self.violate(f"Max_Line_Num is {lines}, outside 1 to {self._switches}")
        self.registers[reg.DEV_INITIAL] = value

    def _store_dev_config3(self, value: int) -> None:
        if value >> 1 & 7 >= len(self._steps_ma):
            self.violate("Maximum_Current code 7 is not defined")
        if self.mode == 1:
            self.applied_config3 = value
        else:  # 7.3.2.1: all but the enable bit wait for Chip_EN to go to 0 and back
            if (value ^ self.registers[reg.DEV_CONFIG3]) & 0xFE and any(self._duties()):
                self.violate(f"current range or de-ghosting changed while lit in mode {self.mode}")
            self.applied_config3 = self.applied_config3 & 0xFE | value & 1
        self.registers[reg.DEV_CONFIG3] = value
