"""What the programs share: the board file, the pictures, a stopwatch and the profile."""

import json
import os
from time import ticks_diff, ticks_us

if False:  # for the type checker
    from typing import Any

PICTURES = 7
PICTURE_STEP = 64  # each picture starts this many bytes further into pictures.bin


class _Slices:
    def __getitem__(self, index: slice) -> slice:
        return index


ALL = _Slices()[:]  # writing [:] in place allocates before MicroPython 1.26


class _Unwired:
    """A chain of APE5035s and its Panel, on no bus."""

    vsync = None

    def __init__(self, config: dict) -> None:
        from backlit.chips.ape5035 import APE5035
        from backlit.panel import Panel

        entry, options = config["chips"][0], dict(config["panel"])
        del options["dead"]
        options.pop("use", None)
        self.chips = [APE5035(None, None, current_ma=entry["current_ma"], devices=entry["devices"])]
        self.panel = Panel(self.chips, **options)


def build(wired: bool, **panel_options: "Any") -> "Any":
    with open("board.json") as file:
        config = json.load(file)
    config["panel"].update(panel_options)
    if not wired:
        return _Unwired(config)
    from backlit_controller.boardfile.board import Board

    return Board(config)


def await_bus(board: "Any") -> None:
    burst = board.chips[0].burst
    if burst and burst.sender:
        burst.sender.wait()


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


def profile(board: "Any", wired: bool, count: int = 2) -> "list[tuple[str, float]]":
    """Microseconds for each stage of a frame, timed alone on a quiet bus."""
    packer, chip = board.panel.packer, board.chips[0]
    stages = [
        ("sum the light, if limited", lambda: packer.demand()),
        ("fill the table, if the scale moves", lambda: packer.fill_tables(packer.scale)),
        ("map and table", lambda: packer.runs[0].pack(0)),
    ]
    if wired:
        stages += [("send", lambda: chip.send()), ("poll one device", lambda: chip.poll())]

    def rest(_: int) -> None:
        await_bus(board)
        if board.vsync:
            board.vsync.wait()

    return [(name, mean_us(stage, count, rest)) for name, stage in stages]
