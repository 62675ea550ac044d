"""Measures the duty of a PWM input of 100 Hz to 20 kHz, in whichever way the port has."""

if False:  # for the type checker
    from machine import Pin

    from backlit.protocols import DutyMeter


def meter(pin: "Pin") -> "DutyMeter":
    try:
        __import__("rp2")
    except ImportError:
        from backlit.ports.esp32_duty import start
    else:
        from backlit.ports.rp2_duty import start
    return start(pin)
