"""All three lines at once, on MicroPython's unix port."""

import json

import pytest

from backlit_tools.virtual import wiring
from rigs.benches import load
from rigs.lines import ADJUST, ENABLE, board_file
from rigs.support import run_on_micropython

# The program drives the enable line itself, through the circuit.
PROGRAM = f"""
import micropython, sys, time
from backlit_controller.app import Controller
link = [module for name, module in sys.modules.items() if name.endswith("onboard.link")][0]
loop = Controller()._start()
def run(ms):
    end_ms = time.ticks_add(time.ticks_ms(), ms)
    while time.ticks_diff(end_ms, time.ticks_ms()) > 0:
        loop.light.changed = True
        loop.step()
run(1100)
micropython.heap_lock()
run(200)
micropython.heap_unlock()
link.current.request(link.DRIVE, {ENABLE}, 0, 0)
run(100)
micropython.heap_lock()
run(200)
micropython.heap_unlock()
print(loop.answer({{}})["enabled"], loop.light.share)
link.current.request(link.DRIVE, {ENABLE}, 1, 0)
run(300)  # in which chips that were switched off are set up again
micropython.heap_lock()
run(400)
micropython.heap_unlock()
status = loop.answer({{}})
print(status["enabled"], status["adjust"], status["temperature_c"], status["bus_errors"])
"""


@pytest.mark.parametrize("name", ["ape5035_vsync", "lp_i2c_mode1", "ap4201", "apw8739_pwm"])
def test_frames_allocate_nothing_while_lit_dark_or_starting(name):
    controller = {"enable": {"pin": ENABLE}, "adjust": {"pin": ADJUST}, "ntc": {"pin": 27}}
    config = load(board_file(name) | {"controller": controller})
    circuit, lines = wiring.wire_with_lines(config)
    lines.adjust.set(50, 200)
    lines.ntc.set(70, "ok")
    printed = run_on_micropython(
        PROGRAM, circuit, files={"board.json": json.dumps(config).encode()}
    )
    assert printed.split()[-6:] == ["False", "0", "True", "0.5", "70.0", "0"]
    assert max(circuit.light()) == pytest.approx(0.5 * 0.8, abs=0.01)
    assert circuit.violations == []
