"""The `select` module, waiting in the board's time. asyncio sleeps here."""

from select import POLLERR, POLLHUP, POLLIN, POLLOUT
from select import poll as _poll

from .. import clock as _clock

if False:  # for the type checker
    from typing import Any

__all__ = ["POLLERR", "POLLHUP", "POLLIN", "POLLOUT", "poll", "select"]
_POLL_REQUEST, _ONE_SHOT = 3, 1


def _ready(stream: "Any", events: int) -> int:
    # The interpreter's own poll would sleep for a real millisecond on a stream written in Python.
    if hasattr(stream, "ioctl"):
        return stream.ioctl(_POLL_REQUEST, events)
    poller = _poll()
    poller.register(stream, events)
    return sum([each[1] for each in poller.poll(0)])


class poll:
    def __init__(self) -> None:
        self._streams: dict[int, tuple[Any, int]] = {}  # by id, since not all can be hashed

    def register(self, stream: "Any", events: int = POLLIN | POLLOUT) -> None:
        self._streams[id(stream)] = stream, events

    modify = register

    def unregister(self, stream: "Any") -> None:
        self._streams.pop(id(stream), None)

    def _glance(self) -> "list[tuple[Any, int]]":
        found = [(stream, _ready(stream, events)) for stream, events in self._streams.values()]
        return [each for each in found if each[1]]

    def poll(self, timeout_ms: "int | None" = -1, flags: int = 0) -> "list[tuple[Any, int]]":
        found = _clock.wait_until(self._glance, -1 if timeout_ms is None else timeout_ms)
        if flags & _ONE_SHOT:
            for stream, _ in found:
                self.modify(stream, 0)
        return found

    def ipoll(self, timeout_ms: "int | None" = -1, flags: int = 0) -> "Any":
        return iter(self.poll(timeout_ms, flags))


def select(reading: list, writing: list, failing: list, timeout_s: "float | None" = None) -> tuple:
    kinds = ((reading, POLLIN), (writing, POLLOUT), (failing, POLLERR | POLLHUP))
    poller = poll()
    for stream in list(reading) + list(writing) + list(failing):
        poller.register(stream, sum([events for streams, events in kinds if stream in streams]))
    ready = poller.poll(None if timeout_s is None else int(timeout_s * 1000))
    return tuple([[each[0] for each in ready if each[1] & events] for _, events in kinds])
