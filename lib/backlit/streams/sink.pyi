"""Where the parsers bring what they find. Only the type checker reads this."""

from typing import Protocol

from backlit.streams import Frame
from backlit.streams.levels import SentLevels

class Sink(Protocol):
    """`name` is the protocol's. docs/reference/streams.md lists each `cause`."""

    def finish(self, name: str, frame: Frame) -> None:
        """The frame is whole."""

    def note(self, name: str, cause: str, value: int | None = None) -> None:
        """Something arrived that is not shown, or that does not fit the panel."""

    def reject(self, name: str, cause: str, value: int | None = None) -> None:
        """The same, for what breaks its protocol's rules."""

class SerialSink(Sink, Protocol):
    def command(self, text: bytes) -> None: ...

class NetworkSink(Sink, Protocol):
    """The network parsers share one frame, and only the sender that has the panel writes to it."""

    def claim(self, name: str, sender: object, priority: int) -> int:
        """REFUSED, KEPT or TAKEN. Only data that lands on the panel may claim it."""

    def new_levels(self, bits: int, little: bool, full: int) -> SentLevels:
        """Room for linear levels."""

    def finish_levels(self, name: str, levels: SentLevels) -> None:
        """As `finish`. The panel goes on reading them, so load only whole frames into them."""

    def holds(self, sender: object) -> bool: ...
    def release(self, sender: object) -> None: ...
    def outranked(self) -> None:
        """A good frame came from a sender whose claim was refused."""
