"""The wires of a board: pins, buses and time, between a microcontroller and its twins."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from backlit_tools.virtual.twin import Twin
from backlit_tools.virtual.video import VideoChip

_MAX_VIOLATIONS = 200


class Probe(Protocol):
    """Sees the bytes on every bus."""

    def spi(self, bus: int, data: bytes, reply: bytes, hz: int, mode: int) -> None: ...
    def i2c(
        self, bus: int, address: int, reads: bool, data: bytes, hz: int, acked: bool
    ) -> None: ...


@dataclass
class _Wave:
    period_ns: float | None  # None is a single pulse
    high_ns: float
    rise_ns: float
    next_edge_ns: float
    high: bool = False


class Circuit:
    """Runners drive pins and clock bytes; twins watch. Time moves only in `advance_to`."""

    def __init__(self) -> None:
        self.now_ns = 0
        self.twins: list[Twin] = []
        self.video: VideoChip | None = None
        self.probe: Probe | None = None
        self.violations: list[str] = []
        self.spi_twins: dict[int, list[Twin]] = defaultdict(list)
        self.i2c_twins: dict[int, list[Twin]] = defaultdict(list)
        self.analog: dict[int, int] = {}  # what an ADC pin reads, 0..65535
        self.pulls: dict[int, int] = {}  # the level of a pin that nothing drives
        self.inputs: set[int] = set()  # the pins that the program has set up to read
        self.transfers = 0
        self._failing: set[int] = set()
        self._driven: dict[int, int] = {}
        self._waves: dict[int, _Wave] = {}
        self._outputs: dict[int, list[Callable[[], int | None]]] = defaultdict(list)
        self._watchers: dict[int, list[Callable[[int], None]]] = defaultdict(list)

    def violate(self, message: str) -> None:
        """Record, once, something that a datasheet forbids."""
        if message not in self.violations and len(self.violations) < _MAX_VIOLATIONS:
            self.violations.append(message)

    def light(self) -> list[float]:
        """As it would look, dimming by current included."""
        return [light for twin in self.twins for light in twin.look()]

    # Pins

    def watch(self, pin: int, on_edge: Callable[[int], None], idle: int = 0) -> None:
        """Call `on_edge(level)` when the pin changes. Undriven, it rests at `idle`."""
        self.pulls.setdefault(pin, idle)
        self._watchers[pin].append(on_edge)

    def add_output(self, pin: int, level: Callable[[], int | None]) -> None:
        """Wire a twin's output, which gives None while it floats. Low wins, as on open drains."""
        self._outputs[pin].append(level)

    @property
    def output_pins(self) -> list[int]:
        return list(self._outputs)

    def level(self, pin: int) -> int:
        if pin in self._driven:
            return self._driven[pin]
        levels = [level for output in self._outputs.get(pin, ()) if (level := output()) is not None]
        return min(levels, default=self.pulls.get(pin, 0))

    def drive(self, pin: int, level: int | None) -> None:
        """Hold a pin high or low, or let go of it."""
        self._waves.pop(pin, None)
        self._set(pin, level)

    def wave(self, pin: int, period_ns: float | None, high_ns: float, delay_ns: float = 0) -> None:
        """Pulse a pin by itself, for ever or (without a period) once."""
        rise_ns = self.now_ns + delay_ns
        self._waves[pin] = _Wave(period_ns, high_ns, rise_ns, rise_ns)
        self.advance_to(self.now_ns)

    def _set(self, pin: int, level: int | None) -> None:
        before = self.level(pin)
        if level is None:
            self._driven.pop(pin, None)
        else:
            self._driven[pin] = level
        if (after := self.level(pin)) != before:
            for on_edge in self._watchers.get(pin, ()):
                on_edge(after)

    # Time

    @property
    def next_edge_ns(self) -> float | None:
        return min((wave.next_edge_ns for wave in self._waves.values()), default=None)

    def advance_to(self, time_ns: int) -> None:
        while self._waves:
            pin, wave = min(self._waves.items(), key=lambda item: item[1].next_edge_ns)
            if wave.next_edge_ns > time_ns:
                break
            if not wave.high and pin not in self._watchers:
                self._skip_periods(wave, time_ns)
            self.now_ns = max(self.now_ns, round(wave.next_edge_ns))
            wave.high = not wave.high
            if wave.high:
                wave.next_edge_ns = wave.rise_ns + wave.high_ns
            elif wave.period_ns is None:
                del self._waves[pin]
            else:
                wave.next_edge_ns = wave.rise_ns = wave.rise_ns + wave.period_ns
            self._set(pin, int(wave.high))
        self.now_ns = max(self.now_ns, time_ns)

    def _skip_periods(self, wave: _Wave, time_ns: int) -> None:
        """Nobody sees this wave's edges, but a twin may read its level at one that is watched."""
        if wave.period_ns:
            watched = (each for pin, each in self._waves.items() if pin in self._watchers)
            until_ns = min([time_ns, *(each.next_edge_ns for each in watched)])
            wave.rise_ns += (until_ns - wave.rise_ns) // wave.period_ns * wave.period_ns
            wave.next_edge_ns = wave.rise_ns

    # Buses

    def fail_transfer(self, after: int = 0, count: int = 1) -> None:
        """Let `after` bus calls pass, then make `count` of them raise OSError half-way."""
        first = self.transfers + after
        self._failing.update(range(first, first + count))

    def forget_failures(self) -> None:
        self._failing.clear()

    def start_transfer(self) -> bool:
        """Count one bus call of the mocked `machine`, and say whether it will succeed."""
        self.transfers += 1
        if self.transfers - 1 not in self._failing:
            return True
        self._failing.remove(self.transfers - 1)
        return False

    def spi_exchange(self, bus: int, data: bytes, hz: int, mode: int = 0) -> bytes:
        """Clock bytes, starting now. MISO reads low where no twin drives it."""
        replies = [twin.spi_exchange(data, hz, mode) for twin in self.spi_twins[bus]]
        reply = next((reply for reply in replies if reply is not None), bytes(len(data)))
        if self.probe:
            self.probe.spi(bus, data, reply, hz, mode)
        return reply

    def i2c_write(self, bus: int, address: int, data: bytes, hz: int) -> bool:
        """One whole write, up to its stop or repeated start. True if it was acknowledged."""
        acknowledged = [twin.i2c_write(address, data, hz) for twin in self.i2c_twins[bus]]
        if self.probe:
            self.probe.i2c(bus, address, False, data, hz, any(acknowledged))
        return any(acknowledged)

    def i2c_read(self, bus: int, address: int, count: int, hz: int) -> bytes | None:
        replies = [twin.i2c_read(address, count, hz) for twin in self.i2c_twins[bus]]
        reply = next((reply for reply in replies if reply is not None), None)
        if self.probe:
            self.probe.i2c(bus, address, True, reply or b"", hz, reply is not None)
        return reply
