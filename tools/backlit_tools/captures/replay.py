"""Plays a capture's traffic into the twins of a board file."""

import copy
import heapq
import itertools
import operator
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.captures.bus import Tally, Transfer
from backlit_tools.captures.changes import rate
from backlit_tools.captures.chips import reader_for
from backlit_tools.captures.chips.reader import Reader
from backlit_tools.captures.i2c import I2cBus
from backlit_tools.captures.spi import SpiBus
from backlit_tools.captures.traffic import Traffic
from backlit_tools.errors import BadInput
from backlit_tools.virtual import wiring
from backlit_tools.virtual.recorder import Recorder
from backlit_tools.virtual.trace import BUS_ROLES, CHIP_ROLES, pin_names

_LEAD_IN_NS = 1_000_000_000  # what is on when the capture starts has been on for so long
_SPARE_VSYNC_PIN = 253
_USUAL_HZ, _PULSE_NS = 60, 250_000  # of a VSYNC that the capture lacks
_CRYSTAL_SHARE = 0.005  # by which the analyser's clock and the board's may differ
_SLACK_NS = 50
_MOST_VIOLATIONS = 200
_PICTURE_NS = 20_000_000
_MEASURED = re.compile(r"(\d{4,}) Hz")
_DESELECT, _PIN, _TRANSFER = range(3)  # the order of what happens at one moment

Bus = SpiBus | I2cBus


@dataclass
class Heard:
    bus: Bus
    transfer: Transfer
    registers: list[dict[str, Any]]


