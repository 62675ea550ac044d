"""Reads how a program is doing from what the emulated Pico prints. See onboard/launcher.py."""

import codecs
import re
from typing import IO, Any

_MARK = "\x1e"
_TRACEBACK = "Traceback (most recent call last):"
_TASK_FAILED = "Task exception wasn't retrieved"
_IRQ_FAILED = "Uncaught exception in IRQ callback handler"
_UNUSABLE = "backlit: the board file cannot be used: "  # a Controller's one error with no traceback
_REPL = ("MicroPython v", 'Type "help()"', ">>> ")
# What the controller says as it gives up, and an error that gets past it, as a failed import does.
_FIRMWARE_FAILED = (
    r"backlit: (the board file cannot be used: .*)\n",
    r"backlit: (stopped by an error.*\nTraceback.*\n(?: .*\n)*\S.*)\n",
    r'(Traceback.*\n  File "main\.py".*\n(?: .*\n)*(?!KeyboardInterrupt)\S.*)\n',
)


def firmware_error(console: str) -> str | None:
    """Why the firmware stopped, unless it runs yet or was stopped on purpose."""
    for pattern in _FIRMWARE_FAILED:
        if found := re.search(pattern, console):
            return found[1]
    return None


class Transcript:
    """Passes the script's own text on to `output`."""

    def __init__(self, output: IO[Any]) -> None:
        self.error: str | None = None
        self.ended = False
        self._output = output
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._line, self._shown = "", 0
        self._caught = self._in_traceback = self._in_task = self._at_repl = False

    def add(self, printed: bytes) -> None:
        *whole, rest = (
            (self._line + self._decoder.decode(printed)).replace("\r\n", "\n").split("\n")
        )
        for line in whole:
            text, marked, event = line.partition(_MARK)
            self._show(text if marked else text + "\n")
            self._shown = 0
            if not self._at_repl:
                self._read(text, event)
        self._line = rest
        if not self.ended:  # or else it may be the start of the REPL's greeting
            self._show(rest.partition(_MARK)[0].removesuffix("\r"))

    def _show(self, text: str) -> None:
        if self.ended and text.startswith(_REPL):
            text = text.removeprefix(">>> ") if text.startswith(">>> ") else ""
        if not (self.error or self._at_repl) and text[self._shown :]:
            self._output.write(text[self._shown :])
            self._output.flush()
            self._shown = len(text)

    def _read(self, text: str, event: str) -> None:
        kind, _, detail = event.partition(" ")
        if kind == "interrupted" or (self.ended and "raw REPL" in text):
            self._at_repl = True  # someone has taken the port, and their errors are their own
        elif kind == "failed":
            self.error = self.error or detail
        elif kind == "ended":
            self.ended = True
        elif kind == "caught":
            self._caught = True
        elif _UNUSABLE in text:
            self.error = self.error or text.partition(_UNUSABLE)[2]
        elif text.endswith(_IRQ_FAILED):  # which may have no memory for a traceback
            self._in_traceback = True
        elif text.endswith(_TASK_FAILED):
            self._in_task = True
        elif text.endswith(_TRACEBACK):
            self._in_traceback, self._caught = self._in_task or not self._caught, False
        elif self._in_traceback and not text.startswith(" "):
            self.error = self.error or text.removesuffix(": ")
