"""Asks a board what it is, and refuses one that cannot run the firmware."""

import re
from dataclasses import dataclass

from backlit_tools import boards
from backlit_tools.errors import Failure
from backlit_tools.link.connection import Repl

OLDEST = (1, 24)
_MPY_FORMAT = (6, 3)  # what the mpy-cross that we depend on writes
NEWEST = (1, 29)  # the last MicroPython that is known to take that format
DOWNLOAD = "https://micropython.org/download"
# By their numbers in sys.implementation._mpy. Every later ARM runs armv6m's code.
_ARCHS = dict.fromkeys(range(4, 9), "armv6m") | {10: "xtensawin", 11: "rv32imc"}
# The start of a build's name for its chip: RP2350-RISCV, ESP32S3, ESP32-S2FN4R2, ESP32-PICO-D4.
_FAMILY = re.compile(r"RP\d+|ESP32(-?[CEHPS]\d+)?")


@dataclass(frozen=True)
class Target:
    implementation: str
    version: tuple[int, ...]
    machine: str  # "BOARD with CHIP"
    mpy: int

    def __str__(self) -> str:
        return f"{self.machine}, MicroPython {'.'.join(map(str, self.version))}"

    @property
    def chip(self) -> str:
        return self.machine.rpartition(" with ")[2]

    @property
    def mcu(self) -> str | None:
        """A board file's name for the chip, if it has one."""
        family = _FAMILY.match(self.chip)
        name = family and family[0].replace("-", "").lower()
        return name if name in boards.mcus() else None

    @property
    def is_pico_w(self) -> bool:
        return bool(re.search(r"Pico (2 )?W ", self.machine))

    def arch_for(self, mcu: str | None) -> str:
        """mpy-cross's name for this board's architecture, if it suits a board file for `mcu`."""
        if self.implementation != "micropython" or self.version < OLDEST:
            raise Failure(
                f"the board runs {self.implementation} {'.'.join(map(str, self.version))}; "
                f"install MicroPython {OLDEST[0]}.{OLDEST[1]} or later from {DOWNLOAD}"
            )
        chip, found = self.chip, self.mcu
        if found != mcu:
            advice = f'use a board file with "mcu": "{found}"' if found else "use one of those"
            known = "" if found else f" (the controller runs on {', '.join(boards.mcus())})"
            raise Failure(
                f"the board file is for {mcu}, but the board has an {chip}{known}; "
                f"{advice}, or choose another board with --port"
            )
        arch = _ARCHS.get(self.mpy >> 10 & 0xF)
        if not arch:
            raise Failure(
                f"this MicroPython build cannot load viper code, the native code that backlit "
                f"needs for every frame; install a stock build for the {chip} from {DOWNLOAD}"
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
