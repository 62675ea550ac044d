"""MicroPython's `asyncio` on CPython's: one loop that always exists, in the board's time."""

import asyncio as _asyncio
import selectors as _selectors
from typing import Any

from .. import clock as _clock
from . import unawaited as _unawaited

_PASS_NS, _LONGEST_NS = 10_000, 1_000_000


class _Selector(_selectors.DefaultSelector):
    def select(self, timeout: float | None = None) -> Any:
        """Returns early, since a callback or a thread may have woken a task."""
        wait_ns = _LONGEST_NS if timeout is None else round(timeout * 1e9)
        _clock.spend_ns(max(_PASS_NS, min(wait_ns, _LONGEST_NS)))
        return super().select(0)


class _Loop(_asyncio.SelectorEventLoop):
    def time(self) -> float:
        return _clock.now_ns() / 1e9

    def create_task(self, coro: Any, **options: Any) -> Any:
        task = super().create_task(coro, **options)
        _tasks.add(task)
        task.add_done_callback(self._on_done)
        return task

    def _on_done(self, task: Any) -> None:
        _tasks.discard(task)
        if _uncollected(task):
            _unawaited.Unawaited(lambda: _uncollected(task))
            self.call_soon(self.call_soon, self._offer_to_handler, task)  # after any waiter

    def _offer_to_handler(self, task: Any) -> None:
        if _uncollected(task) and (handler := self.get_exception_handler()):
            context = {"message": "a task failed", "exception": task.exception(), "future": task}
            _unawaited.pass_to_handler(handler, self, context)

    def close(self) -> None:
        pass


def _uncollected(task: Any) -> BaseException | None:
    return task._exception if task._log_traceback else None  # exception() would collect it


def new_event_loop() -> _Loop:
    global Loop
    Loop = _Loop(_Selector())
    _asyncio.set_event_loop(Loop)
    return Loop


_tasks: set[Any] = set()  # CPython would collect a task that nothing refers to
Loop = new_event_loop()  # in MicroPython, the class is the loop


def get_event_loop(*queue_lengths: int) -> _Loop:
    return Loop


def create_task(coro: Any) -> Any:
    return Loop.create_task(coro)


def run(coro: Any) -> Any:
    return Loop.run_until_complete(coro)


def sleep_ms(ms: int) -> Any:
    return _asyncio.sleep(ms / 1000)


def wait_for_ms(awaitable: Any, ms: int) -> Any:
    return _asyncio.wait_for(awaitable, ms / 1000)


class ThreadSafeFlag(_asyncio.Event):
    """Threads take turns on the virtual board, so an Event is safe."""

    async def wait(self) -> Any:
        await super().wait()
        self.clear()
