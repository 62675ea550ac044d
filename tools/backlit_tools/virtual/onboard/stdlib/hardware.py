"""The rest of `machine`, `rp2`, `esp32` and `network`, which the firmware does not use."""

import json
import sys

from .. import clock, failure, link, machine, network
from ..buses import I2C, SPI
from ..pins import Pin
from .unmodelled import mark

if False:  # for the type checker
    from typing import Any

_NO_BUS = -1
_wired: "dict[tuple[str, int], int]" = {}  # the board file's buses, by their clock pins


class SoftSPI(SPI):
    def __init__(self, baudrate: int = 500_000, *, sck: "Any", **settings: "Any") -> None:
        super().__init__(_wired.get(("spi", Pin(sck).number), _NO_BUS), baudrate, **settings)

    def init(
        self, baudrate: int = 0, *, sck: "Any" = None, mosi: "Any" = None, miso: "Any" = None,
        **settings: "Any",
    ) -> None:  # fmt: skip
        super().init(min(baudrate, 1_000_000), **settings)  # software goes little faster


class SoftI2C(I2C):
    def __init__(self, scl: "Any", sda: "Any", *, freq: int = 400_000, timeout: int = 0) -> None:
        super().__init__(_wired.get(("i2c", Pin(scl).number), _NO_BUS), freq)
        self._timeout_ns = None  # its own is for a stretched clock


class Signal:
    def __init__(self, *arguments: "Any", invert: bool = False, **settings: "Any") -> None:
        self._pin, self._invert = Pin(*arguments, **settings), bool(invert)

    def value(self, level: "Any" = None) -> "int | None":
        if level is None:
            return self._pin() ^ self._invert
        return self._pin(bool(level) ^ self._invert)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class _PinNames:
    def __getattr__(self, name: str) -> Pin:
        try:
            return Pin(name)
        except ValueError:
            raise AttributeError(name)


def lightsleep(ms: "int | None" = None) -> None:
    if ms is None:
        failure.reset("a sleep that only an interrupt can end is not modelled")
    clock.sleep_ms(ms)


def deepsleep(ms: "int | None" = None) -> None:
    failure.reset("deepsleep() ends in a reset, and starting again is not modelled")


def _read_wiring() -> None:
    try:
        with open("board.json") as file:
            chips = json.load(file)["chips"]
    except OSError:
        return
    for chip in chips:
        for kind, role in (("spi", "sck"), ("i2c", "scl")):
            if role in chip.get(kind, ()):
                _wired[kind, chip[kind][role]] = chip[kind]["id"]


def install() -> None:
    _read_wiring()
    # On MicroPython, a module's __getattr__ breaks `import *` and tests for an ImportError.
    for name in machine._HOMES:
        getattr(machine, name)
    del machine.__getattr__
    machine.SoftSPI, machine.SoftI2C, machine.Signal = SoftSPI, SoftI2C, Signal
    machine.lightsleep, machine.deepsleep, machine.soft_reset = lightsleep, deepsleep, machine.reset
    Pin.board = Pin.cpu = _PinNames()
    mark(machine, "machine.", "I2S USBDevice bitstream bootloader dht_readinto mem8 mem16 mem32")
    mark(I2C, "I2C.", "init start stop readinto write", False)
    mark(machine.UART, "UART.", "irq sendbreak IRQ_BREAK IRQ_RXIDLE IRQ_TXIDLE")
    mark(network, "network.", "country ipconfig", False)
    mark(network.WLAN, "WLAN.", "ipconfig scan", False)
    if link.mcu.port == "rp2":
        rp2 = sys.modules["rp2"]
        rp2.const = lambda value: value
        rp2.bootsel_button = lambda: 0
        rp2.country = lambda code=None: "XX"
        mark(
            rp2, "rp2.", "DMA Flash PIO PIOASMEmit PIOASMError StateMachine asm_pio asm_pio_encode"
        )
        functions = "SPI UART I2C PWM SIO PIO0 PIO1 GPCK USB"
        for index, name in enumerate(functions.split()):
            setattr(Pin, "ALT_" + name, index + 1)
    else:
        mark(machine, "machine.", "ADCBlock DAC SDCard TouchPad wake_reason")
        names = "NVS Partition ULP idf_heap_info mcu_temperature raw_temperature wake_on_ext0"
        mark(sys.modules["esp32"], "esp32.", names + " wake_on_ext1 wake_on_touch")
