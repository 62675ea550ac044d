"""The controller behind a monitor whose refresh rate varies."""

import random
import time

import pytest

from backlit_tools.commands.status import _vsync
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.monitor import Monitor
from rigs.support import board_file

NAMES = ["pico_ape5035", "esp32_ape5035"]


def started(name="pico_ape5035", hz=165, spi_hz=2_000_000, **vsync):
    config = board_file(name)
    chip = config["chips"][0] | {"devices": 1}
    chip["spi"]["hz"] = spi_hz  # as long on the wire as a large panel
    vsync |= {"pin": config["vsync"]["pin"], "follow": 4, "hz": hz}
    changes = {"panel": {"width": 12, "height": 8}, "inputs": {"serial": True}}
    board = Board(config | changes | {"chips": [chip], "vsync": vsync}, hold_s=None)
    board.show(10)
    return board, Monitor(board.circuit, 4, vsync["pin"])


def flood(board, seconds, chance):
    end_ns = board.circuit.now_ns + seconds * 1e9
    while board.circuit.now_ns < end_ns:
        board.send(chance.randrange(20, 250))
        board.loop.step()
        time.sleep_us(chance.randrange(1, 1500))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("hz", "delay_us"), [(165, 0), (165, 3000), (60, 0)])
def test_sudden_changes_and_a_signal_that_returns_tear_no_frame(name, hz, delay_us):
    board, monitor = started(name, hz, delay_us=delay_us)
    chance, before = random.Random(2), board.twin.frames
    for _ in range(3):
        rates = [60] * 8 + [165] * 8 + [40, 165] * 3 + [chance.uniform(40, 165) for _ in range(12)]
        flood(board, monitor.play(rates, chance.randrange(3000, 9000)) + 0.01, chance)
        assert max(monitor.lags_us()[1:]) < delay_us + 1500
        flood(board, 0.07, chance)
    assert board.circuit.violations == [] and board.twin.torn_frames == 0
    assert board.twin.frames - before > 100


@pytest.mark.slow
@pytest.mark.parametrize("spi_hz", [520_000, 700_000])
def test_frames_that_nearly_fill_the_top_period_cost_no_pulse(spi_hz):
    board, monitor = started(hz=240, spi_hz=spi_hz)
    chance = random.Random(4)
    monitor.play([240] * 9)
    board.run(0.035)
    flood(board, monitor.play([240] * 40 + [60, 240, 100, 240] * 5, 8000) - 0.02, chance)
    monitor.lags_us()
    assert board.circuit.violations == [] and board.twin.torn_frames == 0


@pytest.mark.parametrize("name", NAMES)
def test_the_light_is_the_same_at_every_moment_of_every_rate(name):
    board, monitor = started(name)
    lights = {tuple(board.show(128))}
    seconds = monitor.play([165] * 6 + [40] * 5 + [82] * 6 + [165, 40] * 2 + [60] * 6) + 0.15
    for _ in range(int(seconds / 0.004)):
        lights.add(tuple(board.run(0.004)))
    assert len(lights) == 1 and board.status()["faults"] == []


def lit_at_next_pulse(board, monitor, after_us, level):
    for _ in range(2):
        count = len(monitor.pulses)
        while len(monitor.pulses) == count:
            board.loop.step()
        lit = round(board.circuit.light()[0] ** (1 / 2.2) * 255)
        if after_us is not None:
            time.sleep_us(after_us - int(board.circuit.now_ns / 1000 - monitor.pulses[-1]))
            board.send(level)
            after_us = None
    return lit == level


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rates", [[60], [50, 70, 45, 60]], ids=["steady", "moving"])
def test_far_below_the_top_rate_a_frame_is_still_lit_at_the_very_next_pulse(name, rates):
    board, monitor = started(name)
    monitor.play(rates * 100)
    board.run(0.1)
    for level, after_us in enumerate((2000, 5000, 6000, 8000, 11_000), 200):
        assert lit_at_next_pulse(board, monitor, after_us, level)


@pytest.mark.parametrize("early_us", [200, 600, 1000, 1400])
def test_frames_that_come_just_before_a_steady_pulse_do_not_move_it(early_us):
    board, monitor = started()
    monitor.play([100] * 40)
    for level in range(30):
        count = len(monitor.edges)
        while len(monitor.edges) == count:
            board.loop.step()
        due_ns = 1000 * (monitor.edges[-1] + 10_000 - early_us)
        board.run((due_ns - board.circuit.now_ns) / 1e9 - 0.002)
        time.sleep_us(int(due_ns - board.circuit.now_ns) // 1000)
        board.send(100 + level)
    assert monitor.periods_us()[-15:] == pytest.approx([10_000] * 15, abs=5)


@pytest.mark.parametrize("name", NAMES)
def test_the_status_has_the_input_rate_and_none_while_it_carries_on(name):
    board, _ = started(name)
    assert (board.status()["follows"], board.status()["input_hz"]) == (True, None)
    for hz in (165, 143.9, 40, 23.976):
        board.circuit.wave(4, 1e9 / hz, 50_000)
        end_ns = board.circuit.now_ns + 0.3e9
        while board.circuit.now_ns < end_ns:
            board.loop.step()
        assert board.status()["input_hz"] == pytest.approx(hz, abs=0.2)
    board.circuit.violations.clear()  # 24 Hz is too slow for the chips
    board.circuit.drive(4, 1)
    board.run(0.12)
    assert board.status()["input_hz"] is None


def test_a_board_that_does_not_follow_has_no_input_rate():
    status = Board().status()
    assert (status["follows"], status["input_hz"]) == (False, None)


def test_steady_is_lost_by_a_step_or_a_sweep_but_not_by_a_late_interrupt():
    board, monitor = started()
    window, steady = board.loop._window, set()
    monitor.play([100] * 100 + [110] * 70 + [110 * 1.005**step for step in range(70)])
    board.run(0.7)
    on_followed = window._on_pulse
    for late_us in (700, 0) * 3:  # the rounds of chores catch some of these and not others
        board.run(0.02)
        window._pin.irq(lambda pin, us=late_us: (time.sleep_us(us), on_followed(pin)), 4)
        board.run(0.01)
        window._arm()
        steady.add(window.steady)
    assert steady == {True} and window.period_us == pytest.approx(10_000, abs=20)
    board.run(0.2)
    assert not window.steady and window.period_us == pytest.approx(9091, abs=20)
    board.run(0.52)
    assert window.steady
    board.run(0.2)
    for _ in range(8):
        board.run(0.04)
        assert not window.steady


@pytest.mark.parametrize(("input_hz", "is_above"), [(60, False), (168, False), (200, True)])
def test_the_status_says_when_the_input_is_above_the_board_files_rate(input_hz, is_above):
    board, _ = started()
    board.circuit.wave(4, 1e9 / input_hz, 50e3)
    board.run(1)
    status = board.status()
    assert status["above_hz"] is is_above
    assert ("above" in _vsync(status)) is is_above
