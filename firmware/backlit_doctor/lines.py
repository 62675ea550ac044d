"""Says what is on the enable line, the dimming line and the thermistor. It drives none of them."""

import time

from machine import Pin

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_doctor.examiner import Findings

_WATCH_MS = 300
_SUPPLY_V = 3.3
_FLOATS = (
    "Check the wire and the common ground, and switch the video board on."
    " An open-drain output needs a pull-up to 3.3 V."
)


def examine(controller: "Section", findings: "Findings") -> None:
    if "enable" in controller:
        _enable(controller["enable"], findings)
    if "adjust" in controller:
        wiring = controller["adjust"]
        (_pwm if wiring["signal"] == "pwm" else _voltage)(wiring, findings)
    if "ntc" in controller:
        _ntc(controller["ntc"], findings)


def _look(wiring: "Section") -> str:
    """One of "low", "high", "floating" and "pulsing". It leaves the controller's pull on."""
    pulls = [Pin.PULL_UP, Pin.PULL_DOWN]
    levels = []
    for pull in reversed(pulls) if wiring["invert"] else pulls:
        pin = Pin(wiring["pin"], Pin.IN, pull)
        time.sleep_ms(2)
        levels.append(pin())
        for sample in range(100):  # unevenly, so as not to keep step with a PWM
            time.sleep_us(100 + 7 * sample % 101)
            if pin() != levels[-1]:
                return "pulsing"
    return "floating" if levels[0] != levels[1] else "high" if levels[0] else "low"


def _enable(wiring: "Section", findings: "Findings") -> None:
    seen = _look(wiring)
    detail = "pin %d is %s" % (wiring["pin"], seen)
    if seen == "floating":
        findings.check("enable line", False, detail, _FLOATS)
    elif seen == "pulsing":
        advice = "Are the enable and dimming wires swapped?"
        findings.check("enable line", False, detail, advice)
    elif (seen == "high") != wiring["invert"]:
        findings.check("enable line", True, detail + ": enabled")
    else:
        advice = 'If the monitor is on and shows a picture, change "invert".'
        findings.cannot_check("enable line", detail + ": disabled, so the panel is dark", advice)


def _light(wiring: "Section", reading: int) -> float:
    return 100 * (1 - reading / 65535 if wiring["invert"] else reading / 65535)


def _pwm(wiring: "Section", findings: "Findings") -> None:
    from backlit.ports.duty import meter

    name, seen, duty = "dimming line", _look(wiring), None
    gauge = meter(Pin(wiring["pin"]))
    try:
        for _ in range(_WATCH_MS // 20):
            time.sleep_ms(20)
            reading = gauge.read(time.ticks_ms())
            duty = duty if reading is None else reading
        hz = gauge.hz()
    finally:
        gauge.deinit()
    where = "pin %d" % wiring["pin"]
    advice = 'It has to be 100 Hz to 20 kHz. Else filter it, and use "signal": "analog".'
    if hz and duty is not None:
        detail = "%s: %.0f Hz, high for %.1f %%, which asks for %.1f %% light"
        detail %= where, hz, duty / 655.35, _light(wiring, duty)
        findings.check(name, 95 <= hz <= 21_000, detail, advice)
    elif duty is None or seen == "pulsing":
        findings.check(name, False, where + " changes, but not as a steady PWM", advice)
    elif seen == "floating":
        findings.check(name, False, where + " is floating", _FLOATS)
    else:
        detail = "%s stays %s, which asks for %.0f %% light" % (where, seen, _light(wiring, duty))
        advice = (
            "Set the monitor to half brightness and run this again. If no pulses come, the line"
            ' may be a voltage: use "signal": "analog".'
        )
        findings.cannot_check(name, detail, advice)


def _voltage(wiring: "Section", findings: "Findings") -> None:
    from backlit.ports.analog import Analog

    analog, readings = Analog(wiring["pin"]), []
    for sample in range(64):
        time.sleep_us(300 + 37 * sample % 101)
        readings.append(analog.of_range())
    mean, swing = sum(readings) // len(readings), max(readings) - min(readings)
    volts = _SUPPLY_V * analog.of_supply() / 65535
    detail = "pin %d: %.2f V, which asks for %.0f %% light" % (
        wiring["pin"], volts, _light(wiring, mean),
    )  # fmt: skip
    if swing > 3000:
        detail = "pin %d swings by %.2f V" % (wiring["pin"], _SUPPLY_V * swing / 65535)
        advice = 'If it is PWM, use "signal": "pwm". Else check the wire, and add 100 nF to GND.'
        findings.check("dimming line", False, detail, advice)
    elif not 800 < mean < 65535 - 800:
        advice = (
            "That is the end of the range. Set the monitor to half brightness and run this again."
            " A 5 V line needs a divider."
        )
        findings.cannot_check("dimming line", detail, advice)
    else:
        findings.check("dimming line", True, detail)


def _ntc(ntc: "Section", findings: "Findings") -> None:
    from backlit.ports.analog import Analog
    from backlit_controller.features.ntc import celsius, fault_of

    reading = Analog(ntc["pin"]).of_supply()
    detail = "pin %d: %.2f V, " % (ntc["pin"], _SUPPLY_V * reading / 65535)
    fault = fault_of(reading)
    if fault == "open":
        advice = "The NTC goes from this pin to GND. Look for a broken wire."
        findings.check("NTC", False, detail + "open", advice)
    elif fault:
        advice = "Look for a short to GND, or a missing resistor from this pin to 3.3 V."
        findings.check("NTC", False, detail + "shorted", advice)
    else:
        degrees_c = celsius(ntc, reading)
        advice = (
            "If the panel is not at that temperature, check ohms and series_ohms, and that the NTC"
            " is the one that goes to GND."
        )
        plausible = -10 <= degrees_c < ntc["off_c"]
        findings.check("NTC", plausible, detail + "%.1f C" % degrees_c, advice)
