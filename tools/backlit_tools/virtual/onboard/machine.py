"""The `machine` module of the virtual board, with the rules of the port that it stands for."""

from backlit_controller import mcus

from . import clock, link
from .waves import start_wave
from .waves import time_pulse_us as time_pulse_us

if False:  # for the type checker
    from typing import Any

_PIN_NS = 250  # less than any real call takes, so a driver cannot lean on being slow
_EIO = 5


def _number(pin: "Pin | int") -> int:
    return pin.number if isinstance(pin, Pin) else Pin(pin).number


def _check_bus(kind: str, bus: int, pins: "dict[str, Any]") -> None:
    for role, pin in pins.items():
        if pin is not None and _number(pin) not in mcus.bus_pins(link.mcu, kind, bus, role):
            raise ValueError("bad %s pin" % role.upper())


class Pin:
    IN, OUT, OPEN_DRAIN = range(3)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    _states: "dict[int, list[int]]" = {}  # mode and output level, shared by a pin's objects

    def __init__(
        self, number: "int | str", mode: int = -1, pull: "int | None" = -1, *, value: "Any" = None
    ) -> None:
        if number == "LED":
            number = 25
        if not isinstance(number, int) or number not in mcus.pins(link.mcu):
            raise ValueError("invalid pin")
        self.number = number
        self._state = Pin._states.setdefault(number, [Pin.IN, 0])
        if mode != -1 or value is not None:
            self.init(mode, pull, value=value)

    def __repr__(self) -> str:
        return "Pin(%d)" % self.number

    def __eq__(self, other: object) -> bool:  # a real port has one object for each pin
        return isinstance(other, Pin) and other.number == self.number

    def __hash__(self) -> int:
        return self.number

    def init(self, mode: int = -1, pull: "int | None" = -1, *, value: "Any" = None) -> None:
        if mode > Pin.IN and self.number not in mcus.pins(link.mcu, output=True):
            raise ValueError("pin can only be input")
        if pull in (Pin.PULL_UP, Pin.PULL_DOWN):
            link.current.request(link.PULL, self.number, pull == Pin.PULL_UP, 0)
        if mode != -1:
            self._state[0] = mode
        self.value(self._state[1] if value is None else value)

    def value(self, level: "Any" = None) -> "int | None":
        clock.spend_ns(_PIN_NS)
        if level is None:
            return link.current.request(link.READ, self.number, 0, 0)
        mode = self._state[0]
        self._state[1] = level = 1 if level else 0
        floats = mode == Pin.IN or (mode == Pin.OPEN_DRAIN and level)
        link.current.request(link.DRIVE, self.number, -1 if floats else level, 0)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._state[1])

    high, low = on, off

    def irq(self, handler: "Any" = None, trigger: int = 12, hard: bool = False) -> None:
        clock.alarms[:] = [a for a in clock.alarms if getattr(a, "number", None) != self.number]
        if handler:
            clock.alarms.append(_EdgeWatch(self, handler, trigger))


class _EdgeWatch:
    """Samples a pin for `Pin.irq`, so a handler runs up to 50 us after its edge."""

    def __init__(self, pin: Pin, handler: "Any", trigger: int) -> None:
        self.number, self._pin, self._handler, self._trigger = pin.number, pin, handler, trigger
        self._level = pin()
        self.due_ns = clock.now_ns()

    def fire(self) -> None:
        self.due_ns = clock.now_ns() + 50_000
        before, self._level = self._level, self._pin()
        edge = Pin.IRQ_RISING if self._level else Pin.IRQ_FALLING
        if self._level != before and self._trigger & edge:
            self._handler(self._pin)


