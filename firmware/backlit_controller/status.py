"""What the controller's parts note down for `backlit status`, and its JSON in and out."""

import json
import re
import time

from micropython import const

if False:  # for the type checker
    from typing import Any, TypeAlias

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Section

    Findings: TypeAlias = dict[str, bytearray | None]  # see faults.py. None is the whole chip

COUNTER_MASK = 0x1FFFFFFF  # counters wrap here: beyond it they would live on the heap
_TICKS_MASK = const(0x3FFFFFFF)  # a difference of ticks turns negative after six days


def _letter(escapes: "Any") -> str:
    if not escapes.group(2):
        return "?"
    return chr(((int(escapes.group(1), 16) & 1023) + 64) << 10 | int(escapes.group(3), 16) & 1023)


def mended(data: bytes) -> str:
    """A sender's JSON. MicroPython would leave an emoji's two escapes apart, which is no UTF-8."""
    text = data.decode()
    if "\\u" in text:
        text = text.replace("\\\\", "\\u005c")
        text = re.sub(r"\\u([dD][89a-fA-F]..)(\\u([dD][c-fC-F]..))?", _letter, text)
    return text[1:] if text.startswith("\ufeff") else text


def object_in(data: bytes) -> "Section | None":
    """MicroPython takes 0,5 for 0, and a text that is cut short. So the marks have to tally."""
    try:
        text = mended(data)
        value = json.loads(text)
        again = json.dumps(value)
    except (ValueError, RuntimeError):  # which is a full stack
        return None
    is_whole = text.count(",") <= again.count(",") and text.count("}") >= again.count("}")
    return value if is_whole and isinstance(value, dict) else None


def spell(answer: "Section", before: str = "") -> "list[str]":
    """Its line in pieces of about 512 bytes, since a full heap has few gaps for a whole status."""
    try:
        line = json.dumps(answer)
        pieces = [line[at : at + 512] for at in range(0, len(line), 512)]
        pieces[0] = before + pieces[0]
    except MemoryError:  # key by key takes ten times as long
        line, pieces = "", [""]
        _spell_keys(answer, before, pieces)
    pieces[-1] += "\n"
    return pieces


def _spell_keys(section: "Section", before: str, pieces: "list[str]") -> None:
    before += "{"
    for key, value in section.items():
        item, before = before + json.dumps(key) + ": ", ", "
        if key == "values" and value and isinstance(value, dict):  # which may be most of it
            _spell_keys(value, item, pieces)
            continue
        item += json.dumps(value)
        if len(pieces[-1]) + len(item) > 128:  # a heap this full has few larger gaps
            pieces.append(item)
        else:
            pieces[-1] += item
    pieces[-1] += "}"


class Status:
    def __init__(self) -> None:
        self.id = b""  # the microcontroller's own
        self.received = 0  # good frames
        self.dropped = 0  # those of them that were never lit
        self.bad = self.shown = self.fps = self.bus_errors = self.restores = 0
        self.free_heap = 0  # when it was last measured
        self.source: str | None = None
        self.ports: dict[str, int] = {}
        self.problems: dict[str, str | None] = {}  # by who has it
        self.saved_ms: Ticks | None = None  # when the flash last kept interrupts waiting
        self.findings: dict[int, Findings] = {}  # by chip, until the faults are cleared
        self.control_faults: set[str] = set()  # the kinds that hold now, such as "ntc_open"
        self.left_out: list[str] = []  # the board file's keys that the heap had no room for
        self.not_shown: dict[str, list[Any]] = {}  # by cause: count; the last input, value and time

    def problem(self, of_settings: "str | None") -> "str | None":
        """All of them, so that one which lasts hides no other."""
        lack = self.left_out and "too little heap, so left out: " + ", ".join(self.left_out)
        problems = [lack, of_settings] + [self.problems[key] for key in sorted(self.problems)]
        return "; ".join([problem for problem in problems if problem]) or None

    def overtaken(self, name: str) -> None:
        """A newer frame has replaced one that was not yet lit."""
        self.note(name, "overtaken")
        self.dropped = self.dropped + 1 & COUNTER_MASK

    def note(self, name: str, cause: str, value: "int | None" = None) -> None:
        """Leave a trace of input that was not shown. Only the first of each cause allocates."""
        trace = self.not_shown.get(cause) or self._new_trace(cause)
        if trace:
            trace[0] = trace[0] + 1 & COUNTER_MASK
            trace[1], trace[2], trace[3] = name, value, time.ticks_ms()

    def _new_trace(self, cause: str) -> "list[Any] | None":
        """Apart from `note`, whose variables a `try` would put on the heap, at a frame's cost."""
        try:
            self.not_shown[cause] = [0] * 4
        except MemoryError:  # no reason to stop the light
            return None
        return self.not_shown[cause]

    def traces(self) -> "list[dict[str, Any]]":
        """The latest first."""
        traces = []
        for cause, (count, name, value, at_ms) in self.not_shown.items():
            ago_ms = time.ticks_diff(time.ticks_ms(), at_ms) & _TICKS_MASK
            traces.append(
                {
                    "cause": cause,
                    "count": count,
                    "input": name,
                    "value": value,
                    "ago_s": ago_ms // 1000,
                }
            )
        return sorted(traces, key=lambda trace: trace["ago_s"])
