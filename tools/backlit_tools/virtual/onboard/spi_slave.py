"""Stands for `backlit.ports.rp2_spi_slave`. Transfers come whole from the modelled video chip."""

from . import clock, link
from .pins import Pin

if False:  # for the type checker
    from collections.abc import Callable


class SpiSlave:
    def __init__(
        self, mosi: int, sck: int, cs: int, mode: int, size: int,
        on_end: "Callable[[int], bytearray]", first: bytearray,
    ) -> None:  # fmt: skip
        self.cs = Pin(cs, Pin.IN, Pin.PULL_UP)
        self._on_end, self._buffer, self._data = on_end, first, bytearray(size)
        self._started_ns = self.due_ns = clock.now_ns()
        clock.alarms.append(self)

    def keep_armed(self) -> None:
        pass  # nothing here removes the interrupt

    def close(self) -> None:
        clock.alarms.remove(self)

    def fire(self) -> None:
        request, data = link.current.request, self._data
        while not (left_ns := request(link.VIDEO_DUE, self._started_ns, 0, 0)):
            bits = request(link.VIDEO_TAKE, len(data), 0, 0, b"", data)
            for index in range(min(bits // 8, len(data))):
                self._buffer[index] = data[index]
            self._buffer = self._on_end(bits)
        self.due_ns = clock.now_ns() + left_ns
