"""Finds the modules that a board file's keys call for. The rest need not be on the board."""

import sys

if False:  # for the type checker
    from types import ModuleType


def load(name: str) -> "ModuleType":
    __import__(name)
    return sys.modules[name]
