"""Runs the real controller while the host streams frames to its second USB port."""

import sys
from time import ticks_diff, ticks_us

if False:  # for the type checker
    from typing import Any

_START = b"\x06"
_EMPTY_POLLS = 200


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
