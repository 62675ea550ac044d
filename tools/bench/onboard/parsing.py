"""From packets in memory to a packed frame: what is left of serial input without pins."""

import gc
from time import ticks_diff, ticks_us

from backlit.kernels.streams import copy_bytes
from backlit.streams import Frame
from backlit.streams.serial import SerialParser
from bench.common import ALL

if False:  # for the type checker
    from typing import Any


class _Sink:
    def __init__(self, panel: "Any") -> None:
        self._panel, self.frames = panel, 0

    def finish(self, name: str, frame: Frame) -> None:
        self._panel.buffer[ALL] = frame.buffer
        self._panel.packer.pack()
        self.frames += 1


def _feed(parser: SerialParser, packet: bytes, frames: int) -> None:
    for _ in range(frames):
        at = 0
        while at < len(packet):
            count = parser.wanted()
            copy_bytes(parser.inbox, packet, 0, at, count)
            parser.feed(count)
            at += count


def parse(panel: "Any", path: str, frames: int) -> dict:
    with open(path, "rb") as file:
        packet = file.read()
    sink = _Sink(panel)
    parser = SerialParser(Frame(len(panel.buffer), 1), sink)
    _feed(parser, packet, 1)
    gc.disable()
    try:
        before, start = gc.mem_alloc(), ticks_us()
        _feed(parser, packet, frames)
        took_us = ticks_diff(ticks_us(), start)
        allocated = gc.mem_alloc() - before
    finally:
        gc.enable()
    assert sink.frames == frames + 1, "frames were lost"
    return {"allocated": allocated, "us_per_byte": took_us / frames / len(packet)}
