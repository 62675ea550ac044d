"""Times an effect, drawn and shown."""

import gc
from time import ticks_diff, ticks_us

from backlit.effects import Effect
from bench.common import await_bus

if False:  # for the type checker
    from typing import Any


def play(board: "Any", name: str, warm_up_ms: "list[int]", times_ms: "list[int]") -> dict:
    panel = board.panel
    effect = Effect(panel, name)
    gc.collect()
    for ms in warm_up_ms:  # so that each timed frame starts with the bus busy
        _frame_us(effect, panel, ms)
    slowest_us, before = 0, gc.mem_alloc()
    for ms in times_ms:
        slowest_us = max(slowest_us, _frame_us(effect, panel, ms))
    allocated = gc.mem_alloc() - before
    await_bus(board)
    return {"slowest_us": slowest_us, "allocated": allocated}


def _frame_us(effect: "Any", panel: "Any", ms: int) -> int:
    start = ticks_us()
    effect.draw(ms)
    panel.show()
    return ticks_diff(ticks_us(), start)
