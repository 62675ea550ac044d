"""No loss of a sender or a wire makes the panel brighter than it was."""

import itertools

import pytest

from backlit_tools.commands.status import describe
from backlit_tools.link import senders
from rigs import support
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.lines import ADJUST, ENABLE, Probe, board_file, started, trace

pytestmark = pytest.mark.slow

KNOB, UP, DOWN, NTC = 26, 2, 3, 27
MONITOR = {"enable": {"pin": ENABLE}}


def kinds(board):
    return [fault["kind"] for fault in board.status()["faults"]]


def monitor(lines=MONITOR, **controller):
    def switch_on(circuit):
        circuit.drive(ENABLE, 1)
        circuit.drive(ADJUST, 1)

    board = started(board_file("ape5035"), switch_on, hold_s=0.2, **lines, **controller)
    assert set(board.run(1.2)) == {1}
    return board


@pytest.mark.parametrize("lines", [MONITOR, {"adjust": {"pin": ADJUST}}])
def test_a_monitor_keeps_the_last_frame_of_a_sender_that_stops(lines):
    board = monitor(lines)
    board.port.sendall(senders.tpm2(bytes([40, 0] * 96)))
    last = board.run(0.1)
    assert 0 < last[0] < 0.02 and set(trace(board, 3, 0.02)) == {last[0]}
    assert board.run(0.1) == last and board.status()["state"] == "held"
    assert "the last frame of a sender that has stopped" in describe(board.status())
    assert set(board.show(255)) == {1}


def test_the_even_light_is_back_once_the_monitor_has_been_off_but_not_after_a_glitch():
    board = monitor()
    dim = board.show(40)[0]
    for off_s, light in ((0.5, dim), (1.2, 1)):
        board.circuit.drive(ENABLE, 0)
        board.run(off_s)
        board.circuit.drive(ENABLE, 1)
        assert board.run(2.3)[0] == light


def test_setting_idle_level_ends_the_hold():
    board = monitor()
    board.show(40)
    board.run(0.5)
    board.set(idle_level=255)
    assert board.run(2.3)[0] == 1


def tv(**controller):
    config = support.board_file("pico_ape5035_zones")
    controller |= config["controller"]
    return started(config, lambda circuit: circuit.drive(10, 1), hold_s=0.3, **controller)


@pytest.mark.parametrize("controller", [{}, {"brightness": 1}])
def test_a_tv_is_dark_before_its_zones_and_after_them(controller):
    board = tv(**controller)
    board.circuit.video.start()
    assert set(trace(board, 1.3, 0.02)) == {0} and board.status()["state"] == "dark"
    board.circuit.video.show([41] * 384)
    dim = max(board.run(0.2))
    assert dim == pytest.approx(0.01, abs=0.0002)
    board.circuit.video.stop()
    assert max(trace(board, 2.6, 0.02)) <= dim
    board.set(brightness=0.9)
    assert not any(board.run(1.2)) and "dark: no zones are coming" in describe(board.status())


def test_a_tv_that_was_given_an_idle_level_shows_it():
    assert set(tv(idle_level=255).run(1.3)) == {1}
    board = tv()
    board.set(idle_level=255)
    assert set(board.run(1.3)) == {1}


def with_knob(reading):
    board = started(
        board_file("apw8739_pwm"), lambda circuit: circuit.analog.update({KNOB: reading}), knob=KNOB
    )
    return board, board.run(1.2)[0]


@pytest.mark.parametrize("at", [0, 9000, 32768, 58000])
@pytest.mark.parametrize("half_way", [False, True])
def test_a_knob_that_loses_its_gnd_is_ignored_until_that_is_back(at, half_way):
    board, before = with_knob(at)
    board.circuit.analog[KNOB] = (at + 65535) // 2 if half_way else 65535
    Probe(0.02, lambda: board.circuit.analog.update({KNOB: 65535}))
    assert set(trace(board, 1, 0.01)) == {before} and kinds(board) == ["knob_open"]
    assert "check its GND" in describe(board.status())
    board.circuit.analog[KNOB] = at
    assert set(trace(board, 1, 0.01)) == {before} and kinds(board) == []


