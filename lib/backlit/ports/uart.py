"""A hardware UART, read and written like the console."""

import time

from machine import UART, Pin


class Uart:
    def __init__(self, uart: int, rx: int, baud: int, tx: int) -> None:
        # 50 ms of data, since the frame loop may be waiting for a slow VSYNC.
        rxbuf = max(512, min(baud // 200, 8192))
        self._uart = UART(uart, baudrate=baud, rx=Pin(rx), tx=Pin(tx), rxbuf=rxbuf)

    def readinto(self, view: memoryview, count: int) -> int:
        count = min(count, self._uart.any())  # rp2 would wait a moment for the rest
        return (self._uart.readinto(view, count) or 0) if count else 0

    def write(self, data: bytes) -> None:
        while data:
            data = data[self._uart.write(data) or 0 :]
            if data:
                time.sleep_ms(1)

    def close(self) -> None:
        self._uart.deinit()
