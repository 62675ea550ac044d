"""Carries the emulator's SPI, I2C and UART traffic, each byte taking its time on the wire."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rp2040py.peripherals.i2c import R_TX_EMPTY, I2CMode
from rp2040py.peripherals.spi import SPH, SPO, SSPCR0
from rp2040py.peripherals.uart import UARTIMIS, UARTTXINTR

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.rp2040.pins import Pins


class SpiBus:
    """Twins get a byte when its last bit ends, so a chip select that rises early loses it."""

    def __init__(self, mcu: Any, number: int, circuit: Circuit, pins: Pins) -> None:
        self._spi, self._number, self._circuit, self._pins = mcu.spi[number], number, circuit, pins
        self._alarm = mcu.clock.create_alarm(self._finish)
        self._spi.on_transmit = self._start
        self._byte = self._hz = 0

    def _start(self, byte: int) -> None:
        self._byte, self._hz = byte, round(self._spi.clock_frequency)
        self._alarm.schedule(8e9 / self._hz)

    def _finish(self) -> None:
        self._pins.catch_up()
        control = self._spi.read_uint32(SSPCR0)  # rp2040py's `spi_mode` swaps modes 2 and 3
        mode = 2 * bool(control & SPO) + bool(control & SPH)
        reply = self._circuit.spi_exchange(self._number, bytes([self._byte]), self._hz, mode)
        self._spi.complete_transmit(reply[0])


class I2cBus:
    """The I2C block. MicroPython bit-bangs `scan()` and empty writes, which find nothing here."""

    def __init__(self, mcu: Any, number: int, circuit: Circuit, pins: Pins) -> None:
        self._mcu, self._number, self._circuit, self._pins = mcu, number, circuit, pins
        self._i2c = i2c = mcu.i2c[number]
        self._address = 0
        self._written = bytearray()
        self._first_read: bytes | None = None
        i2c.on_start = self._start
        i2c.on_connect = lambda address, mode: self._after_byte(self._connect, address, mode)
        i2c.on_write_byte = partial(self._after_byte, self._write)
        i2c.on_read_byte = lambda _ack: self._after_byte(self._read)
        i2c.on_stop = self._stop

    @property
    def _hz(self) -> int:
        return self._mcu.clk_sys // (self._i2c.scl_low_period + self._i2c.scl_high_period)

    def _after_byte(self, action: Callable[..., None], *arguments: int) -> None:
        self._mcu.clock.create_alarm(partial(action, *arguments)).schedule(9e9 / self._hz)

    def _start(self, _repeated: bool) -> None:
        self._deliver()
        self._i2c.complete_start()

    def _connect(self, address: int, mode: I2CMode) -> None:
        self._pins.catch_up()
        self._address = address
        if mode == I2CMode.READ:
            self._first_read = self._circuit.i2c_read(self._number, address, 1, self._hz)
            answered = self._first_read is not None
        else:
            answered = self._circuit.i2c_write(self._number, address, b"", self._hz)
        self._i2c.complete_connect(answered)
        if not answered:  # the real block empties its FIFO, and the SDK waits for that
            self._i2c.int_raw |= R_TX_EMPTY

    def _write(self, byte: int) -> None:
        self._written.append(byte)
        self._i2c.complete_write(True)

    def _read(self) -> None:
        self._pins.catch_up()
        data = self._first_read or self._circuit.i2c_read(self._number, self._address, 1, self._hz)
        self._first_read = None
        self._i2c.complete_read(data[0] if data else 0xFF)

    def _stop(self) -> None:
        self._deliver()
        self._i2c.complete_stop()

    def _deliver(self) -> None:
        if self._written:
            self._pins.catch_up()
            self._circuit.i2c_write(self._number, self._address, bytes(self._written), self._hz)
            self._written.clear()
            self._pins.refresh()


class UartInput:
    def __init__(self, mcu: Any, number: int) -> None:
        self._uart = mcu.uart[number]
        self._alarm = mcu.clock.create_alarm(self._next)
        self._waiting: deque[int] = deque()
        self._mcu = mcu
        # rp2040py raises the transmit interrupt again as soon as it is cleared, without end.
        self._uart.check_interrupts = self._update_interrupt
        self._uart.on_byte = self._on_sent

    def write(self, data: bytes) -> None:
        idle = not self._waiting
        self._waiting.extend(data)
        if idle:
            self._next()

    def _next(self) -> None:
        if not (self._uart.enabled and self._uart.baud_divider):
            self._waiting.clear()  # nobody listens
        if self._waiting:
            self._uart.feed_byte(self._waiting.popleft())
            self._alarm.schedule(10e9 / self._uart.baud_rate)

    def _on_sent(self, _byte: int) -> None:
        self._uart._interrupt_status |= UARTTXINTR
        self._update_interrupt()

    def _update_interrupt(self) -> None:
        self._mcu.set_interrupt(self._uart.irq, bool(self._uart.read_uint32(UARTIMIS)))
