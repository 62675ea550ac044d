"""The LP586x's two buses, each with block read, block write, and its own layout of a frame."""

from micropython import const

from backlit._spi import SpiDevice
from backlit.chips._lp586x.registers import DC, PWM_BRI

if False:  # for the type checker
    from backlit.protocols import Bytes, I2c, Pin, Spi

_WRITE = const(0x20)
_I2C_BASE = const(0x40)
_I2C_BROADCAST = const(0x54)
_PAGE = const(256)  # the top two bits of a register's address go in the I2C address


def frame_bytes(pwm_bytes: int, on_spi: bool) -> int:
    """Each burst has two bytes before it. On I2C the first is padding, which aligns the codes."""
    return pwm_bytes + (2 if on_spi or pwm_bytes <= _PAGE else 4)


def i2c_address(strap: int) -> int:
    return _I2C_BASE + 4 * strap


def spi_header(register: int, writing: bool) -> bytes:
    return bytes((register >> 2, (register & 3) << 6 | _WRITE * writing))


class SpiLink(SpiDevice):
    def __init__(self, spi: "Spi", cs: "Pin", dots: int, code_bytes: int) -> None:
        super().__init__(spi, cs)
        self.frame = bytearray(frame_bytes(dots * code_bytes, True))
        self.frame[:2] = spi_header(PWM_BRI, True)
        self._question, self._reply = bytearray(3), bytearray(3)
        self._currents, self._found = bytearray(2 + dots), bytearray(2 + dots)
        self.currents = memoryview(self._currents)[2:]
        self._found_currents = memoryview(self._found)[2:]

    def place(self) -> str:
        return "on chip select %s" % self.cs

    def slot(self, pwm_offset: int) -> int:
        return 2 + pwm_offset

    def send_frame(self) -> None:
        self.transfer(self.frame)

    def send_currents(self) -> None:
        self._currents[0], self._currents[1] = DC >> 2, _WRITE
        self.transfer(self._currents)

    def holds_currents(self) -> bool:
        self._currents[1] = 0  # which makes it a read
        self.transfer(self._currents, self._found)
        return self._found_currents == self.currents

    def write(self, register: int, data: "Bytes", broadcast: bool = False) -> None:
        self.transfer(spi_header(register, True) + data)

    def read(self, register: int, count: int) -> bytearray:
        reply = bytearray(2 + count)
        self.transfer(spi_header(register, False) + bytes(count), reply)
        return reply[2:]

    def peek(self, register: int) -> int:
        """Read one register without allocating."""
        self._question[0], self._question[1] = register >> 2, (register & 3) << 6
        self.transfer(self._question, self._reply)
        return self._reply[2]


class I2cLink:
    """No source confirms that a burst may run on into the next page, so none does."""

    def __init__(self, i2c: "I2c", strap: int, dots: int, code_bytes: int) -> None:
        self._i2c, self._strap, self._address = i2c, strap, i2c_address(strap)
        self.frame = bytearray(frame_bytes(dots * code_bytes, False))
        view = memoryview(self.frame)
        self._first_page, self._second_page = view[1 : 2 + _PAGE], view[3 + _PAGE :]
        self._byte = bytearray(1)
        self._currents, self._found = bytearray(1 + dots), bytearray(dots)
        self.currents = memoryview(self._currents)[1:]

    def place(self) -> str:
        return "at I2C address %d (0x%02x)" % (self._strap, self._address)

    def slot(self, pwm_offset: int) -> int:
        return pwm_offset + (2 if pwm_offset < _PAGE else 4)

    def send_frame(self) -> None:
        address = self._address + (PWM_BRI >> 8)
        self._i2c.writeto(address, self._first_page)
        if self._second_page:
            self._i2c.writeto(address + 1, self._second_page)

    def send_currents(self) -> None:
        self._i2c.writeto(self._address + (DC >> 8), self._currents)

    def holds_currents(self) -> bool:
        self._i2c.readfrom_mem_into(self._address + (DC >> 8), 0, self._found)
        return self._found == self.currents

    def write(self, register: int, data: "Bytes", broadcast: bool = False) -> None:
        address = _I2C_BROADCAST if broadcast else self._address
        while data:
            page, offset = divmod(register, _PAGE)
            room = _PAGE - offset
            self._i2c.writeto(address + page, bytes((offset,)) + data[:room])
            register, data = register + room, data[room:]

    def read(self, register: int, count: int) -> bytearray:
        reply = bytearray()
        while len(reply) < count:
            page, offset = divmod(register + len(reply), _PAGE)
            size = min(count - len(reply), _PAGE - offset)
            reply += self._i2c.readfrom_mem(self._address + page, offset, size)
        return reply

    def peek(self, register: int) -> int:
        """Read one register without allocating."""
        self._i2c.readfrom_mem_into(self._address + (register >> 8), register & 0xFF, self._byte)
        return self._byte[0]
