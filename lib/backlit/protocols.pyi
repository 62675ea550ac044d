"""What the library needs of buses, pins and VSYNC. Only the type checker reads this."""

from array import array
from typing import Any, Protocol, TypeAlias, overload

from _mpy_shed.time_mp import _TicksMs

Bytes: TypeAlias = bytes | bytearray | memoryview
Buffer: TypeAlias = Bytes | array[int]
Ticks: TypeAlias = _TicksMs
Registers: TypeAlias = bytearray | dict[int, int]
Fault: TypeAlias = tuple[str, int | None]  # its kind, and its channel if it has one

class Pin(Protocol):
    @property
    def OUT(self) -> int: ...
    def init(self, mode: int, /, *, value: int) -> None: ...
    @overload
    def __call__(self) -> int: ...
    @overload
    def __call__(self, level: int, /) -> None: ...

class Pwm(Protocol):
    def duty_u16(self, duty: int, /) -> object: ...
    def freq(self, hz: int, /) -> object: ...

class Spi(Protocol):
    def init(self, *, polarity: int, phase: int) -> None: ...
    def write(self, data: Bytes, /) -> object: ...
    def write_readinto(self, data: Bytes, reply: bytearray, /) -> object: ...

class I2c(Protocol):
    def writeto(self, address: int, data: Bytes, /) -> object: ...
    # Not `writeto` and then a read: from MicroPython 1.29, an ESP32 puts a stop between them.
    def readfrom_mem_into(self, address: int, register: int, reply: Bytes, /) -> object: ...
    def readfrom_mem(self, address: int, register: int, count: int, /) -> bytes: ...

class Sender(Protocol):
    """Runs one SPI bus's transfers in the background."""

    def start(self, cs: Pin, buffer: bytearray) -> None: ...
    def wait(self) -> None: ...
    def close(self) -> None: ...

class Sync(Protocol):
    """A VSync, as a driver sees it."""

    width_us: int
    follows: bool  # then each period can be another, from 40 Hz up to `hz()`
    def hz(self) -> float | None: ...
    def wait(self) -> None: ...
    def pulse(self) -> None: ...

class Pulses(Protocol):
    """A port's way of making VSYNC."""

    def wait(self) -> None: ...
    def pulse(self) -> None: ...
    def set_hz(self, hz: float) -> None: ...
    def deinit(self) -> None: ...

class Follower(Pulses, Protocol):
    """The `source` of a VSync that follows."""

    def hold(self, steps: int) -> None:
        """Once it returns no pulse is under way, and none starts for `steps` of HOLD_STEP_US."""

    def queue_hold(self, steps: int) -> None:
        """Faster, and as good if the last hold is over and the pin then turns out to be low."""

    def has_seen_edge(self) -> bool:
        """Since the last call."""

class Gauge(Protocol):
    """An input's level, from 0 to 65535."""

    noise: int  # how far a steady one may seem to move
    def read(self, now_ms: Ticks) -> int | None:
        """None while there is nothing new to tell."""

class DutyMeter(Gauge, Protocol):
    def hz(self) -> float:
        """0 for a steady level."""

    def deinit(self) -> None: ...

class Sending(Protocol):
    def send(self) -> None: ...

class Font(Protocol):
    """A module of `backlit.fonts`."""

    height: int
    glyphs: Any
    def width(self, string: str) -> int: ...

class Line(Protocol):
    """A serial port that never waits for a sender."""

    def readinto(self, view: memoryview, count: int) -> int: ...
    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...
