"""What the PC does is written as generators, which yield to let a tick of the board's time pass."""

from collections.abc import Callable, Generator
from typing import Any

Steps = Generator[None, None, Any]


class Task:
    """`network` is the emulator's Network, or a Loopback."""

    def __init__(self, network: Any, steps: Steps) -> None:
        self.is_done = False
        self.result: Any = None
        self._programs, self._steps = network.programs, steps
        self._programs.append(self._step)

    def end(self) -> Steps:
        """Its result."""
        while not self.is_done:
            yield
        return self.result

    def cancel(self) -> None:
        if not self.is_done:
            self.is_done = True
            self._programs.remove(self._step)
            self._steps.close()

    def _step(self) -> None:
        try:
            if not self.is_done:
                next(self._steps)
        except StopIteration as end:
            self.result = end.value
            self.cancel()


def until(network: Any, holds: Callable[[], object], seconds: float) -> Steps:
    """Whether it came to hold in that time."""
    end_ns = network.now_ns + 1e9 * seconds
    while not holds() and network.now_ns < end_ns:
        yield
    return bool(holds())


def pause(network: Any, seconds: float) -> Steps:
    yield from until(network, lambda: False, seconds)


def together(network: Any, *each: Steps) -> Steps:
    """Their results, once all have ended."""
    tasks = [Task(network, steps) for steps in each]
    try:
        for task in tasks:
            yield from task.end()
    finally:
        for task in tasks:
            task.cancel()
    return [task.result for task in tasks]
