"""The REPL's serial line. Any byte may be data, so the user's wish for the REPL is read here."""

import time

from micropython import const

from backlit.ports.console import Console
from backlit.streams.serial import CHUNK_BYTES
from backlit_controller.features.serial_line import SerialSource

if False:  # for the type checker
    from backlit.streams.frame import Frame
    from backlit_controller.protocols import Arbiter

_DOUBT_MS = const(500)
_HELD_KEY_MS = const(300)
_HELD_KEY_BYTES = const(200)  # more within that time is a dim frame on a slow line
_KEY_BYTES = const(48)  # more in one read is a stream, not a key
_KEYS = const(1 << 1 | 1 << 2 | 1 << 3 | 1 << 10 | 1 << 13)  # Ctrl-A, -B, -C and line ends
_MPREMOTE = (b"\r\x03\r\x01", b"\x03\x03\r\x01")  # its older versions send 03h twice


class ConsoleSource(SerialSource):
    def __init__(self, arbiter: "Arbiter", frame: "Frame | None") -> None:
        self._burst_bytes = 0  # since the last silence, counted up to a chunk or so
        self._lacking = 0  # what the packet that this silence cut off still needed
        self._pressed_ms = time.ticks_ms()
        self._key_bytes = 0  # how many of the last bytes, since `_pressed_ms`, looked like keys
        self._unread = b""  # what the REPL should have had
        self.console = Console(CHUNK_BYTES)
        try:
            super().__init__(self.console, arbiter, frame)
        except MemoryError:
            self.console.close()
            raise

    def close(self) -> None:
        self.console.close(self._unread)

    def _on_bytes(self, count: int) -> None:
        """Ctrl-C that is repeated until the board answers never leaves the line quiet."""
        if self._burst_bytes < CHUNK_BYTES:
            self._burst_bytes += count
        if count >= _KEY_BYTES or self._parser.in_step() or not self._only_keys(count):
            self._key_bytes = 0
            return
        if not 0 < self._key_bytes < _HELD_KEY_BYTES:
            self._pressed_ms, self._key_bytes = self._heard_ms, 0
        self._key_bytes += count
        if time.ticks_diff(self._heard_ms, self._pressed_ms) >= _HELD_KEY_MS:
            self._interrupt(self._key_bytes)

    def _only_keys(self, count: int) -> bool:
        for index in range(count):  # noqa: SIM110 - a generator would allocate
            if not _KEYS >> min(self._parser.inbox[index], 15) & 1:
                return False
        return True

    def _on_silence(self, quiet_ms: int) -> None:
        parser, keys = self._parser, 0
        if not parser.in_step():
            # A burst of just the length that was lacking is a sender finishing its frame.
            if self._key_bytes == self._burst_bytes != self._lacking:
                keys = self._key_bytes
            elif bytes(parser.window[4:8]) in _MPREMOTE:
                if quiet_ms < _DOUBT_MS:
                    return  # mpremote hard on a sender's heels, or data from one that paused
                keys = 4
        self._lacking = parser.silence()
        self._in_burst, self._burst_bytes, self._key_bytes = False, 0, 0
        if keys:
            self._interrupt(keys)

    def _interrupt(self, key_bytes: int) -> None:
        keys = bytes(self._parser.window[max(0, 8 - key_bytes) : 8])
        if b"\x03" in keys:
            self._unread = b"\x01" if keys[-1] == 1 else b""
            raise KeyboardInterrupt
