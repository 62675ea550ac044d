"""Checks a board file's serial input."""

from backlit.checks import integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Checks, Section


def check(config: "Section", checks: "Checks") -> None:
    serial = config["inputs"]["serial"]
    if isinstance(serial, dict):
        # Without a TX pin, the port would drive its default one.
        checks.section("inputs.serial", serial, "uart rx tx", "baud")
        to = {"rx": "TX of the sender", "tx": "RX of the sender"}
        checks.bus("inputs.serial", "uart", serial["uart"], serial, to)
        integer("inputs.serial.baud", serial.setdefault("baud", 115200), 1200, 3_000_000)
    elif type(serial) is not bool:
        refuse("inputs.serial", serial, 'true, false or {"uart": 0, "rx": 1, "tx": 0}')
