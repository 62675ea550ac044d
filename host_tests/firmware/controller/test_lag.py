"""A frame is lit at the next VSYNC if there is time, and no write crosses a pulse."""

import itertools
import sys
import time

import pytest
from machine import Pin

from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import board_file

PERIOD_S = 1 / 120


class Pulses:
    """What was lit at each pulse."""

    def __init__(self, board):
        self._board, self.light = board, []
        board.circuit.watch(board.loop.board.config["vsync"]["pin"], self._on_edge)

    def _on_edge(self, level):
        if level:
            self.light.append(self._board.circuit.light()[0])

    def run_past_next(self):
        count = len(self.light)
        while len(self.light) == count:
            self._board.loop.step()


def started(name="pico_ape5035", **changes):
    board = Board(board_file(name, **changes), hold_s=None)
    board.show(10)
    return board, Pulses(board)


def send_at(board, pulses, phase, level):
    """Returns the light at the next two pulses."""
    pulses.run_past_next()
    count = len(pulses.light)
    time.sleep_us(int(phase * PERIOD_S * 1e6))
    board.send(level)
    board.run(3 * PERIOD_S)
    return [round(light ** (1 / 2.2) * 255) for light in pulses.light[count : count + 2]]


@pytest.mark.parametrize("name", ["pico_ape5035", "esp32_ape5035"])
def test_a_frame_with_time_to_spare_is_lit_at_the_very_next_pulse(name):
    board, pulses = started(name, inputs={"serial": True})
    for level, phase in enumerate((0, 0.1, 0.3, 0.5), 200):
        assert send_at(board, pulses, phase, level) == [level, level]


def test_a_lost_interrupt_is_armed_again():
    board, pulses = started()
    Pin(board.loop.board.config["vsync"]["pin"]).irq(None)
    board.run(0.6)
    board.show(20)
    board.run(0.1)
    assert send_at(board, pulses, 0.1, 200) == [200, 200]


def test_one_late_interrupt_costs_no_lag_afterwards():
    board, pulses = started()
    window = board.loop._window
    pulses.run_past_next()
    board.run(PERIOD_S / 2)
    window.ended_us = time.ticks_add(window.ended_us, 7000)  # as after a save to flash
    pulses.run_past_next()
    assert send_at(board, pulses, 0.3, 200) == [200, 200]


def test_at_any_phase_a_frame_is_whole_and_lit_within_two_pulses():
    board, pulses = started()
    lit_at_once = 0
    for step in range(40):
        first, second = send_at(board, pulses, 0.6 + step / 125, 100 + step)
        assert second == 100 + step
        lit_at_once += first == second
    assert 0 < lit_at_once < 40 and board.twin.torn_frames == 0


def test_frames_that_come_about_as_the_window_closes_are_all_lit():
    board, pulses = started()
    closes_us = board.loop._window._open_us
    pulses.run_past_next()
    for index, level in enumerate(range(100, 120)):
        board.run(PERIOD_S / 10)  # past the pulse's end
        age_us = time.ticks_diff(time.ticks_us(), board.loop._window.ended_us)
        time.sleep_us(closes_us - age_us + (-700 if index % 2 else 100))
        count = len(pulses.light)
        board.send(level)
        board.loop.step()
        while len(pulses.light) == count:
            board.loop.step()
    board.run(2 * PERIOD_S)
    assert {round(light ** (1 / 2.2) * 255) for light in pulses.light} >= set(range(100, 120))


@pytest.mark.parametrize("follow", [{}, {"follow": 5}], ids=["own", "followed"])
@pytest.mark.parametrize("hz", [120, 480])
@pytest.mark.parametrize("is_stale", [False, True], ids=["before", "after"])
@pytest.mark.parametrize("reading", range(7))
def test_a_pulse_beside_any_reading_of_the_clock_costs_no_frame(
    monkeypatch, follow, hz, is_stale, reading
):
    """A frame is ready as the one before it is lit, so it has to go at once."""
    board, pulses = started(vsync={"pin": 22, "hz": hz} | follow)
    window, readings = board.loop._window, itertools.count()
    board.circuit.wave(5, 1e9 / hz, 50e3)
    board.run(0.7)
    assert window.steady
    window._needed_us = window.period_us - 528  # as with 1,536 zones at 480 Hz
    window._room_us = window._open_us = 528
    pulses.run_past_next()
    time.sleep_us(100)
    board.loop._has_rested = False
    board.send(100)
    board.loop.step()
    time.sleep_us(900 - time.ticks_diff(time.ticks_us(), window.ended_us))  # it has closed
    count, ended_us = len(pulses.light), window.ended_us

    def ticks_us():
        before_us = time.ticks_us()
        if next(readings) == reading:
            time.sleep_us(max(0, window.period_us + 20 - time.ticks_diff(before_us, ended_us)))
        return before_us if is_stale else time.ticks_us()

    for module in {"backlit_controller.window", type(window).__module__}:
        monkeypatch.setattr(sys.modules[module], "ticks_us", ticks_us)
    board.send(200)
    board.run(3 / hz)
    assert [round(light ** (1 / 2.2) * 255) for light in pulses.light[count:][:2]] == [100, 200]


