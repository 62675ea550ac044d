"""Runs the real controller's frame loop while a sender streams to it."""

import gc
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

import micropython
from machine import Pin

from bench.common import mean_us

if False:  # for the type checker
    from typing import Any

_ready = Pin(15, Pin.OUT, value=0)
_PATIENCE_MS = 10  # for each frame: a sender that is too fast gets none through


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
    seen = status.received
    end_ms = ticks_add(ticks_ms(), _PATIENCE_MS * (frames + 5))
    frames += seen
    while True:
        step()
        if status.received != seen:
            seen = status.received
            if seen >= frames:
                return
            if turns:
                _spin(turns)
        elif ticks_diff(ticks_ms(), end_ms) > 0:
            return


def light_up(loop: "Any") -> None:
    """Sleep through the soft start, which would take the emulator minutes with frames."""
    while loop.light.share < 65536 or loop.supervisor.is_waking():
        loop.step()
    loop.status.note("bench", "overtaken")  # the first frame ever to be dropped allocates its trace


def receive(loop: "Any", warm_up: int, frames: int, wasted_us: int) -> int:
    """Waste so long after each frame. Returns the bytes allocated."""
    turns, status = _turns_for(wasted_us), loop.status
    gc.collect()
    allocated = gc.mem_alloc()  # which takes several frames' time
    _ready(1)
    _take(loop.step, status, warm_up, turns)
    loop.second_ms = ticks_add(ticks_ms(), -1000)  # so that the longest chore is in the run
    _take(loop.step, status, frames, turns)
    _ready(0)
    _drain(loop)
    return gc.mem_alloc() - allocated


def _drain(loop: "Any") -> None:
    """What a board could not keep up with waits in the USB host, and would spoil the next start."""
    quiet = 0
    while quiet < 3:
        seen = loop.status.received
        loop.board.vsync.wait()
        loop.step()
        quiet = quiet + 1 if loop.status.received == seen else 0


def set_rate(loop: "Any", hz: int) -> None:
    window, period_us = loop._window, 1_000_000 // hz
    loop.board.vsync.hz(hz)
    window._room_us = period_us - window._needed_us
    window.period_us = period_us


def conversion_us(loop: "Any") -> "tuple[float, float, float]":
    """From a transfer to the chips' frames: all of it, its kernels alone, and in plain Python."""
    packer, data = loop.board.panel.packer, loop.inputs.sources[-1]._buffers[0]
    levels, load, pack = packer.levels, packer.levels.load, packer.pack
    weigh = levels._weigh, data, levels.buffer, levels._four_gains, levels._plan
    calls = [weigh] + [
        (part._encode, bytearray(part.run.chip.frame), part._sources, levels.buffer, part._coding)
        for part in levels.parts
    ]
    kernels_us = sum([_kernel_us(*call) for call in calls])
    pack()
    ours_us = mean_us(lambda: load(data, 4), 7) + mean_us(lambda: pack(), 7)
    calls.clear()  # the monitor has little heap to spare
    plain_us = mean_us(lambda: _convert_plainly(data, packer.panel, levels.buffer), 1)
    return ours_us, kernels_us, plain_us


def _kernel_us(kernel: "Any", a: "Any", b: "Any", c: "Any", d: "Any") -> float:
    return mean_us(lambda: kernel(a, b, c, d), 7)


def _convert_plainly(data: bytearray, panel: "Any", out: bytearray) -> None:
    """The same work in whole numbers, as one would first write it."""
    gains, sources = panel.gains, panel.sources
    levels = [0] * len(sources)
    for zone in range(len(levels)):
        at = 4 + 3 * zone // 2
        pair = data[at] << 8 | data[at + 1]
        levels[zone] = (pair & 0xFFF if zone & 1 else pair >> 4) * gains[zone] >> 15
    scale = min(4096, 300 * 4096 * 16 // (sum(levels) + 1 >> 8))
    for channel in range(len(sources)):
        code = max(0, (levels[sources[channel]] * scale >> 10) - 16)
        out[2 * channel], out[2 * channel + 1] = code >> 8, code & 255
