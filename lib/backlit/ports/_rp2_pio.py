"""Finds PIO state machines, since the Pico W's radio and the user's own code take some."""

import rp2

if False:  # for the type checker
    from typing import Any


def claim(user: str, program: "list[Any]", hz: int, **pins: object) -> "tuple[Any, int]":
    """A state machine with the program loaded, and its number. It counts as free until started."""
    sm, number = claim_together(user, [program])[0]
    sm.init(program, hz, **pins)
    return sm, number


def claim_together(user: str, programs: "list[list[Any]]") -> "list[tuple[Any, int]]":
    """Load the programs into one block, and give a free machine and its number for each.

    Merely to name a machine keeps it from the radio until a soft reset, so the room comes first.
    """
    for block in (1, 0):  # other code mostly starts from 0
        pio: Any = rp2.PIO(block)
        loaded, free = [], []
        try:
            for program in programs:
                pio.add_program(program)
                loaded.append(program)
            for number in range(4 * block + 3, 4 * block - 1, -1):
                try:
                    sm = rp2.StateMachine(number)
                    if not sm.active():
                        free.append((sm, number))
                except ValueError:  # the radio has it
                    pass
                if len(free) == len(programs):
                    return free
        except OSError:
            pass
        for program in loaded:
            pio.remove_program(program)
    slots = sum([len(program[0]) for program in programs])
    count = len(programs)
    machines = "%d free PIO state machines" % count if count > 1 else "a free PIO state machine"
    raise OSError("%s needs %s and %d slots" % (user, machines, slots))
