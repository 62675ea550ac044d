"""Starts, polls and closes every source that the board file asks for."""

from backlit._bind import bind
from backlit_controller import modules
from backlit_controller.sources.arbiter import Arbiter
from backlit_controller.sources.console import ConsoleSource

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit_controller.protocols import Section, Source
    from backlit_controller.status import Status


class Inputs:
    def __init__(
        self, config: "Section", panel: "Panel", status: "Status",
        answer: "Callable[[Section], Section]",
    ) -> None:  # fmt: skip
        self._arbiter = Arbiter(panel, status, answer)
        self.sources: list[Source] = []
        try:
            self._start(config, status)
        except BaseException:
            self.close()  # or a source's DMA would go on writing into the heap
            raise

    def _start(self, config: "Section", status: "Status") -> None:
        arbiter = self._arbiter
        for name in modules.named_by(config["inputs"], "sources"):
            source = modules.load(name).start(config, arbiter)
            if source:
                self.sources.append(source)
        takes_frames = config["inputs"].get("serial") is True or bool(status.usb_problem)
        # Last, so that a failure above leaves Ctrl-C working.
        self.sources.append(ConsoleSource(arbiter, takes_frames))
        for source in self.sources:
            bind(source, "poll")

    def poll(self) -> bool:
        """Take in what is waiting. True when the panel's buffer holds a new frame.

        Raises KeyboardInterrupt when the user wants the REPL.
        """
        self._arbiter.fresh = False
        for source in self.sources:
            source.poll()
        return self._arbiter.fresh

    def close(self) -> None:
        while self.sources:
            self.sources.pop().close()
