"""Notes what passes on a circuit's wires, and afterwards draws it as a VCD file.

Buses carry whole bytes, so their edges are drawn here. Drawing is slower than the board runs.
"""

import bisect
import heapq
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tqdm import tqdm
from vcd import VCDWriter

from backlit_tools.boards import Config
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.video import Transfer, VideoChip

MOST_NOTES = 1_000_000  # bytes on the buses, and edges of other pins
BUS_ROLES = ("sck", "mosi", "miso", "scl", "sda")
CHIP_ROLES = ("cs", "latch", "en", "enable", "clear", "pwm")
_LEAST_TICKS_A_CLOCK = {"spi": 3.5, "i2c": 10}
_ONE_PULSE_NS = 100  # a chip select may rest for as little as 250 ns
_PAUSE_NS, _SHORTENED_BY = 2_000_000, 0.05

Change = tuple[float, int, int]  # time in ns, pin, level


def pin_names(config: Config) -> dict[int, str]:
    """A pin goes by its key. A later chip's other pin of that kind adds the chip's number."""
    names: dict[int, str] = {}
    for index, entry in enumerate(config["chips"]):
        pins = (entry.get("spi") or entry["i2c"]) | entry
        for role in (CHIP_ROLES[0], *BUS_ROLES, *CHIP_ROLES[1:]):
            if role in pins:
                names.setdefault(pins[role], f"{role}_{index}" if role in names.values() else role)
    for key, name in (("pin", "vsync"), ("follow", "follow")):
        if key in config.get("vsync", {}):
            names[config["vsync"][key]] = name
    if zones := config["inputs"].get("zones"):
        names |= {zones[role]: f"zones_{role}" for role in ("cs", "sck", "mosi")}
    return names


@dataclass
class _Edge:
    start_ns: float
    pin: int
    level: int


@dataclass
class _Spi:
    start_ns: float
    pins: dict[str, int]
    hz: float
    mode: int
    mosi: bytes
    miso: bytes

    def changes(self, start_ns: float) -> Iterator[Change]:
        period_ns, idle, sck = 1e9 / self.hz, self.mode >> 1, self.pins["sck"]
        lines = [(self.pins[r], getattr(self, r)) for r in ("mosi", "miso") if r in self.pins]
        levels: dict[int, int] = {}
        yield start_ns, sck, idle
        for bit in range(8 * len(self.mosi)):
            at_ns = start_ns + bit * period_ns
            for pin, data in lines:
                if (level := data[bit >> 3] >> (~bit & 7) & 1) != levels.get(pin):
                    levels[pin] = level
                    yield at_ns + (self.mode & 1) * period_ns / 2, pin, level
            yield at_ns + period_ns / 2, sck, 1 - idle
            yield at_ns + period_ns, sck, idle


@dataclass
class _I2c:
    start_ns: float
    pins: dict[str, int]
    hz: float
    address: int
    reads: bool
    data: bytes
    acknowledged: bool
    stops: bool = True

    @property
    def end_ns(self) -> float:
        """By the board's clock, which gives a start and a stop no time."""
        return self.start_ns + 9e9 * (1 + len(self.data)) / self.hz

    def changes(self, start_ns: float) -> Iterator[Change]:
        period_ns, scl, sda = 1e9 / self.hz, self.pins["scl"], self.pins["sda"]
        words = [self.address << 2 | self.reads << 1 | (not self.acknowledged)]
        words += [byte << 1 for byte in self.data] if self.acknowledged else []
        words[-1] |= self.reads and len(words) > 1  # a reader refuses its last byte
        bits = [word >> shift & 1 for word in words for shift in range(8, -1, -1)]
        yield start_ns + period_ns / 2, sda, 0
        for clock, level in enumerate([*bits, int(not self.stops)], 1):
            yield start_ns + clock * period_ns, scl, 0
            yield start_ns + (clock + 0.25) * period_ns, sda, level
            yield start_ns + (clock + 0.5) * period_ns, scl, 1
        yield start_ns + (len(bits) + 2) * period_ns, sda, 1


