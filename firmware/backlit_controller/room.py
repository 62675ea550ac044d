"""Starts what the controller can do without, never at the cost of the heap that the rest needs."""

import gc
import sys

from micropython import const

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

    from backlit_controller.status import Status

WORKING_BYTES = 8192  # for an answer, a datagram or a save
COMMANDS_BYTES = 8192  # for the code that the first command loads
_PIECE_BYTES = const(2048)  # a datagram needs nearly this much in one piece
_held: "list[bytearray]" = []


def with_room(start: "Callable[..., Any]", *arguments: object) -> "Any":
    """Call `start` with a reserve set aside. That is free afterwards, even after a MemoryError."""
    if _held:
        return start(*arguments)
    reserve = WORKING_BYTES + COMMANDS_BYTES * ("backlit_controller.commands" not in sys.modules)
    try:
        for _ in range(reserve // _PIECE_BYTES):
            _held.append(bytearray(_PIECE_BYTES))
        return start(*arguments)
    finally:
        _held.clear()


def if_it_fits(
    status: "Status", keys: "list[str]", start: "Callable[..., Any]", *arguments: object
) -> "Any":
    """What `start` returns; or else None, with the board file's `keys` noted as left out."""
    try:
        return with_room(start, *arguments)
    except MemoryError:
        pass
    gc.collect()  # which closes any socket that it had opened
    status.left_out += keys
    return None
