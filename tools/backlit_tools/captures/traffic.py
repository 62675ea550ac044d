"""One pass through a capture, which leaves the transfers of each bus and the edges of each pin."""

import heapq
import itertools
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

from backlit_tools.captures.bus import Transfer
from backlit_tools.captures.changes import Capture, Changes, changing, edges
from backlit_tools.captures.channels import Channels, chip_number
from backlit_tools.captures.i2c import I2cBus
from backlit_tools.captures.spi import SpiBus
from backlit_tools.captures.spool import Spool
from backlit_tools.errors import BadInput

_SURVEYED = 400_000  # changes
_STRETCH = 100_000  # changes, at least
_LOOK_BACK = 20_000


def progress(name: str, **options: Any) -> tqdm:
    """A bar for work that turns out to take long. A log file gets a line now and then."""
    on_screen = sys.stderr.isatty()
    return tqdm(
        desc=name, unit_scale=True, leave=False, delay=0.3 if on_screen else 1,
        mininterval=0.1 if on_screen else 1, **options,
    )  # fmt: skip


class Traffic:
    """Add the buses and pins that matter, then `read`."""

    def __init__(self, capture: Capture, channels: Channels, mode: int | None) -> None:
        self._capture, self.channels, self._mode = capture, channels, mode
        self._read: list[int] = []  # channels, in the order of their rows
        self.buses: dict[str, SpiBus | I2cBus] = {}
        self.pins: dict[str, Spool[tuple[float, int]]] = {}  # the first level, then each edge
        self.warnings: list[str] = []
        self.start_ns = self.end_ns = self.sample_ns = 0.0

    def _rows(self, pins: dict[str, str], needed: Iterable[str]) -> dict[str, int]:
        rows = {}
        for role, pin in pins.items():
            channel = self.channels.need(pin) if role in needed else self.channels.find(pin)
            if channel is not None:
                self._read += [channel] * (channel not in self._read)
                rows[role] = self._read.index(channel)
        return rows

    def add_spi(
        self, pins: dict[str, str], needed: Iterable[str] = (), alone: bool = False
    ) -> SpiBus:
        name = pins.get("cs") or pins.get("latch") or pins["sck"]
        rows = self._rows(pins, ("sck", "mosi", *needed))
        bus = self.buses[name] = SpiBus(name, rows, self._mode, alone)
        return bus

    def add_i2c(self, pins: dict[str, str]) -> SpiBus | I2cBus:
        if pins["scl"] not in self.buses:
            self.buses[pins["scl"]] = I2cBus(pins["scl"], self._rows(pins, pins))
        return self.buses[pins["scl"]]

    def add_pin(self, pin: str) -> bool:
        """Whether the capture has it."""
        if self._rows({pin: pin}, ()):
            self.pins.setdefault(pin, Spool())
        return pin in self.pins

    def add_named_buses(self) -> None:
        """Those that the channels' names suggest."""
        channels, has = self.channels, self.channels.has
        is_i2c = has("scl") and has("sda") and not channels.is_given("cs", "sck", "mosi")
        is_spi = (has("sck") and has("mosi")) or (has("cs") and (has("mosi") or has("sck")))
        is_spi &= not channels.is_given("scl", "sda") or channels.is_given("cs", "sck", "mosi")
        if is_spi or channels.is_given("cs", "sck", "mosi"):
            selects = ["cs", *channels.numbered("cs")]
            for cs in selects:
                pins = {role: self._latest(role, cs) for role in ("sck", "mosi", "miso")}
                self.add_spi({"cs": cs, **pins, "latch": "latch"}, alone=len(selects) == 1)
        if is_i2c and has("scl") and not (is_spi and "sck" not in channels.found):
            for scl in ["scl", *channels.numbered("scl")]:
                self.add_i2c({"scl": scl, "sda": self._latest("sda", scl)})
        if not self.buses:
            raise BadInput(
                "no channels are named like SPI's or I2C's. Name them, as in --pin cs=D0 "
                f"--pin sck=D1 --pin mosi=D2, or --pin scl=D0 --pin sda=D1. {channels.listing()}"
            )

    def _latest(self, role: str, pin: str) -> str:
        """A chip shares the pins of the one before it, unless it has its own."""
        own = [
            each for each in self.channels.numbered(role) if chip_number(each) <= chip_number(pin)
        ]
        return [role, *own][-1]

    def read(self) -> None:
        with progress("reading", total=self._capture.size_bytes, unit="B") as bar:
            stretches = _stretches(self._capture.read(self._read, bar.update))
            if (first := next(stretches, None)) is None:
                raise BadInput("it holds no samples")
            self.start_ns = float(first.times_ns[0])
            self.sample_ns = self._capture.sample_ns or _sample_ns(first.times_ns)
            for pin, spool in self.pins.items():
                spool.append((self.start_ns, int(first.levels[self._row(pin), 0])))
            for stretch in itertools.chain([first], stretches):
                self._take(stretch)
        for bus in self.buses.values():
            bus.finish(self.end_ns)
            self.warnings += [each for each in bus.warnings() if each not in self.warnings]
        if not any(len(bus.transfers) for bus in self.buses.values()):
            raise BadInput(
                f"it holds no transfer on {self.describe_channels()}. Check those channels, "
                "and that it was sampled at 4 times the clock or more"
            )

    def _row(self, pin: str) -> int:
        return self._read.index(self.channels.found[pin])

    def _take(self, stretch: Changes) -> None:
        times_ns, levels = stretch
        self.end_ns = float(times_ns[-1])
        for bus in self.buses.values():
            if not len(bus.transfers):
                bus.sample_ns = self.sample_ns
                bus.survey(stretch)
            bus.feed(stretch)
        for pin, spool in self.pins.items():
            line = levels[self._row(pin)]
            at = edges(line)
            for edge in zip(times_ns[at].tolist(), line[at].tolist(), strict=True):
                spool.append(edge)

    def describe_channels(self) -> str:
        names = self.channels.names
        return ", ".join(f"{pin}={names[at][:40]}" for pin, at in self.channels.found.items())

    def __len__(self) -> int:
        return sum(len(bus.transfers) for bus in self.buses.values())

    def __iter__(self) -> Iterator[tuple[SpiBus | I2cBus, Transfer]]:
        each = [zip(itertools.repeat(bus), bus.transfers) for bus in self.buses.values()]
        return heapq.merge(*each, key=lambda pair: pair[1].start_ns)


