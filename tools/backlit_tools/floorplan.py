"""Draws in letters which device drives which part of a panel."""

import itertools
import math
import string
from collections.abc import Iterator
from typing import Any

from backlit_tools import boards

_MOST_COLUMNS = 72
_MOST_LINES = 40
_NO_LED, _SEVERAL = ".", "+"
_LETTERS = string.ascii_lowercase


def drawing(config: boards.Config) -> Iterator[str]:
    """Rows that look alike share a line. A panel too large for a terminal is sampled."""
    plan = boards.plan(config)
    width, height = plan.panel.width, plan.panel.height
    if width * height == 1:
        return
    devices = list(_devices(config, plan))
    cells = _cells(plan.panel, [channels for _, channels in devices])
    across = math.ceil(width / _MOST_COLUMNS)
    rows = [_row(cells[y * width : (y + 1) * width], across) for y in range(height)]
    bands = [list(ys) for _, ys in itertools.groupby(range(height), rows.__getitem__)]
    down = math.ceil(len(bands) / _MOST_LINES)

    yield "\nSeen from the front; a capital marks a device's first LED"
    spans = {ys[0]: f"{ys[0]}-{ys[-1]}" if ys[1:] else str(ys[0]) for ys in bands[::down]}
    margin = max(7, *map(len, spans.values()))
    for y, span in spans.items():
        yield f"  y {span:<{margin}} {rows[y]}"
    if across > 1:
        yield f"  A letter stands for {across} LEDs across"
    if down > 1:
        yield f"  Only 1 line in {down} is shown"
    for letter, (name, channels) in zip(_LETTERS, devices, strict=False):
        is_idle = all(plan.panel.source(channel) is None for channel in channels)
        yield f"  {letter}  {name}{', which drives nothing' * is_idle}"
    if len(devices) > len(_LETTERS):
        yield f"  The letters then start again, for {len(devices)} devices in all"
    for mark, meaning in ((_SEVERAL, "colours from more than one device"), (_NO_LED, "no LED")):
        if mark in cells:
            yield f"  {mark}  {meaning}"


def _devices(config: boards.Config, plan: Any) -> Iterator[tuple[str, range]]:
    first = 0
    for index, (entry, chip) in enumerate(zip(config["chips"], plan.chips, strict=True)):
        each = chip.channels // chip.devices
        for device in range(chip.devices):
            which = f", device {device + 1}" if chip.devices > 1 else ""
            yield f"chip {index}, {entry['part']}{which}", range(first, first + each)
            first += each


def _cells(panel: Any, devices: list[range]) -> list[str]:
    cells = [_NO_LED] * (panel.width * panel.height)
    for letter, channels in zip(itertools.cycle(_LETTERS), devices):
        shown = (byte // panel.depth for byte in map(panel.source, channels) if byte is not None)
        for nth, pixel in enumerate(dict.fromkeys(shown)):
            own = letter if nth else letter.upper()
            cells[pixel] = own if cells[pixel] == _NO_LED else _SEVERAL
    return cells


def _row(cells: list[str], across: int) -> str:
    """Of the cells that share a letter, a first LED wins, and then any LED."""
    groups = (cells[x : x + across] for x in range(0, len(cells), across))
    return "".join(max(each, key=lambda cell: (cell.isupper(), cell != _NO_LED)) for each in groups)
