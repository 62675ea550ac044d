"""The LP586x's settings by name. Imported at first use, so that it costs no heap otherwise."""

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._fields import encode

if False:  # for the type checker
    from typing import Any

    from backlit.chips.lp586x import LP586x

_GLOBAL_BRI = const(0x005)
_DOT_GRP_SEL = const(0x00C)
_DOT_ONOFF = const(0x043)
_DC = const(0x100)
_SINKS = const(18)

_FIELDS = """
standby 0 0 1 true,false
pwm_hz 1 0 1 125000,62500
blank_us 2 3 1 1,0.5
exponential 2 2 1 flag
phase_shift 2 1 1 flag
sink_delay 2 0 1 flag
compensation1 3 2 2 0,1,2,3
compensation2 3 4 2 0,1,2,3
compensation3 3 6 2 0,1,2,3
open_removal 3 1 1 flag
short_removal 3 0 1 flag
down_deghost 4 6 2 off,weak,medium,strong
up_deghost_v 4 4 2 2,2.5,3,gnd
up_deghost 4 0 1 flag
"""
_DIMMERS = ("brightness", "group1_brightness", "group2_brightness", "group3_brightness")
_PER_DOT = ("dot_current", "dot_on", "dot_group")
_FIXED = ("lines", "bits", "reads")


def encode_settings(chip: "LP586x", registers: bytearray, settings: "dict[str, Any]") -> None:
    for name, value in settings.items():
        if name in _DIMMERS:
            level = int(number(name, value, 0, 1) * 255 + 0.5)
            registers[_GLOBAL_BRI + _DIMMERS.index(name)] = level
        elif name in _PER_DOT:
            _encode_dots(chip, registers, name, value)
        elif name in _FIXED:
            refuse(name, value, "the constructor to set it")
        elif name != "color_current":
            others = " ".join(_DIMMERS + _PER_DOT + _FIXED) + " color_current"
            register, mask, bits = encode(_FIELDS, name, value, others)
            registers[register] = registers[register] & ~mask | bits
    if "color_current" in settings:  # last, so that a refused call changes nothing
        shares = settings["color_current"]
        if type(shares) not in (list, tuple) or len(shares) != 3:
            refuse("color_current", shares, "three numbers from 0 to 1")
        chip._color_current = [number("color_current", share, 0, 1) for share in shares]
        chip._set_current(registers, chip._asked_ma)


def _encode_dots(chip: "LP586x", registers: bytearray, name: str, values: "Any") -> None:
    if type(values) not in (list, tuple, dict):
        refuse(name, values, "a list from channel 0, or {channel: value}")
    for dot, value in values.items() if type(values) is dict else enumerate(values):
        if type(dot) is str and dot.isdigit():  # JSON's keys are strings
            dot = int(dot)
        line, sink = divmod(integer(name + " channel", dot, 0, chip._channels - 1), _SINKS)
        if name == "dot_current":
            registers[_DC + dot] = int(number(name, value, 0, 1) * 255 + 0.00005)
            continue
        if name == "dot_on":
            register, shift, mask = _DOT_ONOFF + 3 * line + sink // 8, sink % 8, 1
            code = choice(name, value, (False, True))
        else:
            register, shift, mask = _DOT_GRP_SEL + 5 * line + sink // 4, sink % 4 * 2, 3
            code = integer(name, value, 0, 3)
        registers[register] = registers[register] & ~(mask << shift) | code << shift
