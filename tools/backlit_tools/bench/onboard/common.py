"""What the programs share: the board file, the pictures, a stopwatch and the profile."""

import json
import os
from time import ticks_diff, ticks_us

from backlit import kernels

if False:  # for the type checker
    from typing import Any

PICTURES = 7
PICTURE_STEP = 64  # each picture starts this many bytes further into pictures.bin


class _Slices:
    def __getitem__(self, index: slice) -> slice:
        return index


ALL = _Slices()[:]  # writing [:] in place allocates before MicroPython 1.26


def build(wired: bool, **panel_options: "Any") -> "Any":
    from backlit_controller import board

    with open("board.json") as file:
        config = json.load(file)
    config["panel"].update(panel_options)
    return board.build(config, not wired)


with open("pictures.bin", "rb") as _file:
    _data = memoryview(bytearray(os.stat("pictures.bin")[6]))
    _file.readinto(_data)


class Pictures:
    def __init__(self, panel: "Any") -> None:
        self._buffer, size = panel.buffer, len(panel.buffer)
        self._views = [_data[n * PICTURE_STEP :][:size] for n in range(PICTURES)]

    def draw(self, frame: int) -> None:
        self._buffer[ALL] = self._views[frame % PICTURES]


def nothing(_: int = 0) -> None:
    pass


def mean_us(action: "Any", count: int, before: "Any" = nothing, after: "Any" = nothing) -> float:
    """The mean time of `action()`, less that of calling an empty function."""
    total_us = 0
    for frame in range(count):
        before(frame)
        start = ticks_us()
        action()
        middle = ticks_us()
        _empty()
        end = ticks_us()
        total_us += ticks_diff(middle, start) - ticks_diff(end, middle)
        after(frame)
    return total_us / count


def _empty() -> None:
    pass


def profile(panel: "Any", wired: bool, count: int = 2) -> "list[tuple[str, float]]":
    """Microseconds for each stage of a frame, timed alone on a quiet bus."""
    packer, chip = panel._packer, panel._chips[0]
    table, encoding = packer._tables[0]
    stages = [
        ("sum the light, if limited", lambda: packer.demand()),
        (
            "fill the table, if the scale moves",
            lambda: kernels.fill_table(table, packer._curve, packer.scale, encoding),
        ),
        ("map and table", lambda: packer.runs[0].pack()),
    ]
    if wired:
        stages += [("send", lambda: chip._send()), ("poll one device", lambda: chip._poll())]

    def rest(_: int) -> None:
        chip._settle()
        if wired and chip._vsync:
            chip._vsync.wait()

    return [(name, mean_us(stage, count, rest)) for name, stage in stages]
