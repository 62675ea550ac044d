"""The dimming line. On the virtual board PWM comes through a stand-in for the port's meter."""

import itertools
import random
import time
from pathlib import Path

import pytest

from rigs.benches import KINDS
from rigs.controller import flash_fixture  # noqa: F401
from rigs.lines import ADJUST, Probe, adc_pin, board_file, started, trace

pytestmark = pytest.mark.slow


def pwm(circuit, duty, hz=200):
    circuit.wave(ADJUST, 1e9 / hz, duty * 1e9 / hz)


def with_pwm(config, duty, invert=False, **controller):
    wiring = {"pin": ADJUST, "invert": invert}
    return started(config, lambda circuit: pwm(circuit, duty), adjust=wiring, **controller)


@pytest.mark.parametrize("name", KINDS)
def test_it_lights_by_itself_and_never_brighter_than_the_line_asks(name):
    board = with_pwm(board_file(name), 0.3)
    assert max(trace(board, 1.1, 0.02)) < 0.305
    assert board.circuit.light() == pytest.approx([0.3] * board.pixels, abs=0.005)
    assert board.status()["adjust"] == pytest.approx(0.3, abs=0.001)


@pytest.mark.parametrize("invert", [False, True])
def test_a_steady_level_is_exactly_dark_or_full_and_nothing_is_saved(invert):
    board = with_pwm(board_file("ape5035"), 0.001 if invert else 0.999, invert)
    board.run(1.1)
    for level in (not invert, invert):
        board.circuit.drive(ADJUST, int(level))
        assert set(board.run(0.2)) == {level != invert}
    board.run(3)
    board.controller._stop()
    assert not Path("backlit_settings.json").exists()


def test_it_multiplies_brightness_and_light_that_max_ma_has_limited():
    board = with_pwm(board_file("ape5035", max_ma=500), 0.5, brightness=0.8)
    board.show(255)
    board.run(0.1)
    half_ma = board.twin.supply_ma()
    board.circuit.drive(ADJUST, 1)
    board.run(0.1)
    assert 384 < board.twin.supply_ma() <= 400
    assert half_ma == pytest.approx(board.twin.supply_ma() / 2, rel=0.01)
    pwm(board.circuit, 0.25)
    assert max(board.show(128)) == pytest.approx(0.25 * 0.8 * (128 / 255) ** 2.2, abs=0.001)


def test_it_settles_in_time_though_each_step_of_the_loop_is_slow():
    config = board_file("lp_spi_mode3", vsync={"pin": 22, "hz": 24})
    board = with_pwm(config, 0.9, knob=26, up=2, watchdog_s=2)
    board.circuit.analog[26] = 65535
    Probe(0, board.send, 0.01)
    poll = board.loop.inputs.poll
    board.loop.inputs.poll = lambda: time.sleep_ms(25) or poll()
    board.run(1)
    for duty in (0.2, 0.7, 0.1, 0.5, 0.3):
        pwm(board.circuit, duty)
        seen = trace(board, 0.33, 0.01, after_s=0.2)
        assert seen == pytest.approx([duty] * len(seen), abs=0.005)


@pytest.mark.parametrize("mcu", ["rp2040", "esp32"])
def test_a_noisy_voltage_settles_holds_still_and_reaches_both_ends(mcu):
    pin, noise, level = adc_pin(mcu), random.Random(1), 0.5
    board = started(board_file("apw8739_pwm", mcu), adjust={"pin": pin, "signal": "analog"})

    def disturb():  # 30 mV from peak to peak, and the same for all the samples of one poll
        reading = round(65535 * level) + noise.randint(-300, 300)
        board.circuit.analog[pin] = min(65535, max(0, reading))

    Probe(0, disturb, 0.003)
    board.run(1.1)
    for level, light in ((0.8, 0.8), (0.78, 0.78), (0.004, 0), (0.1, 0.1), (0.996, 1)):  # noqa: B007
        assert board.run(0.2)[0] == pytest.approx(light, abs=0.007 * (0 < light < 1))
        board.run(0.3)
        assert len(set(trace(board, 1.5, 0.02))) == 1


@pytest.mark.parametrize("brightness", [1, 0.01])
def test_a_dim_line_keeps_its_resolution(brightness):
    board = with_pwm(board_file("ape5035"), 0.01, brightness=brightness)
    for duty in (0.01, 0.0095, 0.005, 0.0053):
        pwm(board.circuit, duty)
        board.run(1.5)
        scale = board.loop.board.panel.packer.brightness
        assert scale == pytest.approx(65536 * duty * brightness, rel=0.01, abs=1)


@pytest.mark.parametrize("brightness", [0.005, 0.01])
def test_a_dim_light_ramps_in_small_steps_to_just_what_was_asked(brightness):
    board, seen = with_pwm(board_file("ape5035"), 0.5, brightness=brightness), []
    Probe(0, lambda: seen.append(board.loop.board.panel.packer.brightness), 0.01)
    board.run(1.2)
    assert seen[-1] == pytest.approx(65536 * brightness / 2, rel=0.01)
    assert all(0 <= b - a <= 0.06 * seen[-1] for a, b in itertools.pairwise(seen))
