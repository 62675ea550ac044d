from typing import Any, Protocol

class Asker(Protocol):
    """A UDP socket, for one question and its answer."""

    def ask(self, packet: bytes, peer: Any) -> None: ...
    def take(self) -> bytes | None:
        """The next datagram from that peer, if one has come."""
    def release(self) -> None: ...
