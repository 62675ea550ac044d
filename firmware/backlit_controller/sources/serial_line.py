"""Frames and commands on a serial line: a UART, the second USB port or the console."""

import json
import time

from micropython import const

from backlit._bind import bind
from backlit.streams.frame import PRIORITY
from backlit.streams.serial import SerialParser

if False:  # for the type checker
    from backlit.protocols import Line
    from backlit.streams.frame import Frame
    from backlit_controller.protocols import Arbiter

_BUDGET_MS = const(20)  # for one poll, so that a flood leaves time for the rest
_QUIET_MS = const(100)  # silence that ends a packet


class SerialSource:
    def __init__(self, line: "Line", arbiter: "Arbiter", frame: "Frame | None") -> None:
        """Without a frame, it takes commands only."""
        self._line, self._arbiter = line, arbiter
        self.note, self.reject = arbiter.note, arbiter.reject  # for the parser
        self._parser = SerialParser(frame, self)
        self._in_burst = False  # bytes have come since the last silence
        self._heard_ms = time.ticks_ms()
        bind(self._parser, "wanted")
        bind(line, "readinto")
        if frame:
            line.write(b"Ada\n")

    def poll(self) -> None:
        parser = self._parser
        count = self._line.readinto(parser.inbox, parser.wanted())
        if not count:
            if self._in_burst:
                quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard_ms)
                if quiet_ms >= _QUIET_MS:
                    self._on_silence(quiet_ms)
            return
        self._in_burst, start_ms = True, time.ticks_ms()
        while count:
            parser.feed(count)
            self._heard_ms = time.ticks_ms()
            self._on_bytes(count)
            if time.ticks_diff(self._heard_ms, start_ms) >= _BUDGET_MS:
                break
            count = self._line.readinto(parser.inbox, parser.wanted())

    def close(self) -> None:
        self._line.close()

    def _on_bytes(self, count: int) -> None:
        pass

    def _on_silence(self, quiet_ms: int) -> None:
        self._parser.silence()
        self._in_burst = False

    # For the parser.

    def finish(self, name: str, frame: "Frame") -> None:
        if self._arbiter.claim(name, self, PRIORITY):
            self._arbiter.finish(name, frame)
        else:
            self._arbiter.outranked()

    def command(self, text: bytes) -> None:
        try:
            request = json.loads(text)
        except ValueError:
            request = None
        if isinstance(request, dict):
            try:
                answer = json.dumps(self._arbiter.command(request))
                self._line.write(b"backlit " + answer.encode() + b"\n")
            except MemoryError:  # no reason to stop the light
                self._line.write(b'backlit {"error": "too little heap to answer"}\n')
        else:
            self.reject("serial", "noise")
