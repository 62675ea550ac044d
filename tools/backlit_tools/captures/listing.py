"""A transfer as an object for `--json`, and as lines of text."""

from collections.abc import Iterator
from typing import Any

from backlit_tools.captures.bus import Bus, Transfer
from backlit_tools.captures.chips.reader import Reader

_SHOWN_VALUES = 12
_INDENT = " " * 13


def as_object(bus: Bus, transfer: Transfer) -> dict[str, Any]:
    found: dict[str, Any] = {
        "at_s": round(transfer.start_ns / 1e9, 9),
        "bus": bus.name,
        "mosi": transfer.mosi.hex(),
        "miso": None if transfer.miso is None else transfer.miso.hex(),
    }
    if transfer.address is not None:
        found |= {
            "address": transfer.address,
            "read": transfer.reads,
            "acknowledged": transfer.acknowledged,
        }
    flaws = {"cut": transfer.cut, "odd_bits": transfer.odd_bits}
    return found | {key: value for key, value in flaws.items() if value}


def _start(transfer: Transfer) -> str:
    return f"{transfer.start_ns / 1e9:11.7f}  "


def _flaws(transfer: Transfer) -> str:
    flaws = [
        f"its {transfer.cut} is missing" * bool(transfer.cut),
        f"{transfer.odd_bits} more bit(s)" * bool(transfer.odd_bits),
        "not acknowledged" * (not transfer.acknowledged),
    ]
    return f"  ({', '.join(filter(None, flaws))})" * any(flaws)


def raw_lines(bus: Bus, transfer: Transfer) -> Iterator[str]:
    start = f"{_start(transfer)}{bus.name}  "
    mosi, miso = (data.hex(" ").upper() for data in (transfer.mosi, transfer.miso or b""))
    if transfer.address is not None:
        what = f"read {miso}" if transfer.reads else f"write {mosi}"
        yield f"{_start(transfer)}{transfer.address:02X}h {what.strip()}{_flaws(transfer)}"
        return
    yield f"{start}mosi {mosi}{_flaws(transfer)}"
    if len(set(transfer.miso or b"") - {0}) and set(transfer.miso or b"") != {0xFF}:
        yield f"{' ' * len(start)}miso {miso}"


class Names:
    """Lists registers. Of a read it leaves out what the last read of them gave too."""

    def __init__(self, readers: list[Reader]) -> None:
        self._readers = readers
        self._answers: dict[tuple[int, int, str], list[int]] = {}

    def lines(self, bus: Bus, transfer: Transfer, items: list[dict[str, Any]]) -> Iterator[str]:
        if not items:
            is_pointer = len(transfer.mosi) == 1 and transfer.address and not _flaws(transfer)
            yield from () if is_pointer else raw_lines(bus, transfer)
            return
        news = [item for item in items if self._is_news(item)]
        ends = items[0]["name"].split("..")[0], items[-1]["name"].split("..")[-1]
        same = f"{self._who(items[0])}read  {'..'.join(dict.fromkeys(ends))}, as before"
        first, *others = [self._line(item) for item in news] or [same]
        yield _start(transfer) + first + _flaws(transfer)
        yield from (_INDENT + line for line in others)

    def _is_news(self, item: dict[str, Any]) -> bool:
        if item["access"] == "write" or not item["values"]:
            return True
        key = item["chip"], item["device"], item["name"]
        before, self._answers[key] = self._answers.get(key), item["values"]
        return before != item["values"]

    def _who(self, item: dict[str, Any]) -> str:
        chip = f"chip {item['chip']}  " * (len(self._readers) > 1)
        if self._readers[item["chip"]].twin.devices == 1 and not item["device"]:
            return chip
        if item["device"] is None or item["device"] < 0:
            return f"{chip}{'all' if item['device'] is None else 'no device':<11}"
        return f"{chip}device {item['device'] + 1:<4}"

    def _line(self, item: dict[str, Any]) -> str:
        digits, values = self._readers[item["chip"]].digits, item["values"]
        shown = " ".join(f"{value:0{digits}X}" for value in values[:_SHOWN_VALUES])
        shown += " ..." * (len(values) > _SHOWN_VALUES)
        fields = ", ".join(f"{name}={value}" for name, value in item["fields"].items())
        line = f"{self._who(item)}{item['access']:<6}{item['name']}"
        return line + f" = {shown}" * bool(values) + f"  ({fields})" * bool(fields)