def turn(board, start, end, seconds):
    began_ns = board.circuit.now_ns

    def move():
        share = min(1, (board.circuit.now_ns - began_ns) / 1e9 / seconds)
        board.circuit.analog[KNOB] = round(start + (end - start) * share)

    Probe(0, move, 0.002)


@pytest.mark.parametrize(("start", "seconds"), [(0, 0.15), (40000, 0.1), (58000, 0.1)])
def test_a_quick_hand_still_turns_it_to_full(start, seconds):
    board, _ = with_knob(start)
    turn(board, start, 65535, seconds)
    assert board.run(1) == [1] and kinds(board) == []


def test_a_knob_turns_a_dim_light_without_jolts():
    board, _ = with_knob(5000)
    turn(board, 5000, 9000, 1)
    board.run(0.4)
    seen = []
    Probe(0, lambda: seen.append(board.loop.light.brightness()), 0.02)
    board.run(0.6)
    assert 0.003 < seen[0] < 0.006 and seen[-1] > 0.009
    assert max(after / before for before, after in itertools.pairwise(seen)) < 1.08


def test_a_loose_wiper_is_pulled_to_dark():
    assert with_knob(9000)[0].circuit.pulls[KNOB] == 0


def test_an_inverted_voltage_that_loses_its_wire_keeps_its_light():
    wiring = {"pin": KNOB, "signal": "analog", "invert": True}
    board = started(
        board_file("apw8739_pwm"), lambda circuit: circuit.analog.update({KNOB: 52000}),
        adjust=wiring,
    )  # fmt: skip
    before = board.run(1.2)[0]
    board.circuit.analog[KNOB] = 30
    assert set(trace(board, 1, 0.01)) == {before} and kinds(board) == ["adjust_open"]
    for reading, light in ((32768, 0.5), (65535, 0), (0, 1)):  # the last is a monitor coming on
        board.circuit.analog[KNOB] = reading
        assert board.run(0.3)[0] == pytest.approx(light, abs=0.002) and kinds(board) == []


@pytest.mark.parametrize("invert", [False, True])
def test_a_pwm_line_that_comes_off_means_dark(invert):
    board = started(
        board_file("apw8739_pwm"), lambda circuit: circuit.wave(ADJUST, 5e6, 2.5e6),
        adjust={"pin": ADJUST, "invert": invert},
    )  # fmt: skip
    before = board.run(1.2)[0]
    board.circuit.drive(ADJUST, None)
    seen = trace(board, 0.5, 0.005)
    assert max(seen) <= before == pytest.approx(0.5, abs=0.01) and seen[-1] == 0


def test_an_up_button_that_sticks_is_undone():
    board = Board(board_file("apw8739_pwm"), up=UP, brightness=0.04)
    before = board.run(1.2)
    board.circuit.drive(UP, 0)
    assert board.run(11) == before and kinds(board) == ["button_stuck"]
    board.circuit.drive(UP, None)
    assert board.run(0.1) == before and kinds(board) == []


@pytest.mark.parametrize("pin", [UP, DOWN])
def test_a_button_that_is_stuck_at_power_on_lights_nothing(pin):
    board = started(
        board_file("apw8739_pwm"), lambda circuit: circuit.drive(pin, 0), up=UP, down=DOWN
    )
    assert set(trace(board, 3, 0.02)) == {0}


@pytest.mark.parametrize("lost", [65535, 0])
def test_a_panel_that_is_cooling_gets_no_brighter_once_its_ntc_is_lost(lost):
    board = started(
        board_file("apw8739_pwm"), lambda circuit: circuit.analog.update({NTC: 4000}),
        ntc={"pin": NTC}, brightness=1,
    )  # fmt: skip
    assert board.run(1.2) == [0]
    board.circuit.analog[NTC] = 32768
    board.run(0.4)
    board.circuit.analog[NTC] = lost
    before = board.run(0.025)[0]
    assert 0 < before < 0.2 and max(trace(board, 2, 0.01)) <= before
