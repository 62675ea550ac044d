"""The rp2 PWM meter's PIO program, on stock Pico firmware."""

import json

import pytest

from backlit_tools.virtual.circuit import Circuit
from rigs.emulated import boot, needs_emulator

pytestmark = needs_emulator

PIN = 10
SET_UP = f"""
import machine, micropython, time
from backlit.ports.duty import meter
gauge = meter(machine.Pin({PIN}, machine.Pin.IN))
def watch(polls):
    readings = [None] * polls
    micropython.heap_lock()
    for poll in range(polls):
        time.sleep_ms(20)
        readings[poll] = gauge.read(time.ticks_ms())
    micropython.heap_unlock()
    print([[reading / 65535 for reading in readings if reading is not None], gauge.hz()])
"""
LINES = (
    (100, 0.5), (100, 0.01), (120, 0.995), (997, 0.333), (20_000, 0.5), (20_000, 0.01),
    (19_531, 0.99), (5000, 0.75), (240, 0.2),
)  # fmt: skip


def test_it_measures_across_the_range_and_allocates_nothing():
    circuit = Circuit()
    with boot(circuit) as pico:
        pico.exec(SET_UP)

        def watch(change, *arguments):
            with pico.lock:
                change(PIN, *arguments)
            return json.loads(pico.exec("watch(7)"))

        for hz, duty in LINES:
            readings, measured_hz = watch(circuit.wave, 1e9 / hz, duty * 1e9 / hz)
            print(hz, duty, readings, measured_hz)
            assert readings[-1] == pytest.approx(duty, abs=0.001)
            assert measured_hz == pytest.approx(hz, rel=0.005)
        for level in (1, 0):
            readings, measured_hz = watch(circuit.drive, level)
            assert (readings[-1], measured_hz) == (level, 0)
        readings, _ = watch(circuit.wave, 1e7, 9e6)  # mostly high, but never taken for stuck high
        assert max(readings) == pytest.approx(0.9, abs=0.001)
