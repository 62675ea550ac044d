"""The ESP32's PWM meter, on a `time_pulse_us` that takes 10 us to call, and
sees each edge up to 1 us late."""

import importlib
import random
import sys
import time

import pytest

from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import waves

PIN = 13


class Rig:
    def __init__(self, monkeypatch):
        self.circuit = Circuit()
        host.attach(self.circuit, "esp32")
        monkeypatch.delitem(sys.modules, "backlit.ports.esp32_duty")  # the stand-in
        module = importlib.import_module("backlit.ports.esp32_duty")

        late = random.Random(1)

        def slow_call(pin, level, timeout_us):
            time.sleep_us(10)
            width_us, wave = waves.time_pulse_us(pin, level, timeout_us), waves.wave_of(PIN)
            whole_ns = wave.high_ns if level else wave.period_ns - wave.high_ns
            if width_us != whole_ns // 1000:
                return width_us
            end_ns = self.circuit.now_ns
            start_us, end_us = (
                (edge_ns + late.randrange(1000)) // 1000 for edge_ns in (end_ns - whole_ns, end_ns)
            )
            return end_us - start_us

        monkeypatch.setattr(module, "time_pulse_us", slow_call)
        self.meter = module.start(module.Pin(PIN))

    def put(self, hz, duty):
        period_ns = round(1e9 / hz)
        waves.start_wave(PIN, period_ns, round(duty * period_ns), 0)

    def watch(self, seconds):
        """The readings, and how long each call took in ms."""
        readings, stalls, end_ns = [], [], self.circuit.now_ns + seconds * 1e9
        while (start_ns := self.circuit.now_ns) < end_ns:
            reading = self.meter.read(time.ticks_ms())
            readings += [] if reading is None else [reading / 65535]
            stalls.append((self.circuit.now_ns - start_ns) / 1e6)
            time.sleep_us(max(1, int(20_300 - 1000 * stalls[-1])))
        return readings, stalls


@pytest.fixture
def rig(monkeypatch):
    return Rig(monkeypatch)


@pytest.mark.parametrize("hz, most_ms", [(100, 21), (240, 9), (1000, 4), (5000, 3), (20_000, 3)])
def test_it_follows_the_duty_without_holding_the_loop_up_for_long(rig, hz, most_ms):
    for duty in (0.11, 0.905, 0.5, 0.027, 0.7):
        rig.put(hz, duty)
        rig.watch(0.18)
        readings, stalls = rig.watch(0.3)
        assert readings == pytest.approx([duty] * len(readings), abs=0.005) and readings
        assert max(stalls) < most_ms and sum(stalls) < 80
    assert rig.meter.hz() == pytest.approx(hz, rel=0.03)


def test_a_steady_level_costs_no_time_and_is_left_at_the_next_edge(rig):
    for level in (1, 0, 1):
        rig.put(100, level)
        rig.watch(0.1)
        readings, stalls = rig.watch(0.1)
        assert set(readings) == {level} and max(stalls) < 0.1
    rig.put(19_000, 0.2)  # the mocked interrupt looks every 50 us, and would miss 20 kHz
    assert rig.watch(0.18)[0][-1] == pytest.approx(0.2, abs=0.005)
    rig.put(100, 0.2)
    readings, stalls = rig.watch(0.2)
    assert readings[-1] == pytest.approx(0.2, abs=0.005) and max(stalls) < 31