class Replay:
    """Make it before the traffic is read, since it says which pins matter."""

    def __init__(self, config: Config, traffic: Traffic, recorder: Recorder | None) -> None:
        self._config, self._traffic, self._recorder = config, traffic, recorder
        self.warnings: list[str] = []
        self.violations: dict[str, Tally] = defaultdict(Tally)
        self._names = pin_names(config)
        self._pins: dict[str, int] = {}
        self._usual_odd_bits: dict[int, int] = {}  # by chip: a sender may pad with single bits
        self._buses = [self._add_bus(index, entry) for index, entry in enumerate(config["chips"])]
        wired: Config = copy.deepcopy(config) | {"inputs": {}, "controller": {}}
        for entry in wired["chips"]:
            entry.get("spi", {}).setdefault("miso", None)  # answers are compared if captured
            for role in CHIP_ROLES[1:]:
                if role in entry and not self._add_pin(self._names[entry[role]], entry[role]):
                    del entry[role]
        if any(
            "pwm" in a and "pwm" not in b
            for a, b in zip(config["chips"], wired["chips"], strict=True)
        ):
            self.warnings.append("no channel is named like pwm, so that pin is taken to be high")
        wired["vsync"] = {"pin": config.get("vsync", {}).get("pin", _SPARE_VSYNC_PIN)}
        self._vsync_pin = wired["vsync"]["pin"]
        self._has_vsync = self._add_pin("vsync", self._vsync_pin)
        self.circuit = wiring.wire(wired)
        vsync = boards.plan(config).vsync
        self.readers = [
            reader_for(entry)(config, index, twin, vsync)
            for index, (entry, twin) in enumerate(
                zip(config["chips"], self.circuit.twins, strict=True)
            )
        ]
        self._next_picture_ns = _LEAD_IN_NS

    def _add_bus(self, index: int, entry: Config) -> Bus | None:
        wires = (entry.get("spi") or entry["i2c"]) | entry
        pins = {r: self._names[wires[r]] for r in ("cs", "latch", *BUS_ROLES) if r in wires}
        frames = next(role for role in ("cs", "latch", "scl") if role in pins)
        if index and not self._traffic.channels.has(pins[frames]):
            self.warnings.append(
                f"chip {index} is left out: no channel is named like {pins[frames]}"
            )
            return None
        if "i2c" in entry:
            return self._traffic.add_i2c(pins)
        if pins["sck"] == "sck":  # the analyser may see a MISO that the board does not use
            pins.setdefault("miso", "miso")
        return self._traffic.add_spi(pins, needed=[frames])

    def _add_pin(self, name: str, number: int) -> bool:
        if is_captured := self._traffic.add_pin(name):
            self._pins[name] = number
        return is_captured

    def prepare(self) -> None:
        """Once the traffic has been read."""
        traffic, circuit = self._traffic, self.circuit
        for name, number in self._pins.items():
            circuit.drive(number, next(iter(traffic.pins[name]))[1])
        circuit.advance_to(_LEAD_IN_NS)
        circuit.violations.clear()
        for reader, bus in zip(self.readers, self._buses, strict=True):
            if bus:
                self._survey(reader, bus)
        if not any(reader.transfers for reader in self.readers):
            addresses = sorted({each.address for _, each in traffic if each.address is not None})
            raise BadInput(
                "no whole transfer is for a chip of the board file"
                + f"; its addresses: {', '.join(f'{at:02X}h' for at in addresses)}"
                * bool(addresses)
            )
        if not self._has_vsync:
            self._vsync_hz = self._config.get("vsync", {}).get("hz") or _USUAL_HZ
            circuit.wave(self._vsync_pin, 1e9 / self._vsync_hz, _PULSE_NS)
            if "vsync" in self._config:
                self.warnings.append(
                    "no channel is named like vsync, so a steady one is assumed and not checked"
                )

    def _survey(self, reader: Reader, bus: Bus) -> None:
        transfers = _Addressed(bus, reader)
        odd_bits = Counter(transfer.odd_bits for transfer in transfers)
        reader.transfers = odd_bits.total()
        self._usual_odd_bits[reader.index] = max(odd_bits, key=odd_bits.__getitem__, default=0)
        en = self._traffic.pins.get(self._names.get(reader.entry.get("en", -1), ""))
        reader.has_start = reader.has_reset = bool(en and not next(iter(en))[1])
        reader.survey(transfers, getattr(bus, "mode", None))
        name = self.name(reader)
        if not reader.transfers:
            self.warnings.append(f"{name}: no whole transfer is for this chip")
        elif not reader.has_start:
            self.warnings.append(
                f"{name}: the capture does not show its set-up, so the board file's is assumed. "
                "To see the settings, capture from before the power comes on"
            )

    def name(self, reader: Reader) -> str:
        return reader.entry["part"] + f" {reader.index}" * (len(self.readers) > 1)

    def __iter__(self) -> Iterator[Heard]:
        """Runs it, and gives every transfer in turn."""
        traffic, circuit = self._traffic, self.circuit
        sources = [self._pin_events(name) for name in self._pins]
        sources += [self._bus_events(bus) for bus in traffic.buses.values()]
        for time_ns, kind, source, what in heapq.merge(*sources, key=lambda event: event[:2]):
            # A pulse gets the benefit of the doubt that sampling leaves.
            is_pulses_end = kind == _TRANSFER or (kind == _PIN and not what and source != "pwm")
            self._advance_to(time_ns + is_pulses_end * (traffic.sample_ns + _SLACK_NS))
            self._note_violations(time_ns)
            if kind == _PIN:
                circuit.drive(self._pins[source], what)
            elif kind == _TRANSFER:
                yield Heard(source, what, self._start(source, what))
            else:
                self._end(source, what)
            self._note_violations(time_ns if kind == _PIN else what.start_ns)
        # The last frame waits for an assumed pulse, but a PWM pin would seem to have stopped.
        waits = not self._has_vsync and "pwm" not in self._pins
        self._advance_to(traffic.end_ns + (1e9 / self._vsync_hz if waits else 0))
        self._look()
        self.light = circuit.light()
        self.warnings += [
            f"{self.name(reader)}: the capture holds no whole frame, so its light is not known"
            for reader in self.readers
            if reader.transfers and not (reader.has_start or reader.twin.frames)
        ]
        self._note_violations(traffic.end_ns)

    def _pin_events(self, name: str) -> Iterator[tuple[float, int, Any, Any]]:
        return ((time_ns, _PIN, name, level) for time_ns, level in self._traffic.pins[name])

    def _bus_events(self, bus: Bus) -> Iterator[tuple[float, int, Any, Any]]:
        for transfer in bus.transfers:
            yield transfer.start_ns, _TRANSFER, bus, transfer
            yield max(transfer.end_ns, transfer.start_ns + 1e-3), _DESELECT, bus, transfer

    def _advance_to(self, time_ns: float) -> None:
        until_ns = round(time_ns - self._traffic.start_ns) + _LEAD_IN_NS
        if until_ns > self._next_picture_ns:
            self.circuit.advance_to(self._next_picture_ns)
            self._look()
            self._next_picture_ns = until_ns - until_ns % _PICTURE_NS + _PICTURE_NS
        if not self._has_vsync and until_ns - self.circuit.now_ns > 10 * _LEAD_IN_NS:
            # The pulses of a long pause change nothing.
            self.circuit.now_ns = until_ns - _LEAD_IN_NS
            self.circuit.wave(self._vsync_pin, 1e9 / self._vsync_hz, _PULSE_NS)
        self.circuit.advance_to(until_ns)

    def _look(self) -> None:
        for reader in self.readers:
            each_ma = map(operator.mul, reader.twin.light(), reader.twin.channel_ma())
            reader.brightest_ma = max(reader.brightest_ma, *each_ma)
        if self._recorder:
            self._recorder.add(self.circuit.light(), self.circuit.now_ns / 1e9)

    def _listeners(self, bus: Bus, transfer: Transfer) -> list[Reader]:
        pairs = zip(self.readers, self._buses, strict=True)
        return [
            r for r, own in pairs if own is bus and not transfer.cut and r.is_addressed(transfer)
        ]

    def _start(self, bus: Bus, transfer: Transfer) -> list[dict[str, Any]]:
        registers = []
        for reader in self._listeners(bus, transfer):
            reader.before_select()
            if "cs" in reader.entry:
                self.circuit.drive(reader.entry["cs"], 0)
            items = reader.take(transfer, self._hz(reader, transfer), getattr(bus, "mode", 0))
            registers += [{"chip": reader.index} | item for item in items]
        return registers

    def _end(self, bus: Bus, transfer: Transfer) -> None:
        for reader in self._listeners(bus, transfer):
            if "cs" in reader.entry:
                self.circuit.drive(reader.entry["cs"], 1)
            held_before = reader.held
            reader.after()
            if transfer.odd_bits != self._usual_odd_bits[reader.index]:
                reader.note_slip(held_before)

    def _hz(self, reader: Reader, transfer: Transfer) -> int:
        """A clock that may be right at the chip's limit is taken to be so."""
        from backlit_controller.boardfile import parts

        limit_hz = parts.kind(reader.entry).fastest_hz
        doubt = _CRYSTAL_SHARE + self._traffic.sample_ns * transfer.hz / 7e9  # a sample in a byte
        is_at_limit = not transfer.hz or limit_hz < transfer.hz <= limit_hz * (1 + doubt)
        return limit_hz if is_at_limit else max(1, round(transfer.hz))

    def _note_violations(self, time_ns: float) -> None:
        for message in self.circuit.violations:
            if "VSYNC" in message and not self._has_vsync:
                continue
            # A measured clock is never twice the same.
            message = _MEASURED.sub(lambda found: rate(float(f"{int(found[1]):.2g}")), message)
            if message in self.violations or len(self.violations) < _MOST_VIOLATIONS:
                self.violations[message].add(time_ns)
        self.circuit.violations.clear()

    def vsync_hz(self) -> float | None:
        """The usual rate of the captured pin."""
        rises_ns = (time_ns for time_ns, level in self._traffic.pins.get("vsync", ()) if level)
        periods_ns = np.diff(list(itertools.islice(rises_ns, 1, 1000)))
        return float(f"{1e9 / np.median(periods_ns):.4g}") if len(periods_ns) else None


@dataclass
class _Addressed:
    """A chip's whole transfers, as often as they are asked for."""

    bus: Bus
    reader: Reader

    def __iter__(self) -> Iterator[Transfer]:
        return (t for t in self.bus.transfers if not t.cut and self.reader.is_addressed(t))
