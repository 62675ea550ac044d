"""Finds the modules that a board file's keys call for. The rest need not be on the board."""

import sys

if False:  # for the type checker
    from types import ModuleType

    from backlit_controller.protocols import Section


def load(name: str) -> "ModuleType":
    __import__(name)
    return sys.modules[name]


def named_by(section: "Section", table: "dict[str, str]") -> "list[str]":
    return sorted({"backlit_controller.features." + table[key] for key in section if key in table})
