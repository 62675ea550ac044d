"""The `micropython` module, on CPython."""

from typing import TypeVar

from backlit_tools.compat.viper import viper

__all__ = ["const", "native", "viper"]

_T = TypeVar("_T")


def const(value: _T) -> _T:
    return value


def native(function: _T) -> _T:
    return function
