"""Puts the mocked hardware modules of one microcontroller in place."""

import sys

from . import console, link, machine, network, uart, waves


def install(mcu: str) -> None:
    link.mcu = mcu
    sys.modules["machine"] = machine
    machine.UART = uart.UART
    sys.modules["backlit.ports.console"] = console
    sys.modules["network"] = network
    console.wired_to_uart = False
    network.reset()
    _install_port_modules(mcu)


def _install_port_modules(mcu: str) -> None:
    waves.by_pin.clear()
    for name in ("rp2", "backlit.ports.rp2_vsync", "esp32"):
        sys.modules.pop(name, None)
    if mcu == "rp2040":
        from . import rp2

        sys.modules["rp2"] = sys.modules["backlit.ports.rp2_vsync"] = rp2
    else:
        from . import esp32

        sys.modules["esp32"] = esp32
        esp32.channels_in_use.clear()