@pytest.mark.parametrize("lead_us", range(50, 2083, 100))
def test_chores_go_on_at_any_phase_of_a_brisk_stream(lead_us):
    """As with 1,536 zones by DMA, the window is open for less long than a chore can take."""
    board, pulses = started(vsync={"pin": 22, "hz": 480})
    window, upkeep = board.loop._window, board.loop.board.chips[0].upkeep
    window.by_dma, window._room_us = True, 528
    pulses.run_past_next()
    board.run(0.005)
    polls, due_us = upkeep.polls, time.ticks_add(window.ended_us, 2 * 2083 - lead_us)
    waiting = [time.ticks_add(due_us, number * 6250 // 3) for number in range(100)]

    def poll():
        return time.ticks_diff(time.ticks_us(), waiting[0]) >= 0 and bool(waiting.pop(0))

    board.loop.inputs.poll = poll
    board.run(0.15)
    assert upkeep.polls >= polls + 3


def test_of_several_frames_in_one_period_the_last_is_lit_and_the_others_count_as_dropped():
    board, pulses = started()
    before = board.status()
    pulses.run_past_next()
    for level in (100, 150, 255):
        board.send(level)
        board.loop.step()
    pulses.run_past_next()
    after = board.status()
    assert pulses.light[-1] == 1
    assert [after[key] - before[key] for key in ("received", "shown", "dropped")] == [3, 1, 2]


def test_a_flood_tears_nothing_while_the_followed_rate_wanders():
    chip = board_file()["chips"][0] | {"devices": 1, "settings": {"clock": "oscillator"}}
    panel, vsync = {"width": 12, "height": 8}, {"pin": 22, "follow": 5, "hz": 120}
    board, _ = started(chips=[chip], panel=panel, vsync=vsync)
    periods_ns = itertools.cycle(1e9 / hz for hz in (144, 100, 90, 144, 120, 143))
    board.circuit.watch(5, lambda high: high or board.circuit.wave(5, None, 50e3, next(periods_ns)))
    board.circuit.wave(5, None, 50e3)
    board.run(0.1)
    before = board.twin.frames
    while board.twin.frames < before + 40:
        board.send(board.twin.frames % 200 + 20)
        board.loop.step()
        time.sleep_us(370)
    assert board.circuit.violations == [] and board.twin.torn_frames == 0


def test_a_frame_that_fills_the_period_still_waits_after_the_microseconds_have_wrapped():
    chip = board_file()["chips"][0] | {"settings": {"clock": "oscillator"}}
    chip["spi"]["hz"] = 2_000_000
    board, _ = started(chips=[chip], vsync={"pin": 22, "hz": 240})
    window = board.loop._window
    assert window._needed_us >= window.period_us
    window.ended_us = time.ticks_add(window.ended_us, 1 - (1 << 29))
    for level in range(20, 30):
        board.send(level)
        board.loop.step()
        time.sleep_us(370)
    assert board.circuit.violations == [] and board.twin.torn_frames == 0


def test_one_slow_step_does_not_put_a_whole_round_of_chores_before_a_frame():
    """A command takes milliseconds, and the turn of a strobe that it starts takes 20."""
    config = board_file(vsync={"pin": 22, "hz": 480})
    board = Board(config, hold_s=None, enable={"pin": 6})
    board.run(0.1)
    loop, done = board.loop, []
    loop.chores[:] = [done.append] * len(loop.chores)
    loop._turn, counts = 0, []
    for _ in range(2):
        time.sleep_ms(100)
        loop.step()
        counts.append(len(done))
    assert counts == [1, len(loop.chores)]
