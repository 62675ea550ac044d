"""How the controller's parts meet. Only the type checker reads this."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from backlit.chips.contract import Driver
from backlit.panel import Panel
from backlit.protocols import Sync, Ticks
from backlit.streams.frame import Frame
from backlit.streams.sink import NetworkSink
from backlit_controller.status import Status

Section: TypeAlias = dict[str, Any]  # an object from JSON, whose form the schema vouches for

class Mcu(Protocol):
    name: str
    port: str
    adc_mv: tuple[int, int]

class Checks(Protocol):
    """What checks a board file. `where` is the key's place in it."""

    @property
    def mcu(self) -> Mcu: ...
    def section(self, where: str, value: object, needed: str, optional: str = ...) -> Section: ...
    def pin(self, where: str, pin: object, use: str, *, to: str = ...) -> None: ...
    def bus(
        self, where: str, kind: str, bus: object, pins: Section, to: Mapping[str, str]
    ) -> None: ...

class Arbiter(NetworkSink, Protocol):
    """Where a source brings its frames."""

    status: Status
    width: int  # the panel's
    def new_frame(self) -> Frame: ...
    @property
    def command(self) -> Callable[[Section], Section]: ...

class Source(Protocol):
    def poll(self) -> None:
        """Take in what is waiting, in 20 ms at most."""

    def close(self) -> None: ...

class SourceModule(Protocol):
    def check(self, inputs: Section, checks: Checks) -> None:
        """Check this source's keys and fill in their defaults. It also runs on a PC."""

    def start(self, config: Section, arbiter: Arbiter) -> Source | None: ...

class Dimmer(Protocol):
    """What a control acts on."""

    def brightness(self) -> float: ...
    def brightness_is_set(self) -> bool: ...
    def change(self, settings: Section) -> None: ...

class Line(Protocol):
    """A control that multiplies the light."""

    share: int
    def report(self, status: Section) -> None: ...

class User(Protocol):
    def deinit(self) -> None: ...

class SharedLight(Dimmer, Protocol):
    """What a Line acts on."""

    state: str
    lines: list[Line]
    share: int
    stays_lit: bool
    changed: bool
    def apply(self) -> None: ...
    def wake(self) -> None: ...
    def let_go(self) -> None: ...

class Started(Protocol):
    """A board's running parts."""

    panel: Panel
    users: list[User]
    @property
    def vsync(self) -> Sync | None: ...

class Watched(Protocol):
    chip: Driver
    def relight(self) -> None: ...

class Watching(Protocol):
    @property
    def watches(self) -> Sequence[Watched]: ...
    def is_waking(self) -> bool: ...

class Host(Protocol):
    """The frame loop, as a control sees it."""

    @property
    def board(self) -> Started: ...
    @property
    def light(self) -> SharedLight: ...
    @property
    def supervisor(self) -> Watching: ...
    @property
    def status(self) -> Status: ...
    def answer(self, request: Section) -> Section: ...

class Control(Protocol):
    def poll(self, now_ms: Ticks) -> None:
        """Called every 20 ms, between two frames."""

class ControlModule(Protocol):
    def check(self, controller: Section, checks: Checks) -> None: ...
    def start(self, controller: Section, host: Host) -> Control: ...

class Scenes(Protocol):
    """What plays the scenes, as `backlit set` and `backlit status` see it."""

    def change(self, settings: Section) -> None: ...
    def report(self, status: Section) -> None: ...

class TimeOfDay(Protocol):
    local_minute: int | None  # since 1970; None until the time is set
    second: int

class Scene(Protocol):
    """One that repeats also has `duration_ms`, and one that holds a file has `close()`."""

    def draw(self, now_ms: Ticks, /) -> None:
        """Write every pixel."""

class SceneModule(Protocol):
    def start(self, entry: Section, panel: Panel, time_of_day: TimeOfDay | None) -> Scene: ...
