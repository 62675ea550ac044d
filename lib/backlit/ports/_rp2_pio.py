"""Finds a PIO state machine, since the Pico W's radio and the user's own code take some."""

import rp2

if False:  # for the type checker
    from typing import Any


def claim(user: str, program: "list[Any]", hz: int, **pins: object) -> "tuple[Any, int]":
    """A state machine with the program loaded, and its number. It counts as free until started."""
    for number in range(7, -1, -1):  # other code mostly starts from 0
        try:
            sm: Any = rp2.StateMachine(number)
            if not sm.active():
                sm.init(program, hz, **pins)
                return sm, number
        except (ValueError, OSError):  # the radio has it, or its block has no room
            pass
    raise OSError("%s needs a free PIO state machine and %d slots" % (user, len(program[0])))
