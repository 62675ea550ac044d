"""The APE503x's settings and start-up. The constructor lets go of this module when it is done."""

import time

from micropython import const

from backlit._check import choice, integer, number, refuse
from backlit.chips._chip import Chip
from backlit.chips._fields import encode
from backlit.chips.ape503x import APE503x, _is_id, _word

if False:  # for the type checker
    from typing import Any

# Device addresses beside 1 to 126.
_SAME_TO_ALL = const(0x00)
_EACH_ITS_OWN = const(0x7F)

_READ = const(0x8000)
_UNWRITTEN = const(1)  # a value of `_stale`

# Registers, counted from each part's CTRL.
_GLOBAL_CTRL = const(1)
_IO_CTRL = const(3)

# CTRL
_SW_RESET = const(0x8000)
_DITHER_EN = const(0x80)
_DC_MODE = const(0x40)
_CLK_SEL = const(0x30)
_PWM_INV = const(0x08)
_VSYNC_DETECT = const(0x04)
_UPDATE_MODE = const(0x01)
# GLOBAL_CTRL
_GDAC_CTRL_EN = const(0x20)
_GBRI_CTRL_EN = const(0x10)
# IO_CTRL
_SDO_HIZ = const(0x80)

# What both parts share. Registers count from CTRL. The prose gives bit 15 of FAULT_1 for short
# auto-off; the register map gives bit 14, and is followed.
_SETTINGS = """
mprt 0 11 1 flag
precharge 0 8 3 0,1,2,3,4,5,6,7
dither 0 7 1 flag
dc_mode 0 6 1 flag
invert 0 3 1 flag
vsync_detect 0 2 1 flag
vsync_edge 0 1 1 rising,falling
update 0 0 1 cs,vsync
standby 1 15 1 flag
align 1 12 2 left,center,right
fb_decay_ms 1 2 2 16,32,64,128
fb2_hold 1 1 1 flag
fb1_hold 1 0 1 flag
on_short 2 13 3 ignore,report,-,off,-,-,-,retry
short_level_v 2 10 3 3,4,5,6,7,8,9,12
short_debounce 2 8 2 1,6,11,15
on_open 2 5 3 ignore,-,report,off,-,-,retry
warning_off 2 4 1 flag
overheat_off 2 3 1 flag
warning_c 2 0 2 110,120,140,none
sdo 3 6 2 open_drain,push_pull,off
fb2_manual 3 5 1 flag
fb1_manual 3 4 1 flag
fb_down_us 3 2 2 512,2048,4096,8192
fb_up_us 3 0 2 1024,256,64,16"""
_PER_CHANNEL = "channel_ma channel_on delay feedback"


def construct(chip: APE503x, spi: "Any", devices: int, settings: "dict[str, Any]") -> None:
    chip._devices = integer("devices", devices, 1, 126)
    chip._reads = choice("reads", settings.pop("reads", True), (False, True))
    chip._reversed = choice("farthest_first", settings.pop("farthest_first", False), (False, True))
    chip._channels = devices * chip._OUTPUTS
    chip._frame = chip._message(_EACH_ITS_OWN, 0, chip._OUTPUTS, chip._channels)
    chip._registers, chip._blocks, chip._options = dict(chip._DEFAULTS), {}, ("auto", False, None)
    if chip._vsync:
        chip._registers[chip._CTRL] |= _UPDATE_MODE | (_VSYNC_DETECT if chip._vsync.hz() else 0)
    chip._lit = False
    chip._stale = chip._next_device = chip._read_bit = chip._global_sent = chip._guarded = 0
    configure(chip, settings)
    chip._command = chip._message(_SAME_TO_ALL, 0, 1, 1)
    # Polling reads from GLOBAL_CTRL, which shows a reset, to STATUS.
    count = chip._STATUS - chip._CTRL
    chip._query = chip._message(0, _READ | chip._CTRL + _GLOBAL_CTRL, count, count + 2)
    chip._reply = bytearray(len(chip._query))
    if spi is not None:
        chip._spi = spi
        chip._cs.init(chip._cs.OUT, value=1)
        start(chip)


def configure(chip: APE503x, settings: "dict[str, Any]") -> None:
    registers, blocks = dict(chip._registers), dict(chip._blocks)
    ctrl, gbri = chip._CTRL, 2 * chip._OUTPUTS
    clock = settings.pop("clock", chip._options[0])
    peak = settings.pop("peak_current", chip._options[1])
    duty = settings.pop("global_duty", chip._options[2])
    top_ma = chip._RATED_MA[choice("peak_current", peak, (False, True)[: len(chip._RATED_MA)])]
    if "current_ma" in settings:
        registers[gbri + 1] = dac_code(chip, "current_ma", settings.pop("current_ma"), top_ma)
        blocks.pop(chip._OUTPUTS, None)
        registers[ctrl + _GLOBAL_CTRL] |= _GDAC_CTRL_EN
    for name, value in settings.items():
        if name in ("reads", "farthest_first"):
            refuse(name, value, "it only in the constructor")
        if name in _PER_CHANNEL.split():
            from backlit.chips._ape503x_channels import plan

            plan(chip, name, value, registers, blocks, top_ma)
        else:
            others = _PER_CHANNEL + " clock peak_current global_duty reads farthest_first"
            register, mask, bits = encode(_SETTINGS + chip._SETTINGS, name, value, others)
            register += ctrl if register <= _IO_CTRL else 0
            registers[register] = registers[register] & ~mask | bits
    ma = chip._ma(registers[gbri + 1])
    dac_code(chip, "current_ma", ma, top_ma)  # peak_current may just have been withdrawn
    if registers[ctrl] & _DC_MODE and ma > chip._RATED_MA[0]:
        refuse("dc_mode", True, "it only up to %g mA, the continuous rating" % chip._RATED_MA[0])
    registers[ctrl] = registers[ctrl] & ~_CLK_SEL | _clock_bits(chip, clock, registers[ctrl])
    if registers[ctrl + _IO_CTRL] & _SDO_HIZ and (chip._reads or chip._devices > 1):
        refuse("sdo", "off", "it only with one device and reads=False")
    registers[ctrl + _GLOBAL_CTRL] &= ~_GBRI_CTRL_EN
    if duty is not None:
        integer("global_duty", duty, 0, 65535)
        registers[ctrl + _GLOBAL_CTRL] |= _GBRI_CTRL_EN
    _apply(chip, registers, blocks, (clock, peak, duty))


