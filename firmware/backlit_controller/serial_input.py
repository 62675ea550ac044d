"""One serial line: frames, commands, and on the console the user's wish for the REPL."""

import json
import time

from micropython import const

from backlit.streams.frame import PRIORITY
from backlit.streams.serial import CHUNK_BYTES, SerialParser

if False:  # for the type checker
    from typing import Any

_BUDGET_MS = const(20)  # for one poll, so that a flood leaves time for the rest
_QUIET_MS = const(100)  # silence that ends a packet
_DOUBT_MS = const(500)
_HELD_KEY_MS = const(300)
_HELD_KEY_BYTES = const(200)  # more within that time is a dim frame on a slow line
_KEY_BYTES = const(48)  # more in one read is a stream, not a key
_KEYS = const(1 << 1 | 1 << 2 | 1 << 3 | 1 << 10 | 1 << 13)  # Ctrl-A, -B, -C and line ends
_MPREMOTE = (b"\r\x03\r\x01", b"\x03\x03\r\x01")  # its older versions send 03h twice


class SerialInput:
    def __init__(self, port: "Any", frame: "Any", inputs: "Any", console: bool) -> None:
        self._port, self._inputs, self._console = port, inputs, console
        self._parser = SerialParser(frame, self)
        self.burst_bytes = 0  # since the last silence, counted up to a chunk or so
        self._lacking = 0  # what the packet that this silence cut off still needed
        self._heard_ms = self._pressed_ms = time.ticks_ms()
        self._key_bytes = 0  # how many of the last bytes, since `_pressed_ms`, looked like keys
        self.unread = b""  # what the REPL should have had
        if frame:
            port.write(b"Ada\n")

    def poll(self) -> None:
        parser = self._parser
        count = self._port.readinto(parser.inbox, parser.wanted())
        if not count:
            if self.burst_bytes:
                quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard_ms)
                if quiet_ms >= _QUIET_MS:
                    self._silence(quiet_ms)
            return
        start_ms = time.ticks_ms()
        while count:
            if self.burst_bytes < CHUNK_BYTES:
                self.burst_bytes += count
            parser.feed(count)
            self._heard_ms = time.ticks_ms()
            if count < _KEY_BYTES and self._console and not parser.in_step():
                self._watch_keys(count)
            else:
                self._key_bytes = 0
            if time.ticks_diff(self._heard_ms, start_ms) >= _BUDGET_MS:
                break
            count = self._port.readinto(parser.inbox, parser.wanted())

    def _watch_keys(self, count: int) -> None:
        """Ctrl-C that is repeated until the board answers never leaves the line quiet."""
        for index in range(count):
            if not _KEYS >> min(self._parser.inbox[index], 15) & 1:
                self._key_bytes = 0
                return
        if not 0 < self._key_bytes < _HELD_KEY_BYTES:
            self._pressed_ms, self._key_bytes = self._heard_ms, 0
        self._key_bytes += count
        if time.ticks_diff(self._heard_ms, self._pressed_ms) >= _HELD_KEY_MS:
            self._interrupt(self._key_bytes)

    def _silence(self, quiet_ms: int) -> None:
        parser, keys = self._parser, 0
        if self._console and not parser.in_step():
            # A burst of just the length that was lacking is a sender finishing its frame.
            if self._key_bytes == self.burst_bytes != self._lacking:
                keys = self._key_bytes
            elif bytes(parser.window[4:8]) in _MPREMOTE:
                if quiet_ms < _DOUBT_MS:
                    return  # mpremote hard on a sender's heels, or data from one that paused
                keys = 4
        self._lacking = parser.silence()
        self.burst_bytes = self._key_bytes = 0
        if keys:
            self._interrupt(keys)

    def _interrupt(self, key_bytes: int) -> None:
        keys = bytes(self._parser.window[max(0, 8 - key_bytes) : 8])
        if b"\x03" in keys:
            self.unread = b"\x01" if keys[-1] == 1 else b""
            raise KeyboardInterrupt

    def finish(self, name: str, frame: "Any") -> None:
        if self._inputs.claim(self, PRIORITY):
            self._inputs.finish(name, frame)
        else:
            self._inputs.outranked()

    def reject(self) -> None:
        self._inputs.reject()

    def command(self, text: bytes) -> None:
        try:
            request = json.loads(text)
        except ValueError:
            request = None
        if isinstance(request, dict):
            answer = json.dumps(self._inputs.command(request))
            self._port.write(b"backlit " + answer.encode() + b"\n")
        else:
            self.reject()
