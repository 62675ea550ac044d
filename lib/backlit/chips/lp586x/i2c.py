"""The LP586x on I2C: block read, block write, and its own layout of a frame."""

from micropython import const

from backlit.chips.lp586x.link import PAGE, Block, frame_bytes, i2c_address
from backlit.chips.lp586x.registers import DC, PWM_BRI, R_CURRENT_SET

if False:  # for the type checker
    from backlit.protocols import Bytes, I2c

_BROADCAST = const(0x54)


class I2cLink:
    """No source confirms that a burst may run on into the next page, so none does."""

    def __init__(self, i2c: "I2c", strap: int, dots: int, code_bytes: int) -> None:
        self._i2c, self._strap, self._address = i2c, strap, i2c_address(strap)
        self.frame = bytearray(frame_bytes(dots * code_bytes, False))
        view = memoryview(self.frame)
        self._first_page, self._second_page = view[1 : 2 + PAGE], view[3 + PAGE :]
        self._byte = bytearray(1)
        self.dots, self.colors = Block(DC, dots, 1), Block(R_CURRENT_SET, 3, 1)

    def place(self) -> str:
        return "at I2C address %d (0x%02x)" % (self._strap, self._address)

    def slot(self, pwm_offset: int) -> int:
        return pwm_offset + (2 if pwm_offset < PAGE else 4)

    def send_frame(self) -> None:
        address = self._address + (PWM_BRI >> 8)
        self._i2c.writeto(address, self._first_page)
        if self._second_page:
            self._i2c.writeto(address + 1, self._second_page)

    def send(self, block: Block) -> None:
        block.message[0] = block.first & 0xFF
        self._i2c.writeto(self._address + (block.first >> 8), block.message)

    def holds(self, block: Block) -> bool:
        address = self._address + (block.first >> 8)
        self._i2c.readfrom_mem_into(address, block.first & 0xFF, block.found)
        return block.found == block.data

    def write(self, register: int, data: "Bytes", broadcast: bool = False) -> None:
        address = _BROADCAST if broadcast else self._address
        while data:
            page, offset = divmod(register, PAGE)
            room = PAGE - offset
            self._i2c.writeto(address + page, bytes((offset,)) + data[:room])
            register, data = register + room, data[room:]

    def read(self, register: int, count: int) -> bytearray:
        reply = bytearray()
        while len(reply) < count:
            page, offset = divmod(register + len(reply), PAGE)
            size = min(count - len(reply), PAGE - offset)
            reply += self._i2c.readfrom_mem(self._address + page, offset, size)
        return reply

    def peek(self, register: int) -> int:
        """Read one register without allocating."""
        self._i2c.readfrom_mem_into(self._address + (register >> 8), register & 0xFF, self._byte)
        return self._byte[0]
