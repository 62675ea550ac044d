"""The LP586x's arguments and settings. The constructor unloads this, to spare the heap."""

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._fields import adopt, encode

if False:  # for the type checker
    from typing import Any

    from backlit.chips.lp586x import LP586x

_CHIP_EN = const(0x000)
_DEV_INITIAL = const(0x001)
_DEV_CONFIG3 = const(0x004)
_GLOBAL_BRI = const(0x005)
_R_CURRENT_SET = const(0x009)
_DOT_GRP_SEL = const(0x00C)
_DOT_ONOFF = const(0x043)
_DC = const(0x100)

_SINKS = const(18)
_I2C_BASE = const(0x40)
_T_VSYNC_H_US = const(200)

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


def construct(
    chip: "LP586x", parts: "Any", part: str, address: int, current_ma: float,
    settings: "dict[str, Any]",
) -> None:  # fmt: skip
    """Check the constructor's arguments and work out the registers. This touches no pin."""
    cs, vsync = chip._cs, chip._vsync
    part = parts[choice("part", part.upper() if type(part) is str else part, parts)]
    most_lines = int(part[5]) or 11
    chip._ranges_ma = (3, 5, 10, 15, 20, 30, 40, 50)
    if part[-1] == "T":
        chip._ranges_ma = (7.5, 12.5, 25, 37.5, 50, 75, 100, 125)[: 7 + (most_lines == 1)]
    chip._address = _I2C_BASE + 4 * integer("address", address, 0, 3 if cs is None else 0)
    chip._lines = lines = integer("lines", settings.pop("lines", most_lines), 1, most_lines)
    bits = settings.pop("bits", 16 if vsync else 8)
    if not vsync and bits == 16:
        refuse("bits", bits, "8, or give a vsync")
    chip._code_bytes = 1 + choice("bits", bits, (8, 16))
    chip._reads = not choice(
        "reads", settings.pop("reads", True), (True,) if cs is None else (True, False)
    )
    if vsync and vsync.width_us < _T_VSYNC_H_US:
        refuse("vsync.width_us", vsync.width_us, "200 or more with an " + part)
    chip._part = part
    chip._channels = _SINKS * lines
    chip._steps = (1 << 8 * chip._code_bytes) - 1
    _lay_out_frame(chip)

    registers = bytearray(_DC) + b"\xff" * chip._channels
    mode = chip._code_bytes if vsync else 0
    registers[:_R_CURRENT_SET] = bytes((1, lines << 3 | mode << 1, 0, 0, 0x41)) + b"\xff" * 4
    registers[_DOT_ONOFF : _DOT_ONOFF + 3 * lines] = b"\xff\xff\x03" * lines
    chip._color_current = (1, 1, 1)
    _set_current(chip, registers, current_ma)
    _encode(chip, registers, settings)
    chip._registers, chip._stale = registers, True
    chip._reply = bytearray(1 if cs is None else 3)


def _lay_out_frame(chip: "LP586x") -> None:
    size = chip._channels * chip._code_bytes
    # On I2C the address changes at 300h, so a second burst starts there. Each burst has a
    # pad byte before its register byte, which keeps 16-bit codes aligned.
    split = chip._cs is None and size > 256
    chip._frame = bytearray(2 + size + 2 * split)
    if chip._cs is None:
        view = memoryview(chip._frame)
        chip._low, chip._high = view[1:258], view[259:] if split else None
    else:
        chip._frame[:2] = b"\x80\x20"


def change_current(chip: "LP586x", ma: float) -> None:
    registers = bytearray(chip._registers)
    _set_current(chip, registers, ma)
    _apply(chip, registers)


def configure(chip: "LP586x", settings: "dict[str, Any]") -> None:
    registers = bytearray(chip._registers)
    _encode(chip, registers, settings)
    waking = registers[_CHIP_EN] > chip._registers[_CHIP_EN]
    _apply(chip, registers)
    if waking and chip._bus is not None:
        chip.show()  # frames were not sent in standby


def _apply(chip: "LP586x", new: bytearray) -> None:
    """Take the chip from its registers to `new`, never above both currents on the way."""
    old = chip._registers
    adopt(chip, new)
    stale, chip._stale = chip._stale, True
    colors = new[_R_CURRENT_SET:_DOT_GRP_SEL]
    recolored = colors != old[_R_CURRENT_SET:_DOT_GRP_SEL]
    redotted = new[_DC:] != old[_DC:]
    ranged = new[_DEV_CONFIG3] != old[_DEV_CONFIG3]
    if chip._bus is None:
        return
    if stale or not new[_CHIP_EN] or (ranged and chip._vsync) or (recolored and redotted):
        chip._restore()
        return
    if new[_DEV_CONFIG3] & 0x0E > old[_DEV_CONFIG3] & 0x0E:
        chip._write(_R_CURRENT_SET, colors)  # the share falls before the range rises
    chip._write_block(_DEV_INITIAL, _DOT_GRP_SEL - _DEV_INITIAL, old)
    chip._write_dots(old)
    chip._stale = False


def _set_current(chip: "LP586x", registers: bytearray, ma: float) -> None:
    ranges = chip._ranges_ma
    chip._asked_ma = number("current_ma", ma, 0.1, ranges[-1])
    code = 0
    while ranges[code] < ma:
        code += 1
    registers[_DEV_CONFIG3] = registers[_DEV_CONFIG3] & 0xF1 | code << 1
    for group in range(3):
        # The small term keeps float error from costing a whole step.
        steps = ma * chip._color_current[group] * 127 / ranges[code] + 0.00002
        registers[_R_CURRENT_SET + group] = int(steps)


def _encode(chip: "LP586x", registers: bytearray, settings: "dict[str, Any]") -> None:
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
        _set_current(chip, registers, chip._asked_ma)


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
