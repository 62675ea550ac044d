"""How the mocked hardware reaches the circuit: directly in tests, through a socket in `sim`."""

import struct
import sys

if False:  # for the type checker
    from typing import Any

# A request is an operation, three numbers and some bytes. From REPORT on, each gets an answer.
DRIVE, PULL, INPUT, WAVE, REPORT, READ, SPI, I2C_WRITE, I2C_READ, ADC, WATCH, TICK = range(12)
VIDEO_DUE, VIDEO_TAKE = 20, 21
DUTY = 30
MISSING_FILE = "not_installed.txt"  # on the flash: modules that a deploy would leave out
HEADER = "<qqqqBI"  # time in ns, the three numbers, the operation, the count of bytes
ANSWER = "<q"
# What the host can wish for in its answer to a TICK, as bits.
FRESH_REPORT, CLEAR_FAULTS = 1, 2


class SocketLink:
    """Keeps the board's clock, and allocates nothing, so that it works under a locked heap."""

    def __init__(self, stream: "Any") -> None:
        self.now_ns = 0
        self._stream = stream
        self._header = bytearray(struct.calcsize(HEADER))
        self._answer = bytearray(struct.calcsize(ANSWER))

    def advance_to(self, time_ns: int) -> None:
        self.now_ns = max(self.now_ns, time_ns)

    def request(
        self, operation: int, a: int, b: int, c: int, data: "Any" = b"", reply: "Any" = None
    ) -> int:
        struct.pack_into(HEADER, self._header, 0, self.now_ns, a, b, c, operation, len(data))
        self._stream.write(self._header)
        if data:
            self._stream.write(data)
        if operation < REPORT:
            return 0
        if sys.implementation.name != "micropython":  # whose files have no buffer
            self._stream.flush()
        answer = self._answer
        if not self._stream.readinto(answer):
            raise SystemExit  # the host has gone
        if reply:
            self._stream.readinto(reply)
        result = (answer[7] ^ 0x80) - 0x80
        for index in range(6, -1, -1):
            result = result << 8 | answer[index]
        return result


current: "Any" = None
unique_id = b"virtual0"
mcu: "Any" = None  # its entry in the firmware's table
serial_fd: "int | None" = None  # the serial port, non-blocking
