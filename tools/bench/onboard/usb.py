"""Runs the real controller while the host streams frames to its second USB port."""

import gc
import sys
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

if False:  # for the type checker
    from typing import Any

_START = b"\x06"
_MOST_STEPS = 5000
_EMPTY_POLLS = 200


def _step_until(loop: "Any", received: int) -> None:
    status = loop.status
    for _ in range(_MOST_STEPS):
        if status.received >= received:
            return
        loop.step()
    raise AssertionError("the frames did not arrive")


def to_light(loop: "Any", warm_up: int, frames: int) -> dict:
    before = loop.status.received
    gc.collect()
    allocated = gc.mem_alloc()  # which takes several frames' time, so it comes before the first
    sys.stdout.buffer.write(_START)
    _step_until(loop, before + warm_up)
    loop.second_ms = ticks_add(ticks_ms(), 20 - 1000)  # so that the longest chore is in the run
    dropped = loop.status.dropped
    _step_until(loop, before + warm_up + frames)
    allocated = gc.mem_alloc() - allocated
    loop.board.vsync.wait()
    loop.board.vsync.wait()
    return {"allocated": allocated, "dropped": loop.status.dropped - dropped}


def _spin(poll: "Any", status: "Any", received: int, most: int) -> "tuple[int, int]":
    polls, start = 0, ticks_us()
    while status.received < received and polls < most:
        poll()
        polls += 1
    return polls, ticks_diff(ticks_us(), start)


def us_per_frame(loop: "Any", frames: int) -> float:
    """All the time that is not spent in polls that find nothing, so interrupts count too."""
    poll, status = loop.inputs.poll, loop.status
    before = status.received
    sys.stdout.buffer.write(_START)
    _spin(poll, status, before + 1, 100_000)
    polls, took_us = _spin(poll, status, before + 1 + frames, 100_000)
    assert status.received == before + 1 + frames, "the frames did not arrive"
    empty_us = _spin(poll, status, status.received + 1, _EMPTY_POLLS)[1] / _EMPTY_POLLS
    return (took_us - (polls - frames) * empty_us) / frames
