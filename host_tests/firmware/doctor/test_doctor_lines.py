"""What the doctor says of the enable line, the dimming line and the thermistor."""

import pytest

from rigs.doctor import APW, Bench

ENABLE, PWM = {"enable": {"pin": 10}}, {"adjust": {"pin": 10}}
VOLTAGE, NTC = {"adjust": {"pin": 27, "signal": "analog"}}, {"ntc": {"pin": 27}}


@pytest.mark.parametrize(
    "controller, line, check, expected",
    [
        (ENABLE, 1, "enable line", "ok: pin 10 is high: enabled"),
        (ENABLE, 0, "enable line", "not checkable: pin 10 is low: disabled"),
        ({"enable": {"pin": 10, "invert": True}}, 0, "enable line", "ok: pin 10 is low: enabled"),
        (ENABLE, None, "enable line", "failed: pin 10 is floating"),
        (ENABLE, (1e6, 5e5), "enable line", "failed: pin 10 is pulsing -> Are the enable and"),
        (PWM, (5e6, 2e6), "dimming line", "ok: pin 10: 200 Hz, high for 40.0 %"),
        (PWM, (20e6, 2e6), "dimming line", "failed: pin 10: 50 Hz"),
        (PWM, 1, "dimming line", "not checkable: pin 10 stays high, which asks for 100 %"),
        (PWM, None, "dimming line", "failed: pin 10 is floating"),
        (VOLTAGE, 32768, "dimming line", "ok: pin 27: 1.65 V, which asks for 50 %"),
        (VOLTAGE, 65535, "dimming line", "not checkable: pin 27: 3.30 V"),
        (NTC, 32768, "NTC", "ok: pin 27: 1.65 V, 25.0 C"),
        (NTC, 65535, "NTC", "failed: pin 27: 3.30 V, open"),
        (NTC, 0, "NTC", "failed: pin 27: 0.00 V, shorted"),
        (NTC, 2000, "NTC", "failed: pin 27: 0.10 V, 130.3 C -> If the panel is not"),
    ],
)
def test_it_reports_what_it_sees(tmp_path, monkeypatch, controller, line, check, expected):
    bench = Bench(tmp_path, monkeypatch)
    bench.build(APW, controller=controller)
    if controller in (VOLTAGE, NTC):
        bench.circuit.analog[27] = line
    elif isinstance(line, tuple):
        bench.circuit.wave(10, *line)
    else:
        bench.circuit.drive(10, line)
    bench.run()
    assert bench.found(check, None).startswith(expected)
    assert bench.lit  # the LEDs are tested all the same
