"""The LP586x's raw access and fault flags. Imported at first use, to spare the heap."""

from micropython import const

from backlit._check import choice, integer
from backlit.chips._fields import adopt

if False:  # for the type checker
    from typing import Any

    from backlit.chips.lp586x import LP586x

_CHIP_EN = const(0x000)
_DEV_CONFIG3 = const(0x004)
_DOT_LOD = const(0x065)
_DOT_LSD = const(0x086)
_RESET = const(0x0A9)
_PWM_BRI = const(0x200)
_SINKS = const(18)
_I2C_BROADCAST = const(0x54)
_ASLEEP = const(2)  # as in lp586x


def read(chip: "LP586x", register: int, count: int) -> bytes:
    integer("count", count, 1, 0x400 - integer("register", register, 0, 0x3FF))
    if not chip._reads:
        raise OSError("%s cannot be read with reads=False" % chip._part)
    chip._catch_up()
    return bytes(chip._read(register, count))


def write(chip: "LP586x", register: int, data: "Any", broadcast: bool) -> None:
    integer("register", register, 0, 0x3FF)
    choice("broadcast", broadcast, (False, True) if chip._cs is None else (False,))
    if type(data) not in (bytes, bytearray, memoryview, list, tuple):
        data = (data,)
    data = bytes([integer("data", byte, 0, 255) for byte in data])
    end = register + integer("length of data", len(data), 1, 0x400 - register)
    ranged = register <= _DEV_CONFIG3 < end
    if ranged:
        code = data[_DEV_CONFIG3 - register] >> 1 & 7
        integer("Maximum_Current", code, 0, len(chip._ranges_ma) - 1)
    chip._catch_up()
    if end > _PWM_BRI:
        chip._wait_for_vsync()
    registers = bytearray(chip._registers)
    for at in range(register, min(end, len(registers))):
        registers[at] = data[at - register]
    if register <= _RESET < end and registers[_RESET] == 0xFF:
        registers[_CHIP_EN] = 0
    registers[_CHIP_EN] &= 1
    stale = bool(chip._stale or (ranged and chip._vsync))
    if register < _PWM_BRI:
        adopt(chip, registers)
        chip._stale = True
    chip._write(register, data, _I2C_BROADCAST if broadcast else 0)
    chip._stale = stale if registers[_CHIP_EN] else _ASLEEP  # if stale, the next call mends it


def read_faults(chip: "LP586x") -> "list[tuple[str, int]]":
    found = []
    for kind, first in (("open", _DOT_LOD), ("short", _DOT_LSD)):
        flags = read(chip, first, 3 * chip._lines)
        for dot in range(chip._channels):
            sink = dot % _SINKS
            if flags[dot // _SINKS * 3 + sink // 8] >> sink % 8 & 1:
                found.append((kind, dot))
    return found
