"""`_asyncio`, under MicroPython's own asyncio. The built-in one reads the PC's clock.

asyncio keeps a task's `state` as True, a queue of waiters or a callback while it runs. After that
it is False if the task has been awaited, and None if not. `data` is what the task waits on, what
is to be thrown into it, or how it ended.
"""

import sys

from .. import clock
from . import unawaited

if False:  # for the type checker
    from typing import Any


class TaskQueue:
    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def peek(self) -> "Task | None":
        return self._tasks[0] if self._tasks else None

    def pop(self) -> "Task":
        return self._tasks.pop(0)

    def remove(self, task: "Task") -> None:
        if task in self._tasks:
            self._tasks.remove(task)

    def push(self, task: "Task", due_ms: "int | None" = None) -> None:
        if task.state is None:  # only a task that has failed is queued after its end
            unawaited.Unawaited(lambda: task.data if task.state is None else None)
        if due_ms is None:
            due_ms = clock.now_ns() // 1_000_000 % clock.TICKS_PERIOD
        task.data, task.ph_key = None, due_ms
        place = len(self._tasks)
        while place and clock.ticks_diff(self._tasks[place - 1].ph_key, due_ms) > 0:
            place -= 1
        self._tasks.insert(place, task)


class Task:
    def __init__(self, coro: "Any", core: dict) -> None:
        self.coro, self._core = coro, core
        self.state: Any = True
        self.data: Any = None
        self.ph_key = 0

    def done(self) -> bool:
        return self.state is None or self.state is False

    def __iter__(self) -> "Task":
        if self.state is True:
            self.state = TaskQueue()
        elif self.done():
            self.state = False
        elif not isinstance(self.state, TaskQueue):
            raise RuntimeError("can't wait")
        return self

    def __next__(self) -> None:
        if self.done():
            raise self.data
        waiter = self._core["cur_task"]
        self.state.push(waiter)
        waiter.data = self

    def cancel(self) -> bool:
        if self.done():
            return False
        if self is self._core["cur_task"]:
            raise RuntimeError("can't cancel self")
        if isinstance(self.data, Task):
            return self.data.cancel()
        ready = self._core["_task_queue"]
        waits_on = self.data if hasattr(self.data, "remove") else ready
        if waits_on is not ready or clock.ticks_diff(self.ph_key, clock.ticks_ms()) > 0:
            waits_on.remove(self)
            ready.push(self)
        self.data = self._core["CancelledError"]
        return True


def install() -> None:
    sys.modules["_asyncio"] = sys.modules[__name__]
    try:
        import asyncio
    except ImportError:  # a build without it
        return
    loop, real_gather = asyncio.Loop, asyncio.gather

    def on_exception(context: dict) -> None:
        if handler := loop.get_exception_handler():
            unawaited.pass_to_handler(handler, loop, context)
            if "future" in context:
                context["future"].state = False

    def gather(*awaitables: "Any", **options: "Any") -> "Any":
        for each in awaitables:
            if isinstance(each, Task) and each.done():
                each.state = False  # gather collects the exception without noting it
        return real_gather(*awaitables, **options)

    loop.call_exception_handler, asyncio.gather = on_exception, gather
