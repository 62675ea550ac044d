"""The AP4201 in its two interface modes, SCI and serial F/F cascade."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import Twin

_POWER_ON_NS = 3_000_000  # table 12, t1 + t2
_STROBE_NS = 2000  # tCS and tLAW
_SHUTDOWN_C, _RESUME_C = 140, 120
_LATCH, _UNREFLECTED, _NORMAL = 0b0000, 0b0001, 0b0010

# Channels count R0, G0, B0, R1 ... B8.
_SETS_UP = list(range(27))
_SETS_DOWN = [3 * rgb_set + colour for rgb_set in range(8, -1, -1) for colour in range(3)]

# Table 5: for each line address, the channels that each data byte goes to.
_LINES = [
    *([[3 * rgb_set + colour] for colour in range(3)] for rgb_set in range(9)),
    *([[channel] for channel in _SETS_DOWN[colour::3]] for colour in range(3)),
    [_SETS_UP[colour::3] for colour in range(3)],
    [_SETS_UP],
]


@dataclass
class _Device:
    ready_ns: int = 0  # after a power cut, when it listens again
    held: bytearray = field(default_factory=lambda: bytearray(27))
    shown: bytes = bytes(27)
    off: bool = False
    overheated: bool = False
    prohibited_in_a_row: int = 0

    @property
    def in_factory_test(self) -> bool:
        return self.prohibited_in_a_row >= 2


class _Base(Twin):
    def __init__(self, circuit: Circuit, devices: int, led_ma: float) -> None:
        super().__init__(circuit, "AP4201", devices, 27)
        self._led_ma = led_ma
        self._devices = [_Device() for _ in range(devices)]

    def light(self) -> list[float]:
        codes = b"".join(
            bytes(27) if device.off or device.in_factory_test else device.shown
            for device in self._devices
        )
        return [0.0 if channel in self.leds else code / 255 for channel, code in enumerate(codes)]

    def channel_ma(self) -> list[float]:
        return [self._led_ma] * len(self)

    def pin_name(self, channel: int) -> str:
        return f"LED{'RGB'[channel % 3]}{channel % 27 // 3}"

    def set_power(self, device: int, on: bool) -> None:
        if on != self.powered[device]:
            self._reset(device, self._devices[device].overheated)
        super().set_power(device, on)

    def set_temperature(self, device: int, celsius: float) -> None:
        super().set_temperature(device, celsius)
        was_hot = self._devices[device].overheated
        hot = celsius > _RESUME_C if was_hot else celsius >= _SHUTDOWN_C
        if hot != was_hot:  # thermal shutdown stops both regulators, and so loses the data
            self._reset(device, hot)

    def _reset(self, device: int, overheated: bool) -> None:
        self._devices[device] = _Device(self.circuit.now_ns + _POWER_ON_NS, overheated=overheated)

    def _listening(self, index: int) -> bool:
        device = self._devices[index]
        alive = self.powered[index] and not device.overheated and not device.in_factory_test
        return alive and self.circuit.now_ns >= max(device.ready_ns, _POWER_ON_NS)

    def _check_clock(self, hz: int, limit_mhz: int, mode: int, modes: tuple[int, ...]) -> None:
        if self.circuit.now_ns < _POWER_ON_NS:
            self.violate("data within 3 ms of power-on")
        if hz > limit_mhz * 1_000_000:
            self.violate(f"clock of {hz} Hz, above {limit_mhz} MHz")
        if mode not in modes:
            self.violate(f"SPI mode {mode}; it needs mode 0")


class AP4201Twin(_Base):
    """Devices on one SCI bus. `set_0_first` reverses the order of the RGB sets under ALL=1."""

    def __init__(
        self,
        circuit: Circuit,
        *,
        bus: int,
        cs: int,
        addresses: Sequence[int] = (0,),
        led_ma: float = 20,
        miso: bool = True,
        set_0_first: bool = False,
    ) -> None:
        super().__init__(circuit, len(addresses), led_ma)
        self._addresses = list(addresses)
        self._miso = miso
        self._all = [[channel] for channel in (_SETS_UP if set_0_first else _SETS_DOWN)]
        self._received: bytearray | None = None  # None while CSB is high
        self._listeners: list[int] = []
        self._released_ns = -_STROBE_NS
        circuit.watch(cs, self._on_csb, idle=1)
        circuit.spi_twins[bus].append(self)

    def _on_csb(self, level: int) -> None:
        if level:
            received, self._received = self._received, None
            self._released_ns = self.circuit.now_ns
            if received:
                self._execute(received)
            return
        if self.circuit.now_ns - self._released_ns < _STROBE_NS:
            self.violate("CSB high for less than 2 us")
        self._received = bytearray()
        self._listeners = [index for index in range(self.devices) if self._listening(index)]

    def spi_exchange(self, data: bytes, hz: int, mode: int) -> bytes | None:
        if self._received is None:
            return None
        self._check_clock(hz, 5, mode, (0, 3))
        start = len(self._received)
        self._received += data
        command = self._received
        if len(command) < 3 or command[0] >> 4 != _NORMAL or command[1] & 0x40 or not self._miso:
            return None
        devices, targets = self._addressed(command), self._targets(command)
        if not devices or not targets:
            return None
        output = bytes(2) + bytes(devices[0].held[channels[0]] for channels in targets)
        return output[start : len(command)].ljust(len(data), b"\0")

    def _awake(self) -> list[int]:
        return [index for index in self._listeners if self._listening(index)]

    def _addressed(self, command: bytearray) -> list[_Device]:
        address = (command[0] & 0x0F) << 1 | command[1] >> 7
        return [self._devices[i] for i in self._awake() if self._addresses[i] == address]

    def _targets(self, command: bytearray) -> list[list[int]] | None:
        """Where each data byte belongs, or None for a prohibited line address."""
        if command[1] & 0x20:
            return self._all
        line = command[1] & 0x0F
        return _LINES[line] if line < len(_LINES) else None

    def _execute(self, command: bytearray) -> None:
        instruction = command[0] >> 4
        if instruction == _LATCH:
            self._reflect([self._devices[index] for index in self._awake()])
        elif instruction not in (_NORMAL, _UNREFLECTED):
            self.violate(f"undefined instruction {instruction:04b}")
        elif len(command) >= 2:
            self._execute_addressed(instruction, command)

    def _execute_addressed(self, instruction: int, command: bytearray) -> None:
        devices, targets, data = self._addressed(command), self._targets(command), command[2:]
        for device in devices:
            device.prohibited_in_a_row = 0 if targets else device.prohibited_in_a_row + 1
        if targets is None:
            self.violate(f"prohibited line address {command[1] & 0x0F:04b}")
        elif instruction == _NORMAL and command[1] & 0x70 == 0x70:  # RW, ALL and RST
            for device in devices:
                device.off = True
        elif len(data) > len(targets):
            self.violate(f"{len(data)} data bytes in a command that takes {len(targets)}")
        elif len(data) == len(targets) and (instruction == _UNREFLECTED or command[1] & 0x40):
            for device in devices:
                index = next(i for i, each in enumerate(self._devices) if each is device)
                arrived = self._arriving(index, bytes(data), True)
                for code, channels in zip(arrived, targets, strict=False):
                    for channel in channels:
                        device.held[channel] = code
            if instruction == _NORMAL:
                self._reflect(devices)

    def _reflect(self, devices: list[_Device]) -> None:
        for device in devices:
            device.shown, device.off = bytes(device.held), False
        self.frames += bool(devices)


class AP4201CascadeTwin(_Base):
    """A chain of shift registers. An unwired ENB is tied low, and an unwired CLRB left high."""

    def __init__(
        self,
        circuit: Circuit,
        *,
        bus: int,
        latch: int,
        devices: int = 1,
        enable: int | None = None,
        clear: int | None = None,
        led_ma: float = 20,
    ) -> None:
        super().__init__(circuit, devices, led_ma)
        self._latch, self._enable, self._clear = latch, enable, clear
        self._latched_ns = -_STROBE_NS
        circuit.watch(latch, self._on_lat)
        if enable is not None:
            circuit.pulls.setdefault(enable, 1)
        if clear is not None:
            circuit.watch(clear, self._on_clrb, idle=1)
        circuit.spi_twins[bus].append(self)

    def light(self) -> list[float]:
        if self._enable is not None and self.circuit.level(self._enable):
            return [0.0] * len(self)
        return super().light()

    def spi_exchange(self, data: bytes, hz: int, mode: int) -> bytes | None:
        self._check_clock(hz, 10, mode, (0,))  # CLK has to rest low for the latch
        if self.circuit.level(self._latch):
            self.violate("CLK while LAT is high")
        if self._clear is not None and not self.circuit.level(self._clear):
            return None
        for index, device in enumerate(self._devices):
            if self._listening(index):
                stream = device.held + data  # here `held` is the shift register, SO end first
                data, device.held = bytes(stream[:-27]), stream[-27:]
            else:
                data = bytes(len(data))
        return None

    def _on_lat(self, level: int) -> None:
        if not level:
            if self.circuit.now_ns - self._latched_ns < _STROBE_NS:
                self.violate("LAT high for less than 2 us")
            return
        self._latched_ns = self.circuit.now_ns
        for index, device in enumerate(self._devices):
            held = bytes(device.held[place] for place in _SETS_DOWN)  # its own inverse
            device.shown = self._arriving(index, held, True) or device.shown
        self.frames += 1

    def _on_clrb(self, level: int) -> None:
        if not level:
            for device in self._devices:
                device.held, device.shown = bytearray(27), bytes(27)
