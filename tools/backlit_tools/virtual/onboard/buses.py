"""`machine.SPI` and `machine.I2C` on the virtual board."""

from . import clock, link
from .pins import check_bus

if False:  # for the type checker
    from typing import Any

_EIO, _ETIMEDOUT = 5, 110
_BUFFERS = (bytes, bytearray, memoryview)


def as_bytes(data: "Any") -> "Any":
    """A board also sends text and arrays, whose lengths do not count bytes."""
    if isinstance(data, _BUFFERS):
        return data
    return data.encode() if isinstance(data, str) else bytes(memoryview(data))


class SPI:
    MSB, LSB = 0, -1  # the ports disagree on which of 0 and 1 is which

    def __init__(self, bus: int, baudrate: int = 1_000_000, **settings: "Any") -> None:
        self._bus, self._mode = bus, 0
        self.init(baudrate, **settings)

    def __repr__(self) -> str:
        return "SPI(%d, baudrate=%d)" % (self._bus, self._hz)

    def init(
        self, baudrate: int = 0, *, polarity: int = -1, phase: int = -1, bits: int = 8,
        firstbit: int = MSB, **pins: "Any",
    ) -> None:  # fmt: skip
        """What is left out stays as it is."""
        check_bus("spi", self._bus, pins)
        if bits != 8 or firstbit == SPI.LSB:
            raise NotImplementedError("SPI other than 8 bits, MSB first, is not modelled")
        if polarity >= 0:
            self._mode = polarity << 1 | self._mode & 1
        if phase >= 0:
            self._mode = self._mode & 2 | phase
        if baudrate:
            self._hz: int = link.mcu.spi_hz(baudrate)

    def write(self, data: "Any") -> None:
        self.write_readinto(data, None)

    def write_readinto(self, data: "Any", reply: "Any") -> None:
        data = as_bytes(data)
        if reply is not None and len(reply) != len(data):
            raise ValueError("buffers must be the same length")
        mode = self._mode | (0 if reply is None else 4)
        done = link.current.request(link.SPI, self._bus, self._hz, mode, data, reply)
        clock.spend_ns(len(data) * 8_000_000_000 // self._hz)
        if not done:
            raise OSError(_EIO)

    def readinto(self, reply: "Any", write: int = 0) -> None:
        self.write_readinto(bytes([write]) * len(reply), reply)

    def read(self, count: int, write: int = 0) -> bytes:
        reply = bytearray(count)
        self.readinto(reply, write)
        return bytes(reply)

    def deinit(self) -> None:
        pass


class I2C:
    def __init__(
        self, id: int = 0, freq: int = 400_000, *, timeout: int = 50_000, **pins: "Any"
    ) -> None:
        check_bus("i2c", id, pins)
        self._bus, self._hz, self._register = id, freq, bytearray(1)
        # rp2's time-out is for a whole transfer. ESP32's is for a stretched clock, as no twin has.
        self._timeout_ns = timeout * 1000 if link.mcu.port == "rp2" else None

    def __repr__(self) -> str:
        return "I2C(%d, freq=%d)" % (self._bus, self._hz)

    def _transfer(self, operation: int, address: int, data: "Any", reply: "Any") -> None:
        duration_ns = (len(data) + 1) * 9_000_000_000 // self._hz
        late = self._timeout_ns is not None and duration_ns > self._timeout_ns
        if late:
            duration_ns = self._timeout_ns
            data = bytes(data)[: max(duration_ns * self._hz // 9_000_000_000 - 1, 0)]
            reply = reply and bytearray(len(data))
        done = link.current.request(operation, self._bus, self._hz, address, data, reply)
        clock.spend_ns(duration_ns)
        if late or not done:
            raise OSError(_ETIMEDOUT if done else _EIO)

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        data = as_bytes(data)
        self._transfer(link.I2C_WRITE, address, data, None)
        return len(data)

    def writevto(self, address: int, vector: "Any", stop: bool = True) -> int:
        return self.writeto(address, b"".join([bytes(as_bytes(data)) for data in vector]))

    def readfrom_into(self, address: int, reply: "Any", stop: bool = True) -> None:
        self._transfer(link.I2C_READ, address, reply, reply)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        reply = bytearray(count)
        self.readfrom_into(address, reply)
        return bytes(reply)

    def writeto_mem(self, address: int, register: int, data: "Any", *, addrsize: int = 8) -> None:
        # The real one allocates too.
        self.writevto(address, (register.to_bytes(addrsize // 8, "big"), data))

    def readfrom_mem_into(
        self, address: int, register: int, reply: "Any", *, addrsize: int = 8
    ) -> None:
        clock.masked += 1  # on a board it is one call, into which no callback can break
        try:
            if addrsize == 8:  # without allocating, as on a board
                self._register[0] = register
                self.writeto(address, self._register, False)
            else:
                self.writeto_mem(address, register, b"", addrsize=addrsize)
            self.readfrom_into(address, reply)
        finally:
            clock.masked -= 1
        clock.spend_ns(0)

    def readfrom_mem(self, address: int, register: int, count: int, *, addrsize: int = 8) -> bytes:
        reply = bytearray(count)
        self.readfrom_mem_into(address, register, reply, addrsize=addrsize)
        return bytes(reply)

    def scan(self) -> "list[int]":
        probe = link.current.request
        return [a for a in range(8, 120) if probe(link.I2C_WRITE, self._bus, self._hz, a)]
