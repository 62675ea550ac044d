"""Puts the mocked hardware modules of one microcontroller in place."""

import sys

from . import link, machine


def install(mcu: str) -> None:
    link.mcu = mcu
    sys.modules["machine"] = machine
