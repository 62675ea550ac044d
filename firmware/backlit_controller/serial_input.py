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
_HELD_KEY_MS = const(300)
_KEY_BYTES = const(48)  # more in one read is a stream, not a key


class SerialInput:
    def __init__(self, port: "Any", frame: "Any", inputs: "Any", console: bool) -> None:
        self._port, self._inputs, self._console = port, inputs, console
        self._parser = SerialParser(frame, self)
        self._burst_bytes = 0  # since the last silence, counted up to a chunk or so
        self._lacking = 0  # what the packet that this silence cut off still needed
        self._heard_ms = 0
        self._pressed_ms: int | None = None  # since when only Ctrl-C has come
        self.unread = b""  # what the REPL should have had
        if frame:
            port.write(b"Ada\n")

    def poll(self) -> None:
        parser = self._parser
        count = self._port.readinto(parser.inbox, parser.wanted())
        if not count:
            if self._burst_bytes and time.ticks_diff(time.ticks_ms(), self._heard_ms) >= _QUIET_MS:
                self._silence()
            return
        start_ms = time.ticks_ms()
        while count:
            if self._burst_bytes < CHUNK_BYTES:
                self._burst_bytes += count
            if count < _KEY_BYTES and parser.inbox[0] == 3 and self._console:
                self._watch_held_key(count)
            else:
                self._pressed_ms = None
            parser.feed(count)
            self._heard_ms = time.ticks_ms()
            if time.ticks_diff(self._heard_ms, start_ms) >= _BUDGET_MS:
                break
            count = self._port.readinto(parser.inbox, parser.wanted())

    def _watch_held_key(self, count: int) -> None:
        """Ctrl-C that is repeated until the board answers never leaves the line quiet."""
        while count and self._parser.inbox[count - 1] == 3:
            count -= 1
        if count:
            self._pressed_ms = None
        elif self._pressed_ms is None:
            self._pressed_ms = time.ticks_ms()
        elif time.ticks_diff(time.ticks_ms(), self._pressed_ms) >= _HELD_KEY_MS:
            raise KeyboardInterrupt

    def _silence(self) -> None:
        parser, burst_bytes, lacking = self._parser, self._burst_bytes, self._lacking
        in_step = parser.in_step()
        self._lacking = parser.silence()
        self._burst_bytes, self._pressed_ms = 0, None
        if in_step or not self._console:
            return
        tail = bytes(parser.window[:8])
        if tail.endswith(b"\r\x03\r\x01") or tail.endswith(b"\x03\x03\r\x01"):  # mpremote
            self.unread = b"\x01"
            raise KeyboardInterrupt
        # A burst of just the length that was lacking is a sender finishing its frame.
        if burst_bytes < _KEY_BYTES and burst_bytes != lacking:
            keys = tail[-burst_bytes:]
            if b"\x03" in keys and not keys.strip(b"\r\n\x01\x02\x03"):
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
