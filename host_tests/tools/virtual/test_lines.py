"""The lines from outside, as the pins of the mocked and the emulated board see them."""

import contextlib
import time

import pytest

from backlit_tools import boards
from backlit_tools.virtual import interpreter, wiring
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.simulation import Simulation
from rigs.support import eventually, run_on_micropython


def wired(**controller):
    config = boards.load("pico_ape5035")[1]
    config["controller"] |= controller
    return wiring.wire_with_lines(config)


@pytest.mark.parametrize("invert", [False, True])
def test_a_board_starts_enabled_at_full_light(invert):
    circuit, lines = wired(
        enable={"pin": 10, "invert": invert}, adjust={"pin": 11, "signal": "pwm", "invert": invert}
    )
    assert circuit.level(10) == circuit.level(11) == (not invert)
    lines.enable.set(False)
    lines.adjust.set(0, 1000)
    assert circuit.level(10) == circuit.level(11) == invert


@pytest.mark.parametrize(("invert", "high"), [(False, 0.3), (True, 0.7)])
def test_the_dimming_line_as_pulses_and_as_a_voltage(invert, high):
    circuit, lines = wired(adjust={"pin": 26, "signal": "pwm", "invert": invert})
    edges_ns = []
    circuit.watch(26, lambda level: edges_ns.append(circuit.now_ns))
    lines.adjust.set(30, 200)
    circuit.advance_to(10_000_000)
    assert edges_ns[-3:] == [5e6, round(5e6 + high * 5e6), 10e6]
    circuit, lines = wired(adjust={"pin": 26, "signal": "analog", "invert": invert})
    lines.adjust.set(30, 200)
    assert circuit.analog[26] == pytest.approx(high * 65535, abs=1)


def test_the_thermistor_sits_under_its_resistor():
    circuit, lines = wired(ntc={"pin": 27, "ohms": 10_000, "beta": 3950, "series_ohms": 30_000})
    assert circuit.analog[27] == 16384
    for setting, share in (((85, "ok"), 1087 / 31087), ((85, "open"), 1), ((85, "short"), 0)):
        lines.ntc.set(*setting)
        assert circuit.analog[27] == pytest.approx(share * 65535, abs=2)


def test_a_wave_that_nobody_watches_keeps_its_phase_and_costs_nothing():
    circuit, seen = Circuit(), []
    circuit.wave(1, 50_000, 15_000)
    circuit.watch(2, lambda _: seen.append((circuit.now_ns, circuit.level(1))))
    circuit.wave(2, 1_000_007_000, 333_000, delay_ns=1000)
    started_s = time.process_time()
    circuit.advance_to(100_000_020_000)  # four million edges
    assert time.process_time() - started_s < 0.5
    assert len(seen) == 200 and all(level == (ns % 50_000 < 15_000) for ns, level in seen)
    assert (circuit.level(1), circuit.next_edge_ns) == (0, 100_000_050_000)


def test_an_input_keeps_an_outside_level_and_lets_go_of_its_own():
    circuit, _ = wired(enable={"pin": 10, "invert": False})
    source = "from machine import Pin\nPin(9, Pin.OUT, value=1)\n"
    source += "print(Pin(10, Pin.IN, Pin.PULL_DOWN)(), Pin(9, Pin.IN)())"
    assert run_on_micropython(source, circuit).split() == ["1", "0"]


ECHO = """
import time
from machine import Pin

low, high, edge = Pin(2, Pin.IN, Pin.PULL_UP), Pin(3, Pin.IN, Pin.PULL_DOWN), Pin(4, Pin.IN)
Pin(5, Pin.IN, Pin.PULL_UP).init(Pin.OUT)
Pin(16, Pin.IN)  # the chain's MISO
echoes = [Pin(number, Pin.OUT) for number in (12, 13, 14)]
edge.irq(lambda pin: echoes[2](pin()))
while True:
    echoes[0](not low())
    echoes[1](high())
    time.sleep_ms(5)
"""


@pytest.mark.parametrize("emulated", [False, pytest.param(True, marks=pytest.mark.emulator)])
def test_a_scripts_inputs_become_buttons(tmp_path, emulated):
    (script := tmp_path / "echo.py").write_text(ECHO)
    runner = None if emulated else interpreter.find()
    with contextlib.closing(Simulation(boards.load("pico_ape5035")[1], runner, script)) as sim:
        buttons = sim.lines.buttons

        def locked(work, *arguments):
            with sim.board.lock:
                return work(*arguments)

        eventually(lambda: list(locked(buttons.names)) == [2, 3, 4])
        for pin in (2, 3, 4):
            for pressed in (True, False):
                locked(buttons.set, pin, pressed)
                eventually(lambda pin=pin, want=pressed: sim.circuit.level(10 + pin) == want)
        sim.check()
