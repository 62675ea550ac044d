"""Two chains behind a variable refresh rate, with the real PIO, DMA and interpreter's timing."""

import random

import pytest

from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from rigs.benches import load
from rigs.emulated import boot, needs_emulator, record_edges
from rigs.monitor import Monitor
from rigs.support import board_file

pytestmark = [*needs_emulator, pytest.mark.ports]

START = """
import micropython, time
from backlit_controller.app import Controller
controller = Controller()
loop = controller._start()
def flood(duration_ms):
    start_ms = time.ticks_ms()
    micropython.heap_lock()
    while time.ticks_diff(time.ticks_ms(), start_ms) < duration_ms:
        loop.light.changed = True
        loop.step()
    micropython.heap_unlock()
"""


def test_no_pulse_falls_within_a_frame_and_none_is_lost():
    board = board_file("pico_ape5035_monitor")
    board |= {"panel": {"width": 48, "height": 24}, "controller": {}, "inputs": {}}
    config = load(board | {"vsync": board["vsync"] | {"hz": 240}})
    circuit = wiring.wire(config)
    monitor = Monitor(circuit, config["vsync"]["follow"], config["vsync"]["pin"])
    files = bundle.files(config, "armv6m")
    del files["main.py"]
    chance = random.Random(3)
    rates = [240, 240, 60, 60, 240, 40, 240] + [chance.uniform(130, 240) for _ in range(40)]
    with boot(circuit, files, library=False) as pico:
        pico.exec(START + "for _ in range(9): loop.step()")
        with pico.lock:
            selects = [record_edges(circuit, chip["cs"]) for chip in config["chips"]]
            seconds = monitor.play(rates, after_us=9000)
        pico.exec(f"flood({int(1000 * seconds) + 4})")
        with pico.lock:
            lags_us = monitor.lags_us()
    first, second = map(frames_us, selects)
    assert len(first) == len(second) > len(rates)
    for (start_us, _), (_, end_us) in zip(first, second, strict=True):
        assert not any(start_us - 250 < pulse < end_us for pulse in monitor.pulses)
    assert sum(lag > 50 for lag in lags_us) > 3, "some pulses had to be held"
    assert max(lags_us[1:]) < 1500 and circuit.violations == []


def frames_us(edges):
    """The start and the end of each transfer that is long enough to be a frame."""
    times = [time_ns / 1000 for time_ns, _ in edges[edges[0][1] :]]
    return [(a, b) for a, b in zip(times[::2], times[1::2], strict=False) if b - a > 350]
