"""Runs the real controller's frame loop while a sender streams to it."""

import gc
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

import micropython
from machine import Pin

if False:  # for the type checker
    from typing import Any

_ready = Pin(15, Pin.OUT, value=0)
_PATIENCE_MS = 5000


@micropython.viper
def _spin(turns: int):  # noqa: ANN202
    while turns:
        turns -= 1


def _turns_for(us: int) -> int:
    """Counted and not timed, so that an interrupt cannot hide in it."""
    took_us = []
    for _ in range(5):
        start = ticks_us()
        _spin(5000)
        took_us.append(ticks_diff(ticks_us(), start))
    return us * 5000 // min(took_us)


def _take(step: "Any", status: "Any", frames: int, turns: int) -> None:
    start_ms, seen = ticks_ms(), status.received
    frames += seen
    while seen < frames and ticks_diff(ticks_ms(), start_ms) < _PATIENCE_MS:
        step()
        if status.received != seen:
            seen = status.received
            _spin(turns)


def light_up(loop: "Any") -> None:
    """Sleep through the soft start, which would take the emulator minutes with frames."""
    while loop.light.share < 65536 or loop.supervisor.is_waking():
        loop.step()


def receive(loop: "Any", warm_up: int, frames: int, wasted_us: int) -> int:
    """Waste so long after each frame. Returns the bytes allocated."""
    turns, status = _turns_for(wasted_us), loop.status
    gc.collect()
    allocated, bad = gc.mem_alloc(), status.bad  # which takes several frames' time
    _ready(1)
    _take(loop.step, status, warm_up, turns)
    loop.second_ms = ticks_add(ticks_ms(), -1000)  # so that the longest chore is in the run
    _take(loop.step, status, frames, turns)
    _ready(0)
    for _ in range(4):
        loop.board.vsync.wait()
        loop.step()
    assert status.bad == bad, status.not_shown
    return gc.mem_alloc() - allocated
