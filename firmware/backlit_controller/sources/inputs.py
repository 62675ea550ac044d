"""Starts, polls and closes every source that the board file asks for."""

from backlit._bind import bind
from backlit.streams.frame import Frame
from backlit_controller.sources.arbiter import Arbiter
from backlit_controller.sources.console import ConsoleSource

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.panel import Panel
    from backlit_controller.protocols import Section, Source
    from backlit_controller.status import Status


def first_frame(config: "Section") -> "Frame | None":
    """The console's. After a long chain has started, the free heap would be in pieces too small."""
    panel = config["panel"]
    try:
        if config["inputs"]["serial"] is True:
            return Frame(panel["width"] * panel["height"], 3 if panel["color"] else 1)
    except MemoryError:
        pass
    return None


class Inputs:
    def __init__(
        self, config: "Section", panel: "Panel", status: "Status",
        answer: "Callable[[Section], Section]", frame: "Frame | None" = None,
    ) -> None:  # fmt: skip
        self._arbiter = Arbiter(panel, status, answer)
        self.sources: list[Source] = []
        try:
            self._start(config, status, frame)
        except BaseException:
            self.close()  # or a source's DMA would go on writing into the heap
            raise

    def _start(self, config: "Section", status: "Status", frame: "Frame | None") -> None:
        arbiter, inputs = self._arbiter, config["inputs"]
        if frame is None and inputs.get("serial") is True:
            frame = self._frame()  # before any other input's
        if inputs not in ({"serial": True}, {"serial": False}):
            from backlit_controller.sources import optional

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
            return self._arbiter.new_frame()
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
