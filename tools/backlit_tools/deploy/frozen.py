"""What of backlit is built into a MicroPython, which imports that in place of any copy in /lib."""

from dataclasses import dataclass

from backlit_tools import paths
from backlit_tools.errors import Failure


@dataclass(frozen=True)
class Frozen:
    packages: frozenset[str] = frozenset()
    version: str | None = None  # the library's, if it has one

    def __str__(self) -> str:
        what = "library and controller" if "backlit_controller" in self.packages else "library"
        return f"the {what} of backlit {self.version}"

    def check(self) -> None:
        """Refuses a build that this backlit's files might not suit."""
        if self.packages and self.version != paths.version():
            theirs = f"backlit {self.version}" if self.version else "an unknown version of backlit"
            other = f"use {theirs} on this PC, " if self.version else ""
            raise Failure(
                f"{theirs} is frozen into this MicroPython build, and this is backlit "
                f"{paths.version()}. Files cannot replace frozen modules: build it again with "
                f"this version's manifest.py, {other}or change to a stock MicroPython"
            )

    def holds(self, path: str) -> bool:
        """Whether it has the module that a deploy would put there."""
        folders = tuple(f"lib/{package}/" for package in self.packages)
        return path.startswith(folders) and path.endswith(".mpy")
