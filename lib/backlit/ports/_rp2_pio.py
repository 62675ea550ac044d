"""Finds a PIO state machine, since the Pico W's radio and the user's own code take some."""

import rp2

if False:  # for the type checker
    from typing import Any


def claim(user: str, program: "list[Any]", hz: int, **pins: object) -> "tuple[Any, int]":
    """A state machine with the program loaded, and its number. It counts as free until started.

    Merely to name a machine keeps it from the radio until a soft reset, so the room comes first.
    """
    for block in (1, 0):  # other code mostly starts from 0
        pio: Any = rp2.PIO(block)
        try:
            pio.add_program(program)
        except OSError:
            continue
        for number in range(4 * block + 3, 4 * block - 1, -1):
            try:
                sm: Any = rp2.StateMachine(number)
                if not sm.active():
                    sm.init(program, hz, **pins)
                    return sm, number
            except ValueError:  # the radio has it
                pass
        pio.remove_program(program)
    raise OSError("%s needs a free PIO state machine and %d slots" % (user, len(program[0])))
