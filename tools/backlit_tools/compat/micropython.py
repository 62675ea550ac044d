"""The `micropython` module, on CPython."""

from collections.abc import Callable
from typing import TypeVar

from backlit_tools.compat.viper import viper

__all__ = ["const", "native", "schedule", "viper"]

_T = TypeVar("_T")


def const(value: _T) -> _T:
    return value


def native(function: _T) -> _T:
    return function


def schedule(function: Callable[[_T], object], argument: _T) -> None:
    function(argument)
