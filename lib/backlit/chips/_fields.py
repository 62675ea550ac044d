"""Settings by name and in units, from a table of register fields.

A table is one string, which takes far less heap than tuples would. Each line reads
`name register shift width values`, with the register in hex. `values` is one of

    flag            False, True
    3,4,-,left      each code's value, from 0; `-` skips one; true, false and none are Python's
    0:31.5:0.5      lowest, highest and step; the code is the value in steps
"""

from backlit._check import choice, number

if False:  # for the type checker
    from typing import Any


def _value(word: str) -> object:
    if word[0].isdigit():
        return float(word) if "." in word else int(word)
    return {"true": True, "false": False, "none": None}.get(word, word)


def encode(table: str, name: str, value: "Any", extra: str = "") -> "tuple[int, int, int]":
    """A setting's register, its mask there, and its bits. `extra` names the driver's other keys."""
    start = table.find("\n%s " % name)
    if start < 0:
        from backlit._spelling import refuse_unknown

        refuse_unknown(name, table.split()[::5] + extra.split())
    _, register, shift, width, values = table[start : table.find("\n", start + 1)].split()
    if ":" in values:
        low, high, step = [float(word) for word in values.split(":")]
        code = int(number(name, value, low, high) / step + 0.5)
    else:
        words = ("false,true" if values == "flag" else values).split(",")
        used = [word for word in words if word != "-"]
        code = words.index(used[choice(name, value, [_value(word) for word in used])])
    return int(register, 16), (1 << int(width)) - 1 << int(shift), code << int(shift)


def adopt(chip: "Any", registers: "Any") -> None:
    """Replace a driver's cached registers, unless a Panel refuses them."""
    before, before_ma = chip._registers, chip._full_ma()
    chip._registers = registers
    try:
        if chip._full_ma() != before_ma:
            chip._changed()
    except ValueError:
        chip._registers = before
        chip._changed()
        raise