class Trace:
    """With `late`, a bus hands its bytes over once they have been sent, as the emulator's do."""

    def __init__(self, config: Config, circuit: Circuit, late: bool = False) -> None:
        self.full = False
        self._circuit, self._late = circuit, late
        self._names = pin_names(config)
        self._notes: list[_Edge | _Spi | _I2c] = []
        self._end_ns: int | None = None
        self._room = MOST_NOTES
        self._last_i2c: dict[int, _I2c] = {}
        self._buses = {
            (kind, entry[kind]["id"]): {r: pin for r, pin in entry[kind].items() if r in BUS_ROLES}
            for entry in config["chips"]
            for kind in ("spi", "i2c")
            if kind in entry
        }
        self._pwm_pins = {entry["pwm"] for entry in config["chips"] if "pwm" in entry}
        self._first_levels = {pin: circuit.level(pin) for pin in self._names}
        drawn = {pin: role for pins in self._buses.values() for role, pin in pins.items()}
        self._first_levels |= {pin: int(role in ("scl", "sda")) for pin, role in drawn.items()}
        for pin in self._names.keys() - drawn.keys():
            circuit.watch(pin, partial(self._on_edge, pin))
        circuit.probe = self
        if circuit.video:  # the emulator takes this hook, and drives the pins
            zones = config["inputs"]["zones"]
            circuit.video.on_transfer = partial(self._on_zones, circuit.video, zones)

    def _note(self, note: _Edge | _Spi | _I2c, size: int = 1) -> None:
        if self._end_ns is not None and not self._is_pwm(note):
            return
        self._room -= size
        self.full = self._room < 0
        if not self.full:
            self._notes.append(note)

    def _on_edge(self, pin: int, level: int) -> None:
        self._note(_Edge(self._circuit.now_ns, pin, level))

    def _on_zones(self, video: VideoChip, zones: Config, transfer: Transfer) -> None:
        video.transfers.append(transfer)
        now_ns, data = self._circuit.now_ns, transfer.data
        self._on_edge(zones["cs"], 0)
        self._note(_Spi(now_ns, zones, video.spi_hz, video.layout["mode"], data, b""), len(data))
        self._note(_Edge(transfer.end_ns, zones["cs"], 1))

    def spi(self, bus: int, data: bytes, reply: bytes, hz: int, mode: int) -> None:
        if data and (pins := self._buses.get(("spi", bus))):
            start_ns = self._circuit.now_ns - self._late * 8e9 * len(data) / hz
            self._note(_Spi(start_ns, pins, hz, mode, data, reply), len(data))

    def i2c(self, bus: int, address: int, reads: bool, data: bytes, hz: int, acked: bool) -> None:
        pins = self._buses.get(("i2c", bus))
        if not pins or (self._late and acked and not data):  # it comes again, with its data
            return
        before_ns = self._late * 9e9 / hz * (1 if reads else 1 + len(data))
        note = _I2c(self._circuit.now_ns - before_ns, pins, hz, address, reads, data, acked)
        last = self._last_i2c.get(bus)
        if reads and last and last.address == address and note.start_ns < last.end_ns + 9e9 / hz:
            if (
                last.reads and self._late and not (self.full or self._end_ns)
            ):  # it reads byte by byte
                last.data += data
                return
            last.stops = last.reads or not last.acknowledged
        self._last_i2c[bus] = note
        self._note(note, 1 + len(data))

    def stop(self) -> None:
        """The board may run on, but the trace ends with the light that it has now."""
        self._end_ns = self._end_ns or self._circuit.now_ns

    def _is_pwm(self, note: object) -> bool:
        return isinstance(note, _Edge) and note.pin in self._pwm_pins

    def save(self, path: Path) -> None:
        """Once the board has stopped."""
        self.stop()
        end_ns = (self._end_ns or 0) + _PAUSE_NS * bool(self._pwm_pins)
        self._circuit.advance_to(end_ns)  # a PWM pin must outlast what has been put off
        tick_ns = self._tick_ns()
        for note in reversed(self._notes):
            if isinstance(note, _Spi):
                self._first_levels[note.pins["sck"]] = note.mode >> 1
        with path.open("w", encoding="ascii") as file:
            writer = VCDWriter(file, f"{tick_ns} ns", date="", check_values=False)
            wires = {
                pin: writer.register_var("board", name, "wire", 1, self._first_levels[pin])
                for pin, name in self._names.items()
            }
            tick = 1  # so that a pin that changes at once is seen to change
            for at_ns, pin, level in self._changes():
                tick = max(tick, round(at_ns / tick_ns) + 1)
                writer.change(wires[pin], tick, level)
            end_tick = 0 if self.full else round(end_ns / tick_ns)
            writer.close(max(end_tick, tick + 1))

    def _tick_ns(self) -> int:
        """As coarse as serves, since PulseView makes a sample of every tick."""
        most_ns = min(
            (
                1e9 / note.hz / _LEAST_TICKS_A_CLOCK["spi" if isinstance(note, _Spi) else "i2c"]
                for note in self._notes
                if not isinstance(note, _Edge)
            ),
            default=_ONE_PULSE_NS,
        )
        return next(tick for tick in (_ONE_PULSE_NS, 10, 1) if tick <= most_ns or tick == 1)

    def _changes(self) -> Iterator[Change]:
        """In order of time. A PWM pin is never put off, which would change its duty."""
        pwm: list[Change] = []
        others = []
        for note in sorted(self._notes, key=lambda note: note.start_ns):
            if isinstance(note, _Edge) and note.pin in self._pwm_pins:
                pwm.append((note.start_ns, note.pin, note.level))
            else:
                others.append(note)
        bar = tqdm(others, "trace", delay=1, leave=False, disable=not sys.stderr.isatty())
        return heapq.merge(pwm, _drawn(bar), key=lambda change: change[0])


def _drawn(notes: Iterable[_Edge | _Spi | _I2c]) -> Iterator[Change]:
    """An I2C transfer's start and stop need room, so what follows at once is put off.

    Long pauses make up for that.
    """
    ahead: list[Change] = []
    stops: list[tuple[float, float]] = []  # each transfer's end by the clock, and as drawn
    lag_ns = last_ns = 0.0
    for note in notes:
        if note.start_ns - last_ns > _PAUSE_NS and not isinstance(note, _Edge):
            lag_ns = max(0, lag_ns - (note.start_ns - last_ns) * _SHORTENED_BY)
        last_ns = max(last_ns, note.end_ns if isinstance(note, _I2c) else note.start_ns)
        while stops and stops[0][0] <= note.start_ns + 1:
            lag_ns = max(lag_ns, heapq.heappop(stops)[1] - note.start_ns)
        start_ns = note.start_ns + lag_ns
        due = bisect.bisect(ahead, start_ns, key=lambda change: change[0])
        yield from ahead[:due]
        del ahead[:due]
        if isinstance(note, _Edge):
            bisect.insort(ahead, (start_ns, note.pin, note.level), key=lambda change: change[0])
            continue
        changes = list(note.changes(start_ns))
        ahead = sorted(ahead + changes, key=lambda change: change[0])
        if isinstance(note, _I2c):
            heapq.heappush(stops, (note.end_ns, changes[-1][0]))
    yield from ahead
