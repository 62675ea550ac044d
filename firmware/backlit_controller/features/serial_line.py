"""Frames and commands on a serial line: a UART, the second USB port or the console."""

import json
import time

from micropython import const

from backlit.bind import bind
from backlit.streams.frame import PRIORITY
from backlit.streams.serial import SerialParser

if False:  # for the type checker
    from typing import AnyStr

    from backlit.protocols import Line
    from backlit.streams.frame import Frame
    from backlit_controller.protocols import Arbiter, Section

_BUDGET_MS = const(20)  # for one poll, so that a flood leaves time for the rest
_QUIET_MS = const(100)  # silence that ends a packet
_MOST_PIECES = const(64)  # of one command: enough for 1,000 letters, however they are escaped


class SerialSource:
    def __init__(self, line: "Line", arbiter: "Arbiter", frame: "Frame | None") -> None:
        """Without a frame, it takes commands only."""
        self._line, self._arbiter = line, arbiter
        self.note, self.reject = arbiter.note, arbiter.reject  # for the parser
        self._parser = SerialParser(frame, self)
        self._in_burst = False  # bytes have come since the last silence
        self._heard_ms = time.ticks_ms()
        self._commands: list[bytes] = []  # answered after the parser's calls, to spare the stack
        self._pieces: list[str] = []  # of a command that is too long for one packet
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
            while self._commands:
                self._answer(self._commands.pop(0))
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
        self._commands.append(text)

    def _answer(self, text: bytes) -> None:
        try:
            request = _object(text)
            if request is None:
                self.reject("serial", "noise")
                return
            whole, answer = self._join(request)
            if whole is not None:
                answer = self._arbiter.command(whole)
            self._line.write(("backlit %s\n" % json.dumps(answer)).encode())
        except MemoryError:  # no reason to stop the light
            self._pieces.clear()
            self._line.write(b'backlit {"error": "too little heap to answer"}\n')

    def _join(self, request: "Section") -> "tuple[Section | None, Section]":
        """The whole command, or else the answer to this piece of it.

        Each piece is answered, so that a line with a small buffer never holds more than one.
        """
        pieces, number = self._pieces, request.get("piece")
        if not number:
            pieces.clear()
        if number is None:
            return request, {}
        is_next = number == len(pieces) and number < _MOST_PIECES
        if not is_next or not isinstance(request.get("json"), str):
            pieces.clear()
            return None, {"error": "piece: send up to %d in order, from 0" % _MOST_PIECES}
        pieces.append(request["json"])
        if not request.get("last"):
            return None, {"piece": number}
        text = "".join(pieces)
        pieces.clear()
        return _object(text), {"error": "piece: together they are no JSON object"}


def _object(text: "AnyStr") -> "Section | None":
    try:
        value = json.loads(text)
    except ValueError:
        return None
    return value if isinstance(value, dict) else None
