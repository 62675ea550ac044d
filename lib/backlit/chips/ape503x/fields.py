"""Checks the APE503x's named settings and turns them into bits. Only a change of one needs it."""

import struct

from micropython import const

from backlit.checks import choice, flag, number, refuse
from backlit.chips.ape503x import registers as reg
from backlit.chips.fields import UNUSED, Field, bits, find

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.ape503x.registers import Part

_PER_CHANNEL = ("channel_ma", "channel_on", "delay", "feedback")
_WORKED_OUT = ("clock", "peak_current", "global_duty")
_FIXED = ("reads", "farthest_first", "spi_mode", "padding")
_SHARE_STEP = 0.0009775171  # 1 / 1023, rounded down so that a half rounds up
_CLOCKS = ("auto", "oscillator", "dpll")

# GLOBAL_CTRL
_GFB_ON = const(0x800)
_GFB_SEL = const(0x200)
_GFB_CTRL_EN = const(0x500)  # one bit for each of the two above


def names(part: "Part") -> "tuple[str, ...]":
    return tuple(_table(part)) + _PER_CHANNEL + _WORKED_OUT


def make_block(words: "list[int]", each: int) -> "list[bytes]":
    """`words` has `each` for every device in turn, or one such lot that all share."""
    return [struct.pack(">%dH" % each, *words[at : at + each]) for at in range(0, len(words), each)]


