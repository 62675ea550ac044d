"""The thermistor."""

import math
import random

import pytest

from backlit_tools.commands.status import describe
from rigs.benches import I2C
from rigs.controller import flash_fixture  # noqa: F401
from rigs.lines import Probe, adc_pin, board_file, started, trace

pytestmark = pytest.mark.slow


def reading(celsius):
    ohms = 10_000 * math.exp(3950 * (1 / (celsius + 273.15) - 1 / 298.15))
    return round(65535 * ohms / (ohms + 10_000))


def at(first, mcu="rp2040"):
    pin = adc_pin(mcu)
    board = started(
        board_file("apw8739_pwm", mcu),
        lambda circuit: circuit.analog.update({pin: first}),
        ntc={"pin": pin},
        brightness=1,
    )
    return board, lambda value: board.circuit.analog.update({pin: value})


@pytest.mark.parametrize("mcu", ["rp2040", "esp32"])
def test_it_dims_steadily_switches_off_and_waits_until_it_has_cooled(mcu):
    board, put = at(reading(25), mcu)
    board.run(0.1)
    steps = (25, 1), (64, 1), (70, 0.8), (80, 0.4), (88, 0.08), (91, 0), (86, 0), (84, 0.24)
    for celsius, light in steps:
        put(reading(celsius))
        assert board.run(1.6)[0] == pytest.approx(light, abs=0.012 * (0 < light < 1))
        status = board.status()
        assert status["temperature_c"] == pytest.approx(celsius, abs=0.2)
        assert status["derating"] == pytest.approx(light, abs=0.015)
        assert ("too hot" in describe(status)) == (light < 1)
    put(reading(30))
    assert board.run(1)[0] < 0.6 and board.run(3) == [1]


def test_a_panel_that_would_overheat_finds_a_level_and_keeps_it():
    board, put = at(reading(60))
    celsius, noise = 60.0, random.Random(1)

    def warm():  # 150 C at full light, with a time constant of 10 s
        nonlocal celsius
        celsius += (40 + 110 * board.circuit.light()[0] - celsius) / 1000
        put(reading(celsius) + noise.randint(-60, 60))

    Probe(0, warm, 0.01)
    board.run(12)
    seen = trace(board, 6, 0.05)
    assert 0.3 < min(seen) <= max(seen) < min(seen) + 0.012


def test_a_panel_that_is_hot_at_power_on_stays_dark_even_if_the_sensor_then_fails():
    board, put = at(reading(95))
    assert set(trace(board, 0.5)) == {0}
    put(0)
    assert set(trace(board, 0.5)) == {0}
    assert "dark: the temperature sensor is shorted" in describe(board.status())


@pytest.mark.parametrize("mcu", ["rp2040", "esp32"])
@pytest.mark.parametrize("value, kind", [(65500, "ntc_open"), (40, "ntc_short")])
def test_a_broken_sensor_is_reported_and_dims_but_a_spike_does_not(mcu, value, kind):
    board, put = at(reading(25), mcu)
    board.run(1.1)
    put(value)
    Probe(0.03, lambda: put(reading(25)))
    assert set(trace(board, 0.3)) == {1}
    put(value)
    assert board.run(0.2)[0] == pytest.approx(0.25, abs=0.001)
    status = board.status()
    assert status["temperature_c"] is None
    assert [fault["kind"] for fault in status["faults"]] == [kind]
    assert "dimmed to 25%: the temperature sensor" in describe(status)
    put(reading(25))
    assert board.run(3.5) == [1] and board.status()["faults"] == []


def test_an_esp32_without_calibration_keeps_its_sensor(monkeypatch):
    def read_uv(_adc):
        raise OSError(95, "ESP_ERR_NOT_SUPPORTED")

    at(reading(25), "esp32")
    from machine import ADC

    raw = ADC.read_u16
    monkeypatch.setattr(ADC, "read_uv", read_uv)
    monkeypatch.setattr(ADC, "read_u16", lambda adc: min(65535, raw(adc) * 3300 // 3100))
    board, put = at(reading(25), "esp32")
    assert board.run(1.1) == [1] and board.status()["temperature_c"] == pytest.approx(25, abs=0.2)
    put(reading(95))
    assert board.run(1) == [0]
    put(65535)
    board.run(0.2)
    assert [fault["kind"] for fault in board.status()["faults"]] == ["ntc_open"]


@pytest.mark.parametrize("i2c_hz", [100_000, 400_000])
def test_the_light_is_back_in_4_s_however_slow_the_frames(i2c_hz):
    config = board_file("lp_i2c_mode1", entry={"i2c": I2C | {"hz": i2c_hz}}, gamma=1)
    board = started(config, lambda c: c.analog.update({27: reading(110)}), ntc={"pin": 27})
    Probe(0, board.send, 0.016)
    board.run(0.2)
    board.circuit.analog[27] = reading(25)
    board.run(2.2)
    assert 0.45 < board.status()["derating"] < 0.55
    board.run(2.2)
    assert board.status()["derating"] == 1
