"""The APE503x's register fields, by the names of their settings. Imported on first use."""

from backlit.checks import refuse
from backlit.chips.ape503x import registers as reg
from backlit.chips.fields import UNUSED, Field, bits, find

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.ape503x.block import Block
    from backlit.chips.ape503x.part import Part

_PER_CHANNEL = ("channel_ma", "channel_on", "delay", "feedback")
_WORKED_OUT = ("clock", "peak_current", "global_duty")
_FIXED = ("reads", "farthest_first")
_SHARE_STEP = 0.0009775171  # 1 / 1023, rounded down so that a half rounds up


def store(
    changes: "dict[str, object]", part: "Part", devices: int, registers: "dict[int, int]",
    blocks: "dict[int, Block]", dac_code: "Callable[[str, object], int]",
) -> None:  # fmt: skip
    """Enter the changes in `registers` and `blocks`."""
    fields = _table(part)
    for name, value in changes.items():
        if name in _FIXED:
            refuse(name, value, "it only in the constructor")
        elif name in _PER_CHANNEL:
            from backlit.chips.ape503x.per_channel import Blocks

            Blocks(part, devices, registers, blocks).store(name, value, dac_code)
        else:
            find(fields, name, _PER_CHANNEL + _WORKED_OUT + _FIXED).store(registers, name, value)


def names(part: "Part") -> "tuple[str, ...]":
    return tuple(_table(part)) + _PER_CHANNEL + _WORKED_OUT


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
