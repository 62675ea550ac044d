"""`machine.UART` on the virtual board. It takes the serial port over from the console."""

from . import console
from .pins import check_bus
from .stream import SerialStream

if False:  # for the type checker
    from typing import Any


class UART(SerialStream):
    INV_TX, INV_RX = CTS, RTS = 1, 2

    def __init__(self, bus: int, *arguments: "Any", rxbuf: int = 256, **options: "Any") -> None:
        super().__init__(rxbuf)
        self._bus = bus
        self.init(*arguments, **options)

    def init(self, *framing: "Any", timeout: int = 0, **options: "Any") -> None:
        check_bus("uart", self._bus, {role: options.get(role) for role in ("rx", "tx")})
        self.timeout_ms = timeout
        console.wired_to_uart = True

    def flush(self) -> None:
        pass

    def txdone(self) -> bool:
        return True

    def deinit(self) -> None:
        console.wired_to_uart = False
