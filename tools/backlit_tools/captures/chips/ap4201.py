"""The AP4201's traffic, on the addressed bus or in a cascade. It has no settings."""

from collections.abc import Iterable, Iterator
from typing import Any

from backlit_tools.captures.bus import Transfer
from backlit_tools.captures.chips.cloning import Clone
from backlit_tools.captures.chips.reader import Reader, Register

_INSTRUCTIONS = {0b0000: "Latch", 0b0001: "Unreflected", 0b0010: "Normal"}
_COMMAND = Register(
    0, "", {"A4~A0": (11, 7), "RW": (6, 6), "ALL": (5, 5), "RST": (4, 4), "ch3~ch0": (3, 0)}
)
_EVERY_LED = "LEDR8..LEDB0"
_LINES = (
    *(f"LEDR{line}..LEDB{line}" for line in range(9)),
    *(f"LED{color}8..LED{color}0" for color in "RGB"),
    "LEDR*..LEDB*",
    "LED**",
    "prohibited",
    "prohibited",
)


def _item(
    device: int | None, name: str, data: bytes, reads: bool = False, **more: Any
) -> dict[str, Any]:
    access = "read" if reads else "write"
    item = {"device": device, "access": access, "address": None, "name": name, "values": list(data)}
    return item | {"fields": {}} | more


class AP4201Reader(Reader):
    def map(self) -> Iterable[Register]:
        return ()

    def survey(self, transfers: Iterable[Transfer], mode: int | None) -> None:
        self.has_start = self.has_reset = True  # there is nothing to set up
        self._written: set[int] = set()  # the devices whose every channel the capture has set
        self._strangers: set[int] = set()

    def take(self, transfer: Transfer, hz: int, mode: int) -> list[dict[str, Any]]:
        mosi = transfer.mosi
        reply = self.twin.spi_exchange(mosi, hz, mode)
        if "latch" in self.entry:  # the last bytes stay in the first device
            ends = range(len(mosi), 0, -27)[: self.twin.devices]
            return [
                _item(at, _EVERY_LED, mosi[max(0, end - 27) : end]) for at, end in enumerate(ends)
            ][::-1]
        name = _INSTRUCTIONS.get(mosi[0] >> 4) if mosi else None
        if name == "Latch":
            return [_item(None, name, b"")]
        if not name or len(mosi) < 2:
            return []
        fields, addresses = (
            _COMMAND.split(int.from_bytes(mosi[:2])),
            self.entry.get("addresses", [0]),
        )
        address, reads = fields["A4~A0"], name == "Normal" and not fields["RW"]
        if address not in addresses and address not in self._strangers:
            self._strangers.add(address)
            self.notes.append(f'it is sent address {address}, which "addresses" does not list')
        data = (transfer.miso or b"")[2:] if reads else mosi[2:]
        if not reads and fields["ALL"] and len(data) == 27:
            self._written.add(address)
        if reads and reply and data and address in self._written and data != reply[2:]:
            self._contradict(transfer, data, reply[2:], bool(fields["ALL"]))
        name += " " + (_EVERY_LED if fields["ALL"] else _LINES[fields["ch3~ch0"]])
        device = addresses.index(address) if address in addresses else -1
        return [_item(device, name, data, reads, fields=fields)]

    def _contradict(self, transfer: Transfer, real: bytes, ours: bytes, is_all: bool) -> None:
        assumption = "a read gives data that is not yet shown, straight after the 16 command bits"
        held = self.twin._addressed(bytearray(transfer.mosi))[0].held
        if not is_all and (line := transfer.mosi[1] & 15) < 9 and real == held[24 - 3 * line :][:3]:
            assumption = "a write of all 27 channels starts with LED 8"
        detail = f"it answers {real.hex(' ').upper()}, and the twin {ours.hex(' ').upper()}"
        self.contradict(transfer.start_ns, assumption, detail)

    def clone(self) -> Clone:
        return Clone()

    def doubts(self, clone: Clone) -> Iterator[str]:
        return iter(())
