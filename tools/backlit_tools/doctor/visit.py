"""Reaches a board, real or virtual, for the doctor's code to run on, and leaves it again."""

import contextlib
import importlib
from collections.abc import Callable, Iterator
from typing import Protocol

from backlit_tools.boards import Config
from backlit_tools.deploy import target
from backlit_tools.doctor import remote
from backlit_tools.doctor.report import Event, Report
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection
from backlit_tools.terminal import printable
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import machine

Say = Callable[[str], None]

_OUTSIDE_PULSE_NS = 50_000


class Visit(Protocol):
    config: Config
    id: str  # the microcontroller's own
    may_restart: bool  # afterwards, which lets a deployed controller light the panel

    def call(self, function: str, *arguments: object, take: Callable[[Event], None]) -> None:
        """Run a function of backlit_doctor, such as "run.run". `take` gets its events."""


@contextlib.contextmanager
def real(port: str, config: Config | None, say: Say, needs: str = "") -> Iterator[Visit]:
    """Without `config`, the deployed board file is used. `needs` is one more module to load."""
    with connection.raw_repl(port) as repl:
        try:
            board = target.identify(repl)
            config = config or remote.deployed_config(repl)
            arch = board.arch_for(config["mcu"])
        except Failure:
            repl.restart()
            raise
        say(f"{printable(config['name'])}, on {port}: {board}")
        visit = remote.Remote(repl, config)
        try:
            visit.load(arch, needs)
            yield visit
        except BrokenPipeError:
            repl.soft_reset()
            raise
        except KeyboardInterrupt:
            # No restart: whoever stops a test does not want the controller to light the panel.
            repl.soft_reset()
            raise Failure("interrupted. The board stays stopped until it is reset") from None
        except (connection.BoardError, BadInput):
            visit.leave()
            raise
        visit.leave()


class Virtual:
    """The twins are those of `really`, if that is given, and so may differ from `config`."""

    may_restart = True

    def __init__(self, config: Config, really: Config | Circuit | None = None) -> None:
        self.config = config
        self.circuit = really if isinstance(really, Circuit) else wiring.wire(really or config)
        host.attach(self.circuit, config["mcu"])
        self.id = machine.unique_id().hex()
        if self.circuit.video:
            self.circuit.video.show_ramp()
        elif "follow" in (vsync := config.get("vsync", {})):  # a sound board has its source on
            self.circuit.wave(vsync["follow"], 1e9 / vsync.get("hz", 60), _OUTSIDE_PULSE_NS)

    def call(self, function: str, *arguments: object, take: Callable[[Event], None]) -> None:
        module, name = function.split(".")
        getattr(importlib.import_module(f"backlit_doctor.{module}"), name)(*arguments, take)


def examine(visit: Visit, report: Report) -> None:
    visit.call("run.run", remote.essentials(visit.config), report.fitted(), take=report.take)