def _adopt(chip: APE503x, registers: "dict[int, int]", blocks: "Any", options: "Any") -> None:
    chip._registers, chip._blocks, chip._options = registers, blocks, options
    chip._steps = chip._DITHER_STEPS if registers[chip._CTRL] & _DITHER_EN else 1024
    chip._offset = chip._steps >> 10
    registers[2 * chip._OUTPUTS] = int.from_bytes(chip._code(options[2] or 0), "big")  # GBRI
    skipped = [chip._CTRL + _GLOBAL_CTRL]
    if chip._OUTPUTS in blocks:
        # GDAC now stands for the highest channel_ma. Until GLOBAL_CTRL is written all would get it.
        skipped.append(2 * chip._OUTPUTS + 1)
    chip._order = bytes([register for register in sorted(registers) if register not in skipped])
    chip._changed()


def _apply(chip: APE503x, registers: "dict[int, int]", blocks: "Any", options: "Any") -> None:
    was_lit, old_steps = chip._lit, chip._steps
    before = chip._registers, chip._blocks, chip._options
    try:
        _adopt(chip, registers, blocks, options)
    except ValueError:  # a Panel could not keep its current limit
        _adopt(chip, *before)
        raise
    if chip._steps != old_steps and old_steps != Chip._steps:
        from backlit.chips._ape503x_channels import recode

        recode(chip, old_steps)
    if (registers[chip._CTRL] ^ before[0][chip._CTRL]) & (_DITHER_EN | _PWM_INV):
        chip._lit = False  # the codes in the devices now mean other duties
    if chip._spi is not None:
        chip._stale = _UNWRITTEN
        chip._restore()
        if was_lit and not chip._lit:
            chip._send()


def dac_code(chip: APE503x, name: str, ma: float, top_ma: float) -> int:
    if top_ma < chip._RATED_MA[-1] and type(ma) in (int, float) and ma > top_ma:
        refuse(name, ma, "up to %g, or %g with peak_current" % chip._RATED_MA)
    code = int(number(name, ma, chip._ma(chip._LOWEST_CODE), top_ma) * 1023 / chip._DAC_MA) + 1
    while chip._ma(code) > ma:
        code -= 1
    return code


def _clock_bits(chip: APE503x, clock: str, ctrl: int) -> int:
    source = choice("clock", clock, chip._CLOCKS)
    hz = chip._vsync and chip._vsync.hz()
    if hz:
        near = [rate for rate in chip._DPLL_HZ if abs(hz - rate) <= rate * 0.03001]
        if near and clock != "oscillator":
            source, hz = source or 2, near[0]
        elif clock == "dpll" or not 40 <= hz <= 240:
            allowed = "40 to 240 on the oscillator, or within 3 %% of one of %s on the DPLL"
            refuse("vsync hz", hz, allowed % (chip._DPLL_HZ,))
        # With fewer than three PWM periods in a frame the chip picks a rate of its own.
        pwm_hz = 23040 >> (ctrl >> 12)
        if pwm_hz < 3 * hz:
            refuse("pwm_hz", pwm_hz, "at least three times the VSYNC rate")
    return (0, 0, 0x20, 0x10)[source]


def start(chip: APE503x) -> None:
    chip._settle()
    if chip._en:
        chip._en.init(chip._en.OUT, value=1)
    time.sleep_ms(chip._POWER_ON_MS)
    chip._lit, chip._stale, chip._guarded = False, _UNWRITTEN, 0
    chip._put(chip._CTRL, _SW_RESET)
    time.sleep_ms(1)
    # Devices that share MISO need their open-drain SDO before the first read.
    chip._put(chip._CTRL + _IO_CTRL, chip._registers[chip._CTRL + _IO_CTRL])
    if chip._reads:
        _find_read_bit(chip)
        chip._identify()
        # One word to each device shows which end of the chain takes the first.
        gbri = 2 * chip._OUTPUTS
        probe = chip._message(_EACH_ITS_OWN, gbri, 1, chip._devices)
        probe[3 + 2 * chip._devices] = 1
        chip._transfer(probe)
        chip._reversed = chip._devices > 1 and chip._read(gbri, 1, 0)[0] == 1
    chip._lit = chip._full_ma() is not None
    chip._guarded = chip._flush(chip._reads)


def _find_read_bit(chip: APE503x) -> None:
    """The datasheets do not say where an answer starts, so look for the known one."""
    reply = chip._ask(chip._ASICID, 1, 0)
    for index in range(4, len(reply) - 2):
        if reply[index + 1]:
            for bit in range(8 * index, 8 * index + 8):
                if _is_id(_word(reply, bit)):
                    chip._read_bit = bit
                    return
