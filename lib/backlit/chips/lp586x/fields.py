"""Checks the LP586x's named settings and turns them into bits. Only a change of one needs it."""

from backlit.checks import flag, integer, number, refuse
from backlit.chips.fields import Field, bits, find
from backlit.chips.lp586x import registers as reg

_DIMMERS = ("brightness", "group1_brightness", "group2_brightness", "group3_brightness")
_PER_DOT = ("dot_current", "dot_on", "dot_group")
_NOT_FIELDS = _DIMMERS + _PER_DOT + ("color_current",)
_FIXED = ("lines", "sinks", "bits", "reads")


def names() -> "tuple[str, ...]":
    return tuple(_table()) + _NOT_FIELDS


def store(changes: "dict[str, object]", registers: bytearray, lines: int, sinks: int) -> None:
    table = _table()
    for name, value in changes.items():
        if name in _DIMMERS:
            level = int(number(name, value, 0, 1) * 255 + 0.5)
            registers[reg.GLOBAL_BRI + _DIMMERS.index(name)] = level
        elif name in _PER_DOT:
            _store_dots(registers, lines, sinks, name, value)
        elif name in _FIXED:
            refuse(name, value, "the constructor to set it")
        else:
            find(table, name, _NOT_FIELDS + _FIXED).store(registers, name, value)


def color_shares(asked: object) -> "list[float]":
    if not isinstance(asked, (list, tuple)) or len(asked) != 3:
        refuse("color_current", asked, "three numbers from 0 to 1")
    return [number("color_current", share, 0, 1) for share in asked]


def _table() -> "dict[str, Field]":
    """Made each time, to spare the heap."""
    return {
        "standby": Field(reg.CHIP_EN, bits(0), (True, False)),
        "pwm_hz": Field(reg.DEV_INITIAL, bits(0), (125000, 62500)),
        "blank_us": Field(reg.DEV_CONFIG1, bits(3), (1, 0.5)),
        "exponential": Field(reg.DEV_CONFIG1, bits(2)),
        "phase_shift": Field(reg.DEV_CONFIG1, bits(1)),
        "sink_delay": Field(reg.DEV_CONFIG1, bits(0)),
        "compensation3": Field(reg.DEV_CONFIG2, bits(7, 6), (0, 1, 2, 3)),
        "compensation2": Field(reg.DEV_CONFIG2, bits(5, 4), (0, 1, 2, 3)),
        "compensation1": Field(reg.DEV_CONFIG2, bits(3, 2), (0, 1, 2, 3)),
        "open_removal": Field(reg.DEV_CONFIG2, bits(1)),
        "short_removal": Field(reg.DEV_CONFIG2, bits(0)),
        "down_deghost": Field(reg.DEV_CONFIG3, bits(7, 6), ("off", "weak", "medium", "strong")),
        "up_deghost_v": Field(reg.DEV_CONFIG3, bits(5, 4), (2, 2.5, 3, "gnd")),
        "up_deghost": Field(reg.DEV_CONFIG3, bits(0)),
    }


def _store_dots(registers: bytearray, lines: int, sinks: int, name: str, values: object) -> None:
    if not isinstance(values, (list, tuple, dict)):
        refuse(name, values, "a list from channel 0, or {channel: value}")
    for channel, value in values.items() if isinstance(values, dict) else enumerate(values):
        if isinstance(channel, str) and channel.isdigit():  # JSON's keys are strings
            channel = int(channel)
        line, sink = divmod(integer(name + " channel", channel, 0, lines * sinks - 1), sinks)
        if name == "dot_current":
            code = int(number(name, value, 0, 1) * 255 + 0.00005)
            registers[reg.DC + reg.SINKS * line + sink] = code
            continue
        if name == "dot_on":
            register, shift, mask = reg.DOT_ONOFF + 3 * line + sink // 8, sink % 8, 1
            code = int(flag(name, value))
        else:
            register, shift, mask = reg.DOT_GRP_SEL + 5 * line + sink // 4, sink % 4 * 2, 3
            code = integer(name, value, 0, 3)
        registers[register] = registers[register] & ~(mask << shift) | code << shift
