"""The choice between senders, and the one door through which their frames reach the panel."""

from time import ticks_diff, ticks_ms

from micropython import const

from backlit import bind
from backlit.streams import KEPT, REFUSED, TAKEN, Frame
from backlit_controller.status import COUNTER_MASK

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit.panel.levels import Levels
    from backlit.streams.levels import SentLevels
    from backlit_controller.protocols import Section, Source
    from backlit_controller.status import Status

_SENDER_TIMEOUT_MS = const(2500)  # E1.31's figure, used for all


class _Slices:
    def __getitem__(self, index: slice) -> slice:
        return index


_ALL = _Slices()[:]  # writing [:] in place allocates before MicroPython 1.26


class Arbiter:
    def __init__(
        self, panel: "Panel", status: "Status", answer: "Callable[[Section], Section]"
    ) -> None:
        self._buffer, self._pixels = panel.buffer, panel.width * panel.height
        self._packer = panel.packer
        self.status, self.command = status, answer
        self.width, self.note = panel.width, status.note
        self.fresh = False  # the panel holds a frame that the loop has not seen
        self._sender: object = None
        self._priority, self._heard_ms = 0, ticks_ms()
        self.sources: list[Source] = []
        self._busy: Source | None = None  # the one that has lately brought a frame
        bind(self, "poll finish_levels look_around")

    def add_source(self, source: "Source") -> None:
        bind(source, "poll")
        self.sources.append(source)

    def poll(self) -> bool:
        """Take in what is waiting. True when the panel's buffer holds a new frame.

        Raises KeyboardInterrupt when the user wants the REPL.
        """
        self.fresh = False
        if self._busy is not None:
            self._busy.poll()
            if self.fresh:
                return True
        for source in self.sources:
            source.poll()
            if self.fresh and self._busy is None:
                self._busy = source
        return self.fresh

    def look_around(self) -> None:
        """Have the next poll ask every source, even if one has had a frame ready each time."""
        self._busy = None

    def new_frame(self) -> Frame:
        return Frame(self._pixels, len(self._buffer) // self._pixels)

    def new_levels(self, bits: int, little: bool, full: int) -> "SentLevels":
        from backlit.streams.levels import SentLevels

        return SentLevels(self._packer, bits, little, full)

    def claim(self, name: str, sender: object, priority: int) -> int:
        """A sender keeps the panel until it falls silent, or one of higher priority comes."""
        if sender is not self._sender and sender != self._sender:  # != on an instance takes 57 us
            return self._contest(name, sender, priority)
        self._priority, self._heard_ms = priority, ticks_ms()
        return KEPT

    def holds(self, sender: object) -> bool:
        return sender == self._sender

    def release(self, sender: object) -> None:
        if sender == self._sender:
            self._sender = None

    def finish(self, name: str, frame: Frame) -> None:
        self._buffer[_ALL] = frame.buffer
        self.finish_levels(name, self._packer.pixel_levels)

    def finish_levels(self, name: str, levels: "Levels | None") -> None:
        self._packer.levels = levels
        status = self.status
        status.received = status.received + 1 & COUNTER_MASK
        if self.fresh:
            status.overtaken(name)
        status.source, self.fresh = name, True

    def outranked(self) -> None:
        status = self.status
        status.received = status.received + 1 & COUNTER_MASK
        status.dropped = status.dropped + 1 & COUNTER_MASK

    def reject(self, name: str, cause: str, value: "int | None" = None) -> None:
        self.note(name, cause, value)
        self.status.bad = self.status.bad + 1 & COUNTER_MASK

    def _contest(self, name: str, sender: object, priority: int) -> int:
        now_ms = ticks_ms()
        live = 0 <= ticks_diff(now_ms, self._heard_ms) < _SENDER_TIMEOUT_MS
        if live and self._sender is not None and priority <= self._priority:
            self.note(name, "outranked", priority)
            return REFUSED
        self._sender, self._priority, self._heard_ms = sender, priority, now_ms
        return TAKEN
