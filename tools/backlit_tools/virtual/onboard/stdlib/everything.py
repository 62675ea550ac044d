"""Puts in place all that a user's program may expect of a board."""

import _thread
import builtins
import os
import sys
import time

import micropython

from .. import clock, failure, link, machine, network
from . import busy, hardware, unawaited, unmodelled
from . import micropython as board_micropython
from . import os as board_os
from . import select as board_select
from . import sys as board_sys
from . import thread as board_thread
from . import time as board_time
from .unmodelled import complete, mark

if False:  # for the type checker
    from typing import Any

_AFTERMATH_MS = 2000


def _stand_ins() -> "dict[str, Any]":
    mark(board_os, "os.", "VfsFat VfsLfs2 dupterm dupterm_notify mount umount")
    modules = {
        "time": complete(board_time, time),
        "os": complete(board_os, os),
        "sys": complete(board_sys, sys),
        "select": board_select,
        "machine": machine,
    }
    for name in list(modules):
        modules["u" + name] = modules[name]
    modules["network"] = network
    modules["micropython"] = complete(board_micropython, micropython)
    modules["_thread"] = complete(board_thread, _thread)
    return modules


def install() -> None:
    link.current = busy.RememberingLink(link.current)
    hardware.install()
    failure.explain = unmodelled.explain
    builtins._loop_pass = busy.Loops()
    mark(builtins, "", "input", False)
    sys.path.append(os.getcwd() + "/lib")
    if sys.implementation.name == "micropython":
        from . import tasks

        sys.modules.update(_stand_ins())
        builtins.open = board_os._open_on_board
        tasks.install()
    else:
        from . import cpython

        cpython.install(_stand_ins(), board_os._open_on_board)


def _at_rest() -> bool:
    return not (clock.take_turns or any([isinstance(a, machine.Timer) for a in clock.alarms]))


def finish() -> None:
    """After the script's last line, its timers and threads may yet draw, or fail."""
    unawaited.judge_now()
    if not clock.wait_until(_at_rest, _AFTERMATH_MS):
        failure.warn("the script has ended, but a timer or thread runs on; --seconds waits for it")
