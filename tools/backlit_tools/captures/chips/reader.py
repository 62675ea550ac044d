"""What the families share: naming registers, and comparing a chip's answers with its twin's."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from backlit_tools.boards import Config
from backlit_tools.captures.bus import Tally, Transfer
from backlit_tools.captures.chips.cloning import Clone, plan_chip

SILENT = "it does not answer where its twin does: check its power, the wiring and the board file"
RESET, SET_UP, LIGHT = "reset", "set-up", "light"  # what a write can be


@dataclass
class Register:
    """Or a run of `count` of them, which the datasheet numbers from `first`."""

    address: int
    name: str
    fields: dict[str, tuple[int, int]] = field(default_factory=dict)  # highest and lowest bit
    count: int = 1
    first: int = 0
    steady: int = 0xFFFF  # the bits that depend on nothing but the traffic

    def name_at(self, address: int) -> str:
        return self.name + (str(self.first + address - self.address) if self.count > 1 else "")

    def split(self, value: int) -> dict[str, int]:
        return {name: value % (2 << high) >> low for name, (high, low) in self.fields.items()}


@dataclass
class Access:
    """A read or a write of registers in a row. `device` counts from 0, and None is all."""

    reads: bool
    address: int
    values: Sequence[int]
    device: int | None = 0


class Reader(ABC):
    """Follows one entry of a board file's `chips` through a capture."""

    digits = 2  # of a value, in hex

    def __init__(self, config: Config, index: int, twin: Any, vsync: Any) -> None:
        self.config, self.index, self.entry = config, index, config["chips"][index]
        self.twin, self.vsync = twin, vsync
        self.registers = {
            each.address + offset: each for each in self.map() for offset in range(each.count)
        }
        self.notes: list[str] = []
        self.transfers = 0
        self.has_start = False  # the capture shows the chip being reset or set up
        self.has_reset = False  # so what it does not write is as the datasheet says
        self.held: Any = None  # the registers when the LEDs were last lit, or else last on
        self.is_garbled = False  # a transfer with a slipped bit may have set it up
        self.brightest_ma = 0.0  # of any channel's current times its duty
        self._held_ma = self._highest_ma = 0.0  # of the strongest sink, while lit
        self._seen: set[tuple[int, int]] = set()  # device and address
        self._contradictions: dict[str, tuple[Tally, str]] = defaultdict(lambda: (Tally(), ""))

    @abstractmethod
    def map(self) -> Iterable[Register]: ...

    @abstractmethod
    def survey(self, transfers: Iterable[Transfer], mode: int | None) -> None:
        """Before the replay, make the twin fit the traffic."""

    @abstractmethod
    def take(self, transfer: Transfer, hz: int, mode: int) -> list[dict[str, Any]]:
        """Give the twin a transfer that begins now, and say what is in it."""

    def before_select(self) -> None:  # noqa: B027
        """A transfer is about to begin."""

    def after(self) -> None:  # noqa: B027
        """The transfer has ended."""

    @abstractmethod
    def clone(self) -> Clone:
        """What a board file needs to set the chip up in the same way."""

    def is_addressed(self, transfer: Transfer) -> bool:
        return True

    def framing(self) -> dict[str, Any] | None:
        return None

    def planned(self, entry: Config) -> Any:
        """The driver's settings for that entry of a board file."""
        return plan_chip(entry, self.vsync)

    def knows(self, address: int, device: int = 0) -> bool:
        return self.has_start or (device, address) in self._seen

    # What to clone

    def find_start(self, writes: Iterable[str | None]) -> None:
        """A sender may repeat part of its set-up as it runs, and reset the chip as it stops."""
        was_lit = was_reset = False
        for write in writes:
            was_lit |= write == LIGHT
            was_reset |= write == RESET
            self.has_start |= write == SET_UP and not was_lit
            if self.has_reset or (was_reset and (write == LIGHT or not was_lit)):
                self.has_start = self.has_reset = True
                return

    def hold(self, registers: Any, is_lit: bool) -> None:
        """Only a state that has lit the LEDs is known to be safe for them."""
        if is_lit:
            self._held_ma = max(self.twin.channel_ma())
            self._highest_ma = max(self._highest_ma, self._held_ma)
        if is_lit or not self._highest_ma:
            self.held = registers

    def note_slip(self, held_before: Any) -> None:
        """The last transfer has gained or lost a bit."""
        self.is_garbled |= not self._highest_ma or self.held != held_before

    def shows_current(self, addresses: Iterable[int]) -> bool:
        """Whether these registers can be trusted to be the sender's."""
        is_written = all((0, address) in self._seen for address in addresses)
        is_shown = is_written or (self.has_reset and self.held is not None)
        return is_shown and self.has_start and not self.is_garbled

    def doubts(self, clone: Clone) -> Iterator[str]:
        if self._highest_ma > 1.02 * self._held_ma:
            yield (
                f"its current was up to {self._highest_ma:.3g} mA earlier; "
                f"these give the last, {self._held_ma:.3g} mA"
            )
        if not self.has_start:
            yield "the set-up is missing, so add these to the entry's settings and keep the rest"
        elif not self.has_reset:
            yield (
                "no reset is seen, so what is not written is taken to be as at power-on. "
                "That holds only if the capture began before the power came on"
            )
        if self.is_garbled:
            yield "a transfer that is not whole bytes may have changed these; capture again"
        if clone.current_ma is None:
            yield "no current is given, since the capture does not show one that is safe"

    # Names

    def describe(self, access: Access) -> Iterator[dict[str, Any]]:
        at, end = access.address, access.address + len(access.values)
        common = {"device": access.device, "access": "read" if access.reads else "write"}
        if at == end:
            name = self.registers[at].name_at(at) if at in self.registers else f"{at:03X}h"
            yield common | {"address": at, "name": name, "values": [], "fields": {}}
        while at < end:
            if register := self.registers.get(at):
                upto = min(end, register.address + register.count)
                ends = register.name_at(at), register.name_at(upto - 1)
            else:
                upto = next((each for each in range(at, end) if each in self.registers), end)
                ends = f"{at:03X}h", f"{upto - 1:03X}h"
            values = list(access.values[at - access.address : upto - access.address])
            yield common | {
                "address": at,
                "name": "..".join(dict.fromkeys(ends)),
                "values": values,
                "fields": register.split(values[0]) if register else {},
            }
            at = upto

    # Answers

    def contradict(self, time_ns: float, assumption: str, detail: str = "") -> None:
        tally, first = self._contradictions[assumption]
        tally.add(time_ns)
        self._contradictions[assumption] = tally, first or detail

    def contradictions(self) -> Iterator[tuple[Tally, str, str]]:
        for assumption, (tally, detail) in self._contradictions.items():
            yield tally, assumption, detail

    def note_write(self, access: Access) -> None:
        devices = range(self.twin.devices) if access.device is None else [access.device]
        addresses = range(access.address, access.address + len(access.values))
        self._seen.update(itertools.product(devices, addresses))

    def compare(self, time_ns: float, access: Access, expected: Sequence[int]) -> None:
        """A register that the capture has not shown being set is learnt, not compared."""
        device = access.device or 0
        for address, (real, ours) in enumerate(
            zip(access.values, expected, strict=False), access.address
        ):
            if not (register := self.registers.get(address)):
                continue
            if not self.knows(address, device) and self.learn(device, address, real):
                self._seen.add((device, address))
            elif (real ^ ours) & register.steady:
                got, wanted = register.split(real), register.split(ours)
                differing = ", ".join(name for name in got if got[name] != wanted[name])
                self.contradict(
                    time_ns,
                    self.assumption(address, real),
                    f"device {device + 1}: " * (self.twin.devices > 1)
                    + f"{register.name_at(address)} reads {real:0{self.digits}X}h, and the twin's "
                    + f"{ours:0{self.digits}X}h"
                    + f" ({differing})" * bool(differing),
                )

    def learn(self, device: int, address: int, value: int) -> bool:
        """Put a value in the twin, unless the register is a constant."""
        return False

    def assumption(self, address: int, real: int) -> str:
        """The one that an unexpected value there contradicts."""
        return "settings read back as written"

    def check_acknowledge(self, transfer: Transfer, hz: int) -> bool:
        """Whether the real chip took an I2C transfer."""
        expected = self.twin.i2c_write(transfer.address, b"", hz)
        if expected and not transfer.acknowledged:
            self.contradict(transfer.start_ns, SILENT, f"no acknowledge at {transfer.address:02X}h")
        return transfer.acknowledged
