"""Times the real controller's loop while it plays a scene."""

import gc
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

if False:  # for the type checker
    from typing import Any


def _step_through(loop: "Any", player: "Any", frames: int) -> None:
    last = player._drawn + frames
    while player._drawn < last:
        loop.step()


def play(loop: "Any", player: "Any", skipped_ms: int, frames: int) -> dict:
    """Skips the soft start and the text's way in, which the emulator would take minutes over."""
    _step_through(loop, player, 2)
    player._stage.draw(skipped_ms)
    loop.light._since_ms = ticks_add(ticks_ms(), -skipped_ms)
    gc.collect()
    _step_through(loop, player, 8)
    loop.second_ms = ticks_add(ticks_ms(), -900)  # so that the longest chore falls within the run
    before, start = gc.mem_alloc(), ticks_us()
    _step_through(loop, player, frames)
    took_us, allocated = ticks_diff(ticks_us(), start), gc.mem_alloc() - before
    return {"took_us": took_us, "allocated": allocated}
