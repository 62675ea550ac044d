"""Runs the real controller's frame loop, fed from memory or over the serial line."""

import gc
import sys
from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

import micropython

from bench.common import Pictures, mean_us

if False:  # for the type checker
    from typing import Any

_NEXT_PACKET = b"\x06"
_PATIENCE_MS = 10_000


def _bring_housekeeping_forward(loop: "Any", in_ms: int) -> None:
    """The longest chore comes once a second, and a short run must not escape it."""
    loop.second_ms = ticks_add(ticks_ms(), in_ms - 1000)


class _Feed:
    """Stands in for the inputs: polls the real ones, then has a new frame every time."""

    def __init__(self, inputs: "Any", panel: "Any") -> None:
        self._inputs, self._draw = inputs, Pictures(panel).draw
        self.look_around, self.frame = inputs.look_around, 0

    def poll(self) -> bool:
        self._inputs.poll()
        self._draw(self.frame)
        self.frame += 1
        return True


def locked(loop: "Any", frames: int) -> int:
    """Show a frame at each VSYNC, and count the periods missed by the board's own clock."""
    inputs, vsync = loop.inputs, loop.board.vsync
    loop.inputs = feed = _Feed(inputs, loop.board.panel)
    try:
        feed.frame = -3
        for _ in range(3):
            loop.step()
        _bring_housekeeping_forward(loop, 100)
        start = ticks_us()
        for _ in range(frames):
            loop.step()
        took_us = ticks_diff(ticks_us(), start)
        vsync.wait()
    finally:
        loop.inputs = inputs
    return round(took_us * vsync.hz() / 1e6) - frames


def settle_opens(loop: "Any") -> None:
    """Poll for a second without frames, which the emulator would take minutes over."""
    for _ in range(100):
        loop.board.chips[0].poll()
        sleep_ms(10)


class _Meter:
    """Stands before the inputs and before their console, and times both."""

    def __init__(self, inputs: "Any", console: "Any") -> None:
        self._poll, self._readinto = inputs.poll, console.readinto
        self.look_around = inputs.look_around
        self.poll_us = self.read_us = self.bytes = 0

    def poll(self) -> bool:
        before, start = self.bytes, ticks_us()
        fresh = self._poll()
        if self.bytes != before:
            self.poll_us += ticks_diff(ticks_us(), start)
        return fresh

    def readinto(self, view: memoryview, count: int) -> int:
        start = ticks_us()
        count = self._readinto(view, count)
        if count:
            self.read_us += ticks_diff(ticks_us(), start)
            self.bytes += count
        return count


def _receive(loop: "Any", frames: int) -> None:
    for _ in range(frames):
        shown, start_ms = loop.status.shown, ticks_ms()
        sys.stdout.buffer.write(_NEXT_PACKET)
        while loop.status.shown == shown:
            loop.step()
            assert ticks_diff(ticks_ms(), start_ms) < _PATIENCE_MS, "no frame arrived"
        for _ in loop.chores:
            loop.step()


def serial(loop: "Any", frames: int) -> dict:
    """Ask the host for one packet to warm up and then `frames` more, and show each."""
    micropython.kbd_intr(-1)  # as the controller had it, before the REPL took it back
    inputs = loop.inputs
    console = inputs.sources[-1].console
    loop.inputs = meter = _Meter(inputs, console)
    console.readinto = meter.readinto
    try:
        _receive(loop, 1)
        meter.poll_us = meter.read_us = meter.bytes = 0
        gc.disable()
        before = gc.mem_alloc()
        _bring_housekeeping_forward(loop, 0)
        _receive(loop, frames)
        allocated = gc.mem_alloc() - before
        loop.board.vsync.wait()
    finally:
        gc.enable()
        loop.inputs = inputs
        del console.readinto
    return {
        "allocated": allocated,
        "us_per_byte": meter.poll_us / meter.bytes,
        "read_us_per_byte": meter.read_us / meter.bytes,
    }


def python_us_per_byte() -> float:
    """The least that a Python loop could do with each byte: copy it."""
    source, out = bytes(256), bytearray(256)
    return mean_us(lambda: _copy(out, source), 1) / len(source)


def _copy(out: bytearray, source: bytes) -> None:
    for index in range(len(source)):
        out[index] = source[index]
