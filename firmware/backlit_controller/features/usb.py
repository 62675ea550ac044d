"""A second USB serial port, for frames at full speed."""

import sys

from backlit.checks import refuse

if False:  # for the type checker
    from backlit_controller.protocols import Arbiter, Checks, Section, Source


def check(inputs: "Section", checks: "Checks") -> None:
    if inputs["usb"] is False:
        del inputs["usb"]
    elif inputs["usb"] is not True:
        refuse("inputs.usb", inputs["usb"], "true or false")


def start(config: "Section", arbiter: "Arbiter") -> "Source | None":
    import machine  # which a PC that only checks the file lacks

    if not hasattr(machine, "USBDevice"):
        cause = "this MicroPython has no machine.USBDevice"
    elif sys.platform == "esp32" and sys.implementation.version[:2] < (1, 27):
        cause = "before MicroPython 1.27, an ESP32 that adds one loses USB at a soft reset"
    else:
        try:
            from backlit_controller.features.usb_line import UsbSource

            return UsbSource(arbiter)
        except (ImportError, OSError, ValueError) as error:
            cause = str(error)
    arbiter.status.usb_problem = "no second USB port, so the first takes the frames: " + cause
    return None