class SPI:
    MSB = 0

    def __init__(self, bus: int, baudrate: int = 1_000_000, **settings: "Any") -> None:
        self._bus, self._mode = bus, 0
        self.init(baudrate, **settings)

    def __repr__(self) -> str:
        return "SPI(%d, baudrate=%d)" % (self._bus, self._hz)

    def init(
        self, baudrate: int = 0, *, polarity: int = 0, phase: int = 0, bits: int = 8,
        firstbit: int = MSB, **pins: "Any",
    ) -> None:  # fmt: skip
        _check_bus("spi", self._bus, pins)
        self._mode = polarity << 1 | phase
        if baudrate:
            self._hz: int = mcus.spi_hz(link.mcu, baudrate)

    def write(self, data: "Any") -> None:
        self.write_readinto(data, None)

    def write_readinto(self, data: "Any", reply: "Any") -> None:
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
    def __init__(self, bus: int, *, freq: int = 400_000, timeout: int = 0, **pins: "Any") -> None:
        _check_bus("i2c", bus, pins)
        self._bus, self._hz = bus, freq

    def _transfer(self, operation: int, address: int, data: "Any", reply: "Any") -> None:
        done = link.current.request(operation, self._bus, self._hz, address, data, reply)
        clock.spend_ns((len(data) + 1) * 9_000_000_000 // self._hz)
        if not done:
            raise OSError(_EIO)

    def writeto(self, address: int, data: "Any", stop: bool = True) -> int:
        self._transfer(link.I2C_WRITE, address, data, None)
        return len(data)

    def readfrom_into(self, address: int, reply: "Any", stop: bool = True) -> None:
        self._transfer(link.I2C_READ, address, reply, reply)

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        reply = bytearray(count)
        self.readfrom_into(address, reply)
        return bytes(reply)

    def writeto_mem(self, address: int, register: int, data: "Any") -> None:
        self.writeto(address, bytes([register]) + bytes(data))  # the real one allocates too

    def readfrom_mem_into(self, address: int, register: int, reply: "Any") -> None:
        self.writeto(address, bytes([register]), False)
        self.readfrom_into(address, reply)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self.writeto(address, bytes([register]), False)
        return self.readfrom(address, count)

    def scan(self) -> "list[int]":
        probe = link.current.request
        return [a for a in range(8, 120) if probe(link.I2C_WRITE, self._bus, self._hz, a)]


def _ledc_timer(hz: int) -> "tuple[int, int]":
    """The period in ns and the steps in it, from 80 MHz and a divider with 8 fractional bits."""
    if not isinstance(hz, int):
        raise TypeError("can't convert float to int")
    steps = 1 << 16 if link.mcu == "esp32" else 1 << 13
    while steps * hz > 80_000_000:
        steps >>= 1
    divider = (80_000_000 * 256 + steps * hz // 2) // (steps * hz)
    return divider * steps * 25 // 512, steps


class PWM:
    """A new rate or duty starts with the next period, as in the hardware."""

    def __init__(self, pin: "Pin | int", **settings: int) -> None:
        self._pin = Pin(_number(pin), Pin.OUT)
        self._hz, self._duty_u16, self._period_ns, self._start_ns = 5000, 0, 0, 0
        self.init(**settings)

    def init(
        self, *, freq: int = 0, duty_u16: "int | None" = None, duty_ns: "int | None" = None
    ) -> None:
        self._hz = freq or self._hz
        period_ns = 1_000_000_000 // self._hz
        steps = 65535
        if link.mcu != "rp2040":
            period_ns, steps = _ledc_timer(self._hz)
        if duty_ns is not None:
            duty_u16 = min(65535, duty_ns * 65535 // period_ns)
        if duty_u16 is not None:
            if not 0 <= duty_u16 <= 65535:
                raise ValueError("duty_u16 must be from 0 to 65535")
            self._duty_u16 = duty_u16
        now_ns = clock.now_ns()
        delay_ns = (self._start_ns - now_ns) % self._period_ns if self._period_ns else 0
        self._start_ns, self._period_ns = now_ns + delay_ns, period_ns
        full = self._duty_u16 == 65535
        duty = self._duty_u16 if link.mcu == "rp2040" else self._duty_u16 * steps >> 16
        high_ns = period_ns if full else period_ns * duty // steps
        start_wave(self._pin.number, period_ns, high_ns, delay_ns)

    def freq(self, hz: "int | None" = None) -> "int | None":
        return self._hz if hz is None else self.init(freq=hz)

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        return self._duty_u16 if duty is None else self.init(duty_u16=duty)

    def duty_ns(self, ns: "int | None" = None) -> "int | None":
        return self._period_ns * self._duty_u16 // 65535 if ns is None else self.init(duty_ns=ns)

    def deinit(self) -> None:
        self._pin(0)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: "Pin | int", *, atten: int = 0) -> None:
        self._number = _number(pin)
        if self._number not in mcus.adc_pins(link.mcu):
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        clock.spend_ns(2000)
        return link.current.request(link.ADC, self._number, 0, 0)


class Timer:
    ONE_SHOT, PERIODIC = range(2)

    def __init__(self, number: int = -1, **settings: "Any") -> None:
        if settings:
            self.init(**settings)

    def init(
        self, *, mode: int = PERIODIC, period: int = 1000, freq: float = 0, callback: "Any" = None
    ) -> None:
        self.deinit()
        self._mode, self._callback = mode, callback
        self._period_ns = int(1e9 / freq) if freq else max(period, 1) * 1_000_000
        self.due_ns = clock.now_ns() + self._period_ns
        clock.alarms.append(self)

    def fire(self) -> None:
        self.due_ns += self._period_ns
        if self._mode == Timer.ONE_SHOT:
            self.deinit()
        if self._callback:
            self._callback(self)

    def deinit(self) -> None:
        if self in clock.alarms:
            clock.alarms.remove(self)


class WDT:
    def __init__(self, number: int = 0, timeout: int = 5000) -> None:
        self._timeout_ns = timeout * 1_000_000
        self.feed()
        clock.alarms[:] = [alarm for alarm in clock.alarms if not isinstance(alarm, WDT)] + [self]

    def feed(self) -> None:
        self.due_ns = clock.now_ns() + self._timeout_ns

    def fire(self) -> None:
        clock.alarms.remove(self)
        raise SystemExit("the watchdog reset the board")


def freq() -> int:
    return 125_000_000 if link.mcu == "rp2040" else 160_000_000


def idle() -> None:
    clock.sleep_us(100)


def unique_id() -> bytes:
    return b"virtual0"


def reset() -> None:
    raise SystemExit("the program reset the board")
