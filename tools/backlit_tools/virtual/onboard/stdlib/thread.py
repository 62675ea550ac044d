"""The `_thread` module. Threads take turns: the one that is due first in the board's time runs.

The link to the host therefore has one user at a time, and a run does not depend on the PC's load.
"""

import _thread

from .. import clock as _clock
from .. import failure as _failure
from .. import link as _link

if False:  # for the type checker
    from typing import Any

_STACK_BYTES = 1 << 20  # the mocks need more than a program would ask for
_RETRY_US = 100


class _Thread:
    def __init__(self, due_ns: int) -> None:
        self.due_ns = due_ns
        self.gate = _thread.allocate_lock()
        self.gate.acquire()


_threads = [_Thread(0)]  # the first is the one that runs


def _pass_to_next() -> None:
    first = _threads[0]
    for thread in _threads:
        if thread.due_ns < first.due_ns:
            first = thread
    _threads.remove(first)
    _threads.insert(0, first)
    first.gate.release()


def _take_turns(due_ns: int) -> None:
    own = _threads[0]
    own.due_ns = due_ns
    _pass_to_next()
    own.gate.acquire()


def _run(own: _Thread, function: "Any", arguments: tuple, keywords: dict) -> None:
    own.gate.acquire()
    try:
        function(*arguments, **keywords)
    except BaseException as error:
        _failure.ended_by(error, "a thread")
    _threads.remove(own)
    if len(_threads) == 1:
        _clock.take_turns = None
    _pass_to_next()


def start_new_thread(function: "Any", arguments: tuple, keywords: "dict | None" = None) -> int:
    if len(_threads) > 1 and _link.mcu.port == "rp2":
        raise OSError("core1 in use: a Pico runs one extra thread")
    thread = _Thread(_clock.now_ns())
    _thread.stack_size(_STACK_BYTES)
    ident = _thread.start_new_thread(_run, (thread, function, tuple(arguments), keywords or {}))
    _threads.append(thread)
    _clock.take_turns = _take_turns
    return ident


def stack_size(size: int = 0) -> int:
    return 0


class LockType:
    def __init__(self) -> None:
        self._queue: list[object] = []  # the holder, and then those who wait

    def acquire(self, wait: int = 1, timeout: float = -1) -> bool:
        """As on a board, the time-out is ignored."""
        if self._queue and not wait:
            _clock.sleep_us(2)
            return False
        ticket = object()
        self._queue.append(ticket)
        while self._queue[0] is not ticket:
            _clock.sleep_us(_RETRY_US)
        return True

    def release(self) -> None:
        if not self._queue:
            raise RuntimeError("the lock is not held")
        self._queue.pop(0)

    def locked(self) -> bool:
        return bool(self._queue)

    __enter__ = acquire

    def __exit__(self, *_: "Any") -> None:
        self.release()


allocate_lock = LockType
