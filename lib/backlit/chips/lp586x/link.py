"""The LP586x on SPI, with block read and block write, and what i2c.py has in common with that."""

from micropython import const

from backlit.chips.lp586x.registers import DC, PWM_BRI, R_CURRENT_SET
from backlit.chips.spi import SpiDevice

if False:  # for the type checker
    from backlit.protocols import Bytes, Pin, Spi

_WRITE = const(0x20)
_I2C_BASE = const(0x40)
PAGE = const(256)  # the top two bits of a register's address go in the I2C address


def frame_bytes(pwm_bytes: int, on_spi: bool) -> int:
    """Each burst has two bytes before it. On I2C the first is padding, which aligns the codes."""
    return pwm_bytes + (2 if on_spi or pwm_bytes <= PAGE else 4)


def i2c_address(strap: int) -> int:
    return _I2C_BASE + 4 * strap


def spi_header(register: int, writing: bool) -> bytes:
    return bytes((register >> 2, (register & 3) << 6 | _WRITE * writing))


class Block:
    """Buffers in which a run of registers is written and read back without allocating."""

    def __init__(self, first: int, count: int, header_bytes: int) -> None:
        self.first, self.message = first, bytearray(header_bytes + count)
        self.reply = bytearray(self.message)
        self.data = memoryview(self.message)[header_bytes:]
        self.found = memoryview(self.reply)[header_bytes:]


class SpiLink(SpiDevice):
    def __init__(self, spi: "Spi", cs: "Pin", dots: int, code_bytes: int) -> None:
        super().__init__(spi, cs)
        self.frame = bytearray(frame_bytes(dots * code_bytes, True))
        self.frame[:2] = spi_header(PWM_BRI, True)
        self._question, self._reply = bytearray(3), bytearray(3)
        self.dots, self.colors = Block(DC, dots, 2), Block(R_CURRENT_SET, 3, 2)

    def place(self) -> str:
        return "on chip select %s" % self.cs

    def slot(self, pwm_offset: int) -> int:
        return 2 + pwm_offset

    def send_frame(self) -> None:
        self.transfer(self.frame)

    def send(self, block: Block) -> None:
        block.message[0], block.message[1] = block.first >> 2, (block.first & 3) << 6 | _WRITE
        self.transfer(block.message)

    def holds(self, block: Block) -> bool:
        block.message[0], block.message[1] = block.first >> 2, (block.first & 3) << 6
        self.transfer(block.message, block.reply)
        return block.found == block.data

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