def _stretches(pieces: Iterable[Changes]) -> Iterator[Changes]:
    """Each ends before a long pause, so that no glitch straddles two. They share one moment."""
    held: list[Changes] = []
    count, enough = 0, _SURVEYED
    for piece in pieces:
        held.append(piece)
        count += len(piece.times_ns)
        if count >= enough:
            times_ns, levels = _joined(held)
            first = max(0, len(times_ns) - _LOOK_BACK)
            last = first + int(np.argmax(np.diff(times_ns[first:]))) if len(times_ns) > 1 else 0
            yield Changes(times_ns[: last + 1], levels[:, : last + 1])
            held, count, enough = [Changes(times_ns[last:], levels[:, last:])], 0, _STRETCH
    if held:
        yield _joined(held)


def _joined(pieces: list[Changes]) -> Changes:
    levels = np.concatenate([piece.levels for piece in pieces], axis=1)
    at = changing(levels)
    return Changes(
        np.concatenate([piece.times_ns for piece in pieces])[at], levels.take(at, axis=1)
    )


def _sample_ns(times_ns: np.ndarray) -> float:
    """For a file that states no rate: the longest step of which its short gaps are multiples."""
    gaps_ns = np.diff(times_ns[1:-1])
    gaps_ns = gaps_ns[gaps_ns > 0]
    least_ns = gaps_ns.min() if len(gaps_ns) else 1
    gaps_ns = gaps_ns[gaps_ns < 30 * least_ns]
    for parts in range(1, 9) if len(gaps_ns) else ():
        step_ns = gaps_ns[gaps_ns < least_ns + 1.5].mean() / parts  # times are rounded to 1 ns
        if np.abs(gaps_ns - np.rint(gaps_ns / step_ns) * step_ns).max() <= min(step_ns / 8, 2):
            return float(step_ns)
    return float(min(1, least_ns))
