"""Asks a board what it is, and refuses one that cannot run the firmware."""

import re
from dataclasses import dataclass

from backlit_tools.errors import Failure
from backlit_tools.link.connection import Repl

_OLDEST = (1, 24)
_MPY_FORMAT = (6, 3)  # what the mpy-cross that we depend on writes
_DOWNLOAD = "https://micropython.org/download"
# By their numbers in sys.implementation._mpy.
_ARCHS = {4: "armv6m", 10: "xtensawin"}
# By the name that a build gives its chip, such as ESP32S3, ESP32-S3-FN8 or ESP32-PICO-D4.
_MCUS = {"rp2040": r"RP2040", "esp32s3": r"ESP32-?S3", "esp32": r"ESP32(?!-?[A-Z]\d+\b|-?[SC]\d)"}


@dataclass(frozen=True)
class Target:
    implementation: str
    version: tuple[int, ...]
    machine: str  # "BOARD with CHIP"
    mpy: int

    def __str__(self) -> str:
        return f"{self.machine}, MicroPython {'.'.join(map(str, self.version))}"

    def arch_for(self, mcu: str) -> str:
        """mpy-cross's name for this board's architecture, if it suits a board file for `mcu`."""
        if self.implementation != "micropython" or self.version < _OLDEST:
            raise Failure(
                f"the board runs {self.implementation} {'.'.join(map(str, self.version))}; "
                f"install MicroPython {_OLDEST[0]}.{_OLDEST[1]} or later from {_DOWNLOAD}"
            )
        chip = self.machine.rpartition(" with ")[2]
        found = next((name for name, pattern in _MCUS.items() if re.match(pattern, chip)), None)
        if found != mcu:
            advice = f'use a board file with "mcu": "{found}"' if found else "use one of those"
            known = "" if found else f" (the controller runs on {', '.join(_MCUS)})"
            raise Failure(
                f"the board file is for {mcu}, but the board has an {chip}{known}; "
                f"{advice}, or choose another board with --port"
            )
        arch = _ARCHS.get(self.mpy >> 10 & 0xF)
        if not arch:
            raise Failure(
                f"this MicroPython build cannot load viper code; install one from {_DOWNLOAD}"
            )
        wanted = self.mpy & 0xFF, self.mpy >> 8 & 3
        if wanted != _MPY_FORMAT:
            raise Failure(
                f"the board wants .mpy format {wanted[0]}.{wanted[1]}, and this backlit writes "
                f"{_MPY_FORMAT[0]}.{_MPY_FORMAT[1]}; update backlit, or install MicroPython 1.28"
            )
        return arch


def identify(repl: Repl) -> Target:
    repl.run("from sys import implementation as i")
    return Target(
        *repl.value("i.name, i.version[:3], getattr(i, '_machine', ''), getattr(i, '_mpy', 0)")
    )
