"""Puts the mocked hardware modules of one microcontroller in place."""

import sys

from . import console, link, machine, network, uart


def install(mcu: str) -> None:
    link.mcu = mcu
    sys.modules["machine"] = machine
    machine.UART = uart.UART
    sys.modules["backlit.ports.console"] = console
    sys.modules["network"] = network
    console.wired_to_uart = False
    network.reset()
