"""Gives the stand-ins to the board's code on CPython, whose own library needs the real modules."""

import builtins
import gc
import os
import sys
import types
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any

from .. import failure
from .unmodelled import complete, mark

_U_NAMES = "array binascii collections errno hashlib heapq io json platform random re socket struct"
_BOARD_PACKAGES = ("__main__", "backlit", "backlit_controller", "backlit_doctor")
_HEAP_BYTES = 4096 * 1024


class _Stdout:
    """A board's takes bytes as well as text."""

    def write(self, data: Any) -> int:
        return (sys.stdout if isinstance(data, str) else sys.stdout.buffer).write(data)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stdout, name)


def _without_heap(result: Any) -> Any:
    def call(*arguments: Any) -> Any:
        failure.warn("the heap is not modelled on CPython: its figures are made up")
        return result

    return call


def _fill_gaps(modules: dict[str, Any]) -> None:
    micropython = modules["micropython"]
    micropython.heap_lock = micropython.heap_unlock = micropython.stack_use = _without_heap(0)
    micropython.mem_info = micropython.qstr_info = _without_heap(None)
    micropython.opt_level = lambda level=None: 0 if level is None else None
    mark(micropython, "micropython.", "RingIO asm_thumb")
    modules["gc"] = board_gc = complete(types.ModuleType("gc"), gc)
    board_gc.mem_free, board_gc.mem_alloc = _without_heap(_HEAP_BYTES), _without_heap(0)
    board_gc.threshold = lambda amount=None: -1 if amount is None else None
    board_sys = modules["sys"]
    board_sys.version, board_sys.stdout = "3.4.0; MicroPython v1.29.0", _Stdout()
    board_sys.implementation = types.SimpleNamespace(
        name="micropython", version=(1, 29, 0, ""), _machine="CPython", _mpy=6
    )
    # MicroPython's compiler knows these two without an import.
    builtins.const, builtins.micropython = micropython.const, micropython


def _load_asyncio() -> Any:
    path = sys.path[:]
    sys.path.remove("")  # a program's own queue.py or logging.py is not for CPython's asyncio
    try:
        import asyncio

        from . import cpython_asyncio
    finally:
        sys.path[:] = path
    mark(cpython_asyncio, "asyncio.", "StreamReader StreamWriter")
    return complete(cpython_asyncio, asyncio)


def _hidden_by_cpython(name: str, flash: str) -> Any:
    """The spec of a program's own module, if CPython has already loaded one of that name."""
    if name not in sys.stdlib_module_names or name not in sys.modules:
        return None
    if str(getattr(sys.modules[name], "__file__", "")).startswith(flash):
        return None
    spec = PathFinder.find_spec(name, [flash, flash + "lib"])
    return spec if spec and spec.loader else None


def install(modules: dict[str, Any], board_open: Any) -> None:
    _fill_gaps(modules)
    real_import, real_open = builtins.__import__, builtins.open
    flash = os.getcwd() + os.sep

    def on_board(scope: dict[str, Any]) -> bool:
        package = str(scope.get("__name__")).partition(".")[0]
        return package in _BOARD_PACKAGES or str(scope.get("__file__")).startswith(flash)

    def board_import(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if not level and on_board(globals or sys._getframe(1).f_globals):
            if name in ("asyncio", "uasyncio") and name not in modules:  # slow to import
                modules["asyncio"] = modules["uasyncio"] = _load_asyncio()
            elif name not in modules and (spec := _hidden_by_cpython(name, flash)):
                modules[name] = module_from_spec(spec)
                spec.loader.exec_module(modules[name])
            if name in modules:
                return modules[name]
            if name[:1] == "u" and name[1:] in _U_NAMES.split():
                name = name[1:]
        return real_import(name, globals, locals, fromlist, level)

    def either_open(*arguments: Any, **options: Any) -> Any:
        chosen = board_open if on_board(sys._getframe(1).f_globals) else real_open
        return chosen(*arguments, **options)

    builtins.__import__, builtins.open = board_import, either_open
