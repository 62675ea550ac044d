"""The contract between the controller and its features. Only the type checker reads this."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

from backlit.panel import Panel
from backlit.protocols import Ticks
from backlit_controller.boardfile.board import Board as Board
from backlit_controller.boardfile.checks import Checks as Checks
from backlit_controller.host import Host as Host

Section: TypeAlias = dict[str, Any]  # an object from JSON, whose form the schema vouches for
SizeOf: TypeAlias = Callable[[object], int]  # the bytes that an object would take on a board

class Feature(Protocol):
    """A module in `features/`. All but `start` also run on a PC, which has no `machine`."""

    def check(self, config: Section, checks: Checks) -> None:
        """Check its keys, claim its pins and fill in its defaults."""

    def start(self, host: Host) -> Sequence[Part]:
        """One that starts on demand has had no `check`."""

    # Only for one that owns "saved" or "setting" keys. It may also have DIMMING, those of them
    # whose default is brighter than their other values: if one is lost, the panel is off.
    SETTINGS: Section  # each key's default

    def check_setting(self, key: str, value: object, where: str) -> None:
        """Raise ValueError for a value that no board takes, from a file or a command."""

class Declaring(Protocol):
    """What a feature may add, for `backlit deploy` and the estimate of the heap."""

    def imports(self, config: Section) -> list[str]:
        """The modules that it goes on to import, beyond those at the top of its file."""

    def heap_bytes(self, config: Section, panel: Panel, size_of: SizeOf) -> int:
        """What its buffers take."""

# An object that a feature leaves running. It has whichever of `Hooks` it needs.
Part: TypeAlias = Any

class Source(Protocol):
    def poll(self) -> None:
        """Bring what is waiting to `host.frames`, in 20 ms at most. Called at every step."""

class Hooks(Source, Protocol):
    is_eager: bool  # with it, `tend` is also called in the time that scenes have to spare

    def tend(self, now_ms: Ticks) -> bool | None:
        """A chore, called every 20 ms between two frames. With True it gets the next turn too."""

    def check(self, changes: Section) -> None:
        """Raise ValueError for what it cannot take now. `changes` has "set"'s keys and commands."""

    def change(self, changes: Section) -> None:
        """Take its keys, once every part has checked them and the settings have been updated."""

    def report(self, status: Section) -> None: ...
    def close(self) -> None:
        """Called once the LEDs are dark. A source's comes last of all."""

class Line(Protocol):
    """A control that multiplies the light."""

    share: int

class Asker(Protocol):
    """A UDP socket, for one question and its answer."""

    def ask(self, packet: bytes, peer: Any, is_group: bool) -> None:
        """A group's answer comes from one of its members, and starts as the question does."""

    def take(self) -> bytes | None:
        """The next datagram from that peer, if one has come."""

    def release(self) -> None: ...

class Timekeeper(Protocol):
    ntp_problem: str | None
    def set(self, unix_ms: int, by: str) -> None: ...

class Scene(Protocol):
    """One that repeats also has `duration_ms`, and one that holds a file has `close()`."""

    def draw(self, now_ms: Ticks, /) -> None:
        """Write every pixel."""
