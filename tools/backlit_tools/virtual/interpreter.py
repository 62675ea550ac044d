"""Finds the interpreter for the virtual board: a MicroPython with viper, or else this CPython."""

import functools
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

_PROBE = """
import framebuf, sys
@micropython.viper
def one() -> int:
    return 1
assert one() == 1 and sys.implementation.version >= (1, 24)
print(*sys.implementation.version[:3], sep=".")
"""


@dataclass(frozen=True)
class Interpreter:
    path: str
    name: str
    version: str

    def __str__(self) -> str:
        if self.name == "micropython":
            return f"MicroPython {self.version}, with viper"
        return f"CPython {self.version}, standing in for MicroPython and viper"


CPYTHON = Interpreter(sys.executable, "cpython", sys.version.split()[0])


@functools.cache
def find() -> Interpreter:
    for folders in (os.environ.get("PATH"), str(Path(sys.executable).parent)):
        if not (path := shutil.which("micropython", path=folders)):
            continue
        try:
            probe = subprocess.run(
                [path, "-c", "import micropython" + _PROBE],
                capture_output=True, text=True, timeout=20, stdin=subprocess.DEVNULL,
            )  # fmt: skip
        except (OSError, subprocess.TimeoutExpired):
            continue
        if probe.returncode == 0 and probe.stdout[:1].isdigit():
            return Interpreter(os.path.abspath(path), "micropython", probe.stdout.strip())
    return CPYTHON
