"""Starts, polls and closes every source that the board file asks for."""

from micropython import const

from backlit.bind import bind
from backlit_controller.arbiter import Arbiter
from backlit_controller.features.console import ConsoleSource

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit.streams.frame import Frame
    from backlit_controller.protocols import Section, Source
    from backlit_controller.status import Status

_CONSOLE_BYTES = const(4096)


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
        arbiter, inputs = self._arbiter, config["inputs"]
        frame = self._frame() if inputs.get("serial") is True else None  # before any other input's
        if inputs not in ({"serial": True}, {"serial": False}):
            from backlit_controller import optional

            optional.start(config, arbiter, self.sources)
        if status.usb_problem and inputs.get("serial") is not True:
            frame = self._frame()
        # Last, so that a failure above leaves Ctrl-C working.
        self.sources.append(ConsoleSource(arbiter, frame))
        for source in self.sources:
            bind(source, "poll")

    def _frame(self) -> "Frame | None":
        """The console's. Without one, it still takes commands."""
        try:
            frame = self._arbiter.new_frame()
            bytearray(_CONSOLE_BYTES)  # which have to fit too
            return frame
        except MemoryError:
            self._arbiter.status.left_out.append("inputs.serial")
            return None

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
