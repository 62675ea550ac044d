"""Runs the real controller's frame loop while a video chip sends to it."""

import gc
from time import ticks_add, ticks_diff, ticks_ms

from machine import Pin

if False:  # for the type checker
    from typing import Any

_READY_PIN = 15
_PATIENCE_MS = 2000
_RECOVERY_FRAMES = 10  # from counting the heap, which takes 8 ms


def _run_until(loop: "Any", received: int, busy: bool) -> None:
    start_ms, status = ticks_ms(), loop.status
    while status.received < received:
        if busy:  # so that frames come in the middle of chores
            loop._round_ms = ticks_add(ticks_ms(), -20)
        loop.step()
        assert not status.bad and ticks_diff(ticks_ms(), start_ms) < _PATIENCE_MS, status.not_shown


def receive(loop: "Any", warm_up: int, frames: int, busy: bool) -> dict:
    for _ in range(3):
        loop.board.vsync.wait()
    gc.collect()
    Pin(_READY_PIN, Pin.OUT, value=1)
    _run_until(loop, warm_up - _RECOVERY_FRAMES, busy)
    before = gc.mem_alloc()
    _run_until(loop, warm_up, busy)
    loop.second_ms = ticks_add(ticks_ms(), 100 - 1000)  # the longest chore must come too
    _run_until(loop, warm_up + frames, busy)
    allocated = gc.mem_alloc() - before
    loop.board.vsync.wait()
    return {"allocated": allocated}