class Editor:
    """Enters settings in `registers`, and those that differ between channels in `blocks`."""

    def __init__(
        self, part: "Part", devices: int, registers: "dict[int, int]",
        blocks: "dict[int, list[bytes]]",
    ) -> None:  # fmt: skip
        self._part, self._channels = part, devices * part.OUTPUTS
        self._registers, self._blocks = registers, blocks

    def store(self, changes: "dict[str, object]", dac_code: "Callable[[str, object], int]") -> None:
        part = self._part
        table = _table(part) if changes else {}
        for name, value in changes.items():
            if name in _FIXED:
                refuse(name, value, "it only in the constructor")
            elif name == "channel_ma":
                codes = [dac_code(name, ma) for ma in self._spread(name, value)]
                self._blocks[part.IDAC_CH] = make_block(codes, part.OUTPUTS)
                self._registers[part.GDAC] = max(codes)
                self._set_global(reg.GDAC_CTRL_EN, 0)
            elif name == "channel_on":
                self._store_bits(part.CUR_ON, [flag(name, on) for on in self._spread(name, value)])
                # A reset is told by these two bits, so one of them is always set.
                self._set_global(reg.GCURON_CTRL_EN, reg.GCURON)
            elif name == "feedback":
                self._store_feedback(value)
            elif name == "delay":
                self._store_delay(value)
            else:
                field = find(table, name, _PER_CHANNEL + _WORKED_OUT + _FIXED)
                field.store(self._registers, name, value)

    def check_together(self, needs_sdo: bool) -> None:
        part, registers = self._part, self._registers
        sink_ma, continuous_ma = registers[part.GDAC] * part.DAC_MA / 1023, part.RATED_MA[0]
        if registers[part.CTRL] & reg.DC_MODE and sink_ma > continuous_ma:
            refuse("dc_mode", True, "it only up to %g mA, the continuous rating" % continuous_ma)
        if registers[part.CTRL] & reg.MPRT_EN:
            if registers[part.MPRT_CTRL_1] == 1023:
                refuse("mprt_blank", 1, "less than 1, or no part of the frame is lit")
            if not registers[part.MPRT_CTRL_2]:
                refuse("mprt_active", 0, "more than 0, or no part of the frame is lit")
        if registers[part.IO_CTRL] & reg.SDO_HIZ and needs_sdo:
            refuse("sdo", "off", "it only with one device and reads=False")

    def choose_clock(self, asked: object, vsync_hz: "float | None", follows: bool) -> None:
        part, ctrl = self._part, self._registers[self._part.CTRL]
        clocks = _CLOCKS + ("hsync",) * (part.NAME == "APE5035")
        clock, hz = clocks[choice("clock", asked, clocks)], vsync_hz
        if hz:
            if follows and clock == "auto" and hz <= 240:  # only the oscillator takes a moving rate
                clock = "oscillator"
            near = [rate for rate in part.DPLL_HZ if abs(hz - rate) <= rate * 0.03001]
            if near and clock != "oscillator":
                clock, hz = "dpll" if clock == "auto" else clock, near[0]
            elif clock == "dpll" or not 40 <= hz <= 240:
                allowed = "40 to 240 on the oscillator, or within 3 %% of one of %s on the DPLL"
                refuse("vsync hz", hz, allowed % (part.DPLL_HZ,))
            # With fewer than three PWM periods in a frame the chip picks a rate of its own.
            pwm_hz = 23040 >> ((ctrl & reg.PWM_FREQ_SEL) >> 12)
            if pwm_hz < 3 * hz:
                refuse("pwm_hz", pwm_hz, "at least three times the VSYNC rate")
        source = {"dpll": reg.CLK_SEL1, "hsync": reg.CLK_SEL0}.get(clock, 0)
        self._registers[part.CTRL] = ctrl & ~(reg.CLK_SEL1 | reg.CLK_SEL0) | source

    # Per channel

    def _store_delay(self, value: object) -> None:
        outputs = self._part.OUTPUTS
        if value == "stagger":
            value = [output / outputs for output in range(outputs)]
        elif type(value) is str:
            refuse("delay", value, "'stagger', a number from 0 to 1, or a list of such numbers")
        shares = [number("delay", share, 0, 1) for share in self._spread("delay", value)]
        codes = [int(share * 1023 + 0.5) for share in shares]
        self._blocks[self._part.DEL_CH] = make_block(codes, outputs)

    def _store_feedback(self, value: object) -> None:
        pins = [choice("feedback", pin, (None, 1, 2)) for pin in self._spread("feedback", value)]
        if isinstance(value, (list, tuple)):
            self._store_bits(self._part.FB_SEL, [pin == 2 for pin in pins])
            self._store_bits(self._part.FB_ON, [pin > 0 for pin in pins])
            bits = 0
        else:
            self._blocks.pop(self._part.FB_SEL, None)
            self._blocks.pop(self._part.FB_ON, None)
            bits = _GFB_CTRL_EN | (0, _GFB_ON, _GFB_ON | _GFB_SEL)[pins[0]]
        self._set_global(_GFB_ON | _GFB_SEL | _GFB_CTRL_EN, bits)

    def _set_global(self, mask: int, bits: int) -> None:
        at = self._part.GLOBAL_CTRL
        self._registers[at] = self._registers[at] & ~mask | bits

    def _spread(self, name: str, value: object) -> "list[object] | tuple[object, ...]":
        outputs = self._part.OUTPUTS
        values = value if isinstance(value, (list, tuple)) else [value] * outputs
        if len(values) not in (outputs, self._channels):
            allowed = "one value, %d for each device alike, or %d for the chain"
            refuse(name, "a list of %d" % len(values), allowed % (outputs, self._channels))
        return values

    def _store_bits(self, register: int, switches: "list[bool]") -> None:
        outputs = self._part.OUTPUTS
        each = (outputs + 15) // 16
        words = [0] * (len(switches) // outputs * each)
        for channel, on in enumerate(switches):
            device, output = divmod(channel, outputs)
            words[device * each + output // 16] |= on << output % 16
        self._blocks[register] = make_block(words, each)


# The register map, by the names of the settings


def _table(part: "Part") -> "dict[str, Field]":
    """Made each time, since it would hold 4 kB of heap."""
    return _shared(part) | (_ape5035 if part.NAME == "APE5035" else _ape5039)(part)


def _shared(part: "Part") -> "dict[str, Field]":
    ctrl, global_ctrl, fault, io = part.CTRL, part.GLOBAL_CTRL, part.FAULT_1, part.IO_CTRL
    # The prose gives bit 15 for short auto-off. The register map gives 14, and is followed.
    on_short = ("ignore", "report", UNUSED, "off", UNUSED, UNUSED, UNUSED, "retry")
    on_open = ("ignore", UNUSED, "report", "off", UNUSED, UNUSED, "retry")
    return {
        "mprt": Field(ctrl, reg.MPRT_EN),
        "precharge": Field(ctrl, bits(10, 8), (0, 1, 2, 3, 4, 5, 6, 7)),
        "dither": Field(ctrl, reg.DITHER_EN),
        "dc_mode": Field(ctrl, reg.DC_MODE),
        "invert": Field(ctrl, reg.PWM_INV),
        "vsync_detect": Field(ctrl, reg.VSYNC_DETECT),
        "vsync_edge": Field(ctrl, bits(1), ("rising", "falling")),
        "update": Field(ctrl, reg.UPDATE_MODE, ("cs", "vsync")),
        "standby": Field(global_ctrl, reg.STANDBY),
        "align": Field(global_ctrl, bits(13, 12), ("left", "center", "right")),
        "fb_decay_ms": Field(global_ctrl, bits(3, 2), (16, 32, 64, 128)),
        "fb2_hold": Field(global_ctrl, bits(1)),
        "fb1_hold": Field(global_ctrl, bits(0)),
        "on_short": Field(fault, bits(15, 13), on_short),
        "short_level_v": Field(fault, bits(12, 10), (3, 4, 5, 6, 7, 8, 9, 12)),
        "short_debounce": Field(fault, bits(9, 8), (1, 6, 11, 15)),
        "on_open": Field(fault, bits(7, 5), on_open),
        "warning_off": Field(fault, bits(4)),
        "overheat_off": Field(fault, bits(3)),
        "warning_c": Field(fault, bits(1, 0), (110, 120, 140, None)),
        "sdo": Field(io, bits(7, 6), ("open_drain", "push_pull", "off")),
        "fb2_manual": Field(io, bits(5)),
        "fb1_manual": Field(io, bits(4)),
        "fb_down_us": Field(io, bits(3, 2), (512, 2048, 4096, 8192)),
        "fb_up_us": Field(io, bits(1, 0), (1024, 256, 64, 16)),
        "test_step_us": Field(part.BIST_CONTROL1, bits(3, 2), (64, "feedback", 128)),
        "test_wait": Field(part.BIST_CONTROL1, reg.WAIT_SYNC_PULSES, (0, 1, 2, 3)),
        "mprt_blank": Field(part.MPRT_CTRL_1, bits(9, 0), high=1, step=_SHARE_STEP),
        "mprt_active": Field(part.MPRT_CTRL_2, bits(9, 0), high=1, step=_SHARE_STEP),
        "retry_ms": Field(part.OPENSHORT_RETRY, bits(10, 0), high=1999, step=1),
    }


def _ape5035(part: "Part") -> "dict[str, Field]":
    hdr_levels = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, UNUSED, 0)
    return {
        "pwm_hz": Field(part.CTRL, reg.PWM_FREQ_SEL, (23040, 11520, 5760, 2880, 1440)),
        "pwm_restart": Field(part.GLOBAL_CTRL, bits(14)),
        "fault_pin": Field(part.IO_CTRL, bits(9, 8), ("open_drain", "push_pull", "off")),
        "fb2_ua": Field(part.IDAC_FB_COUNTER, bits(15, 8), high=255, step=1),
        "fb1_ua": Field(part.IDAC_FB_COUNTER, bits(7, 0), high=255, step=1),
        # The datasheet lists both as [7:0]. FB2's is taken to be the high byte.
        "test_fb2_ua": Field(part.BIST_IDAC, bits(15, 8), high=255, step=1),
        "test_fb1_ua": Field(part.BIST_IDAC, bits(7, 0), high=255, step=1),
        "sense_filter": Field(part.COMP_CTRL, bits(10)),
        "sense_filter_us": Field(part.COMP_CTRL, bits(9, 4), high=31.5, step=0.5),
        "headroom_v": Field(part.COMP_CTRL, bits(3, 2), (0.275, 0.25, 0.225, 0.2)),
        "sense_delay_us": Field(part.COMP_CTRL, bits(1, 0), (8, 4, 2, 1)),
        "hdr_pin": Field(part.HDR_CTRL, bits(15), (True, False)),
        "hdr_timeout_us": Field(part.HDR_CTRL, bits(14, 8), low=8, high=1016, step=8),
        "hdr_pulse_us": Field(part.HDR_CTRL, bits(7, 4), low=8, high=120, step=8),
        "hdr_level": Field(part.HDR_CTRL, bits(3, 0), hdr_levels),
    }


def _ape5039(part: "Part") -> "dict[str, Field]":
    pwm_hz = (23040, 11520, 5760, 2880, 1440, 720, 360, 180)
    headroom_v = (0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6)
    hdr_levels = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
    top_ua, step_ua = 255.875, 0.125
    return {
        "pwm_hz": Field(part.CTRL, reg.PWM_FREQ_SEL, pwm_hz),
        "paired": Field(part.GLOBAL_CTRL, part.DUAL_CH),
        "slew": Field(part.IO_CTRL, bits(15, 14), (0, 1, 2, 3)),
        "fb_down_factor": Field(part.IO_CTRL, bits(13, 12), (1, 2, 4, 8)),
        "fb_up_factor": Field(part.IO_CTRL, bits(11, 10), (1, 2, 4, 8)),
        "fault_pin": Field(part.IO_CTRL, bits(9, 8), ("open_drain", "push_pull")),
        "fb1_ua": Field(part.IDAC_FB_COUNTER, bits(10, 0), high=top_ua, step=step_ua),
        "fb2_ua": Field(part.IDAC_FB_COUNTER + 1, bits(10, 0), high=top_ua, step=step_ua),
        "test_fb1_ua": Field(part.BIST_IDAC, bits(10, 0), high=top_ua, step=step_ua),
        "test_fb2_ua": Field(part.BIST_IDAC + 1, bits(10, 0), high=top_ua, step=step_ua),
        "sense_filter": Field(part.COMP_CTRL, bits(11)),
        "sense_filter_us": Field(part.COMP_CTRL, bits(10, 5), high=31.5, step=0.5),
        "headroom_v": Field(part.COMP_CTRL, bits(4, 2), headroom_v),
        "sense_delay_us": Field(part.COMP_CTRL, bits(1, 0), (8, 4, 2, 1)),
        "hdr_level": Field(part.HDR_CTRL, bits(3, 0), hdr_levels),
        "bias_ua": Field(part.CURR_CTRL, bits(1, 0), (0, 0.237, 0.473, 0.947)),
    }
