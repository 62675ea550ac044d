"""A VSync that follows a variable refresh rate, on the PIO's stand-in and on the ESP32's mocks."""

import random
import time

import pytest

from backlit.vsync import VSync
from backlit_tools.virtual import host
from backlit_tools.virtual.circuit import Circuit
from rigs.monitor import Monitor

OUT, LEADER = 18, 4


@pytest.fixture(params=["rp2040", "esp32"])
def monitor(request):
    circuit = Circuit()
    host.attach(circuit, request.param)
    return Monitor(circuit, LEADER, OUT)


def play(monitor, rates, delay_us=0, **when):
    time.sleep_us(int(1e6 * monitor.play(rates, **when)) + delay_us + 600)


@pytest.mark.parametrize(
    ("hz", "delay_us"), [(165, 0), (165, 5700), (60, 16_000), (240, 1000), (480, 0), (480, 1700)]
)
def test_each_edge_gives_one_punctual_pulse_whatever_the_rates(monitor, hz, delay_us):
    VSync(OUT, hz, follow=LEADER, delay_us=delay_us)
    play(monitor, [hz] * 3, delay_us)
    chance = random.Random(1)
    rates = [60] * 3 + [min(82, hz)] * 3 + [40, hz, 40, 40, hz, hz, 30, 23.976, hz]
    play(monitor, rates + [chance.uniform(40, hz) for _ in range(60)], delay_us, after_us=9000)
    assert monitor.lags_us() == pytest.approx([delay_us] * len(monitor.edges), abs=60)
    assert set(monitor.widths) == {250}


@pytest.mark.parametrize(
    ("hz", "delay_us", "input_hz"),
    [(165, 5700, 170), (165, 5700, 180), (480, 1700, 494), (60, 0, 480), (60, 6800, 144)],
)
def test_an_input_faster_than_hz_loses_no_pulse(monitor, hz, delay_us, input_hz):
    VSync(OUT, hz, follow=LEADER, delay_us=delay_us).wait()
    play(monitor, [input_hz] * 30, delay_us)
    monitor.lags_us()


@pytest.mark.parametrize("input_hz", [100, 144, 240])
def test_a_delay_longer_than_the_period_is_cut_short_and_keeps_the_rate(monitor, input_hz):
    VSync(OUT, follow=LEADER, delay_us=12_000)
    play(monitor, [input_hz] * 30)
    assert monitor.periods_us()[-20:] == pytest.approx([1e6 / input_hz] * 20, abs=60)


@pytest.mark.parametrize("hz", [40, 47, 165, 480])
def test_it_carries_on_once_the_signal_has_stopped_and_before_chips_go_dark(monitor, hz):
    VSync(OUT, hz, follow=LEADER)
    play(monitor, [40] * 3)
    count = len(monitor.pulses)
    time.sleep_ms(200)
    gap_us, *periods_us = monitor.periods_us()[count - 1 :]
    assert 44_900 < gap_us < 55_000
    assert periods_us == pytest.approx([1e6 / hz] * len(periods_us), abs=10) != []


@pytest.mark.parametrize(("hz", "least_us"), [(165, 2000), (480, 1041)])
def test_it_locks_at_the_first_edge_at_any_phase_of_its_own_pulses(monitor, hz, least_us):
    vsync = VSync(OUT, hz, follow=LEADER)
    for after_us in range(0, int(1e6 / hz), 97):
        time.sleep_ms(70)
        vsync.wait()
        play(monitor, [hz] * 4, after_us=after_us + 10)
        first, *others = monitor.lags_us()
        own_us = monitor.pulses[-6]
        assert first == pytest.approx(max(0, own_us + least_us - monitor.edges[0]), abs=30)
        assert max(others) < 60
    assert min(monitor.periods_us()) > least_us - 10
    assert set(monitor.widths) == {250}


@pytest.mark.parametrize("delay_us", [0, 700])
def test_no_pulse_is_made_during_a_hold_and_none_is_lost(monitor, delay_us):
    vsync = VSync(OUT, 165, follow=LEADER, delay_us=delay_us)
    vsync.wait()
    monitor.play([165] * 200)
    while len(monitor.edges) < 190:
        vsync.source.hold(1504 // 8)
        count = len(monitor.pulses)
        assert len(monitor.widths) == count
        time.sleep_us(1480)
        assert len(monitor.pulses) == count
        time.sleep_us(len(monitor.edges) % 7 * 100 + 1)
    time.sleep_ms(80)
    assert max(monitor.lags_us()[1:]) < delay_us + 1600
