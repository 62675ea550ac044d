"""Puts the mocked hardware modules of one microcontroller in place."""

import sys

from backlit_controller.boardfile import mcus

from . import console, link, machine, pins, waves


class _Network:
    """Imports the mock at its first use, which a board without network inputs never makes."""

    def __getattr__(self, name: str) -> object:
        from . import network

        return getattr(network, name)


class _SpiSlave:
    """Stands for `backlit.ports.rp2_spi_slave`, which only a board with zones imports."""

    def __getattr__(self, name: str) -> object:
        from . import spi_slave

        return getattr(spi_slave, name)


class _NoDma:
    """Stands for `backlit.ports.rp2_dma`. Frames take the blocking write."""

    @staticmethod
    def attach(spi: object) -> None:
        pass


class _Duty:
    """Stands for both ports' PWM meters, and imports the mock only if a board has such an input."""

    @staticmethod
    def start(pin: object) -> object:
        from . import duty

        return duty.start(pin)


def install(mcu: str) -> None:
    link.mcu = mcus.named(mcu)
    sys.modules["machine"] = machine
    pins.states.clear()
    if rtc := sys.modules.get(__name__.rpartition(".")[0] + ".rtc"):  # loaded at its first use
        rtc._set_ns = 0  # type: ignore[attr-defined]
    sys.modules["backlit.ports.console"] = console
    sys.modules["network"] = _Network()
    sys.modules["backlit.ports.rp2_dma"] = _NoDma
    sys.modules["backlit.ports.rp2_spi_slave"] = _SpiSlave()
    sys.modules["backlit.ports.rp2_duty"] = sys.modules["backlit.ports.esp32_duty"] = _Duty
    console.wired_to_uart = False
    _install_port_modules()


def _install_port_modules() -> None:
    waves.by_pin.clear()
    for name in ("rp2", "backlit.ports.rp2_vsync", "esp32"):
        sys.modules.pop(name, None)
    if link.mcu.port == "rp2":
        from . import rp2

        sys.modules["rp2"] = sys.modules["backlit.ports.rp2_vsync"] = rp2
    else:
        from . import esp32

        sys.modules["esp32"] = esp32
        esp32.channels_in_use.clear()
