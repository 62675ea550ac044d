"""A second USB serial port, for frames at full speed."""

from backlit._check import refuse

if False:  # for the type checker
    from backlit_controller.protocols import Arbiter, Checks, Section, Source


def check(inputs: "Section", checks: "Checks") -> None:
    if inputs["usb"] is False:
        del inputs["usb"]
    elif inputs["usb"] is not True:
        refuse("inputs.usb", inputs["usb"], "true or false")


def start(config: "Section", arbiter: "Arbiter") -> "Source | None":
    import machine  # which a PC that only checks the file lacks

    cause = "this MicroPython has no machine.USBDevice"
    if hasattr(machine, "USBDevice"):
        try:
            from backlit_controller.sources.usb_line import UsbSource

            return UsbSource(arbiter)
        except (ImportError, OSError, ValueError) as error:
            cause = str(error)
    arbiter.status.usb_problem = "no second USB port, so the first takes the frames: " + cause
    return None
