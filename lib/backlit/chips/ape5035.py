"""Anpec APE5035: 96 sinks of 20 mA, with 14-bit PWM."""

from backlit.chips.ape503x import APE503x


class _Part:
    NAME = "APE5035"
    OUTPUTS = 96
    DITHER_STEPS = 16384
    POWER_ON_MS = 165  # the datasheet's 150 is only typical
    DAC_MA = 30.31875
    LOWEST_CODE = 33
    COUNTER_STEPS = 256
    RATED_MA: "tuple[float, ...]" = (20, 30)
    DPLL_HZ: "tuple[int, ...]" = (50, 60, 120, 144, 165, 240, 480)
    DUAL_CH = 0

    IDAC_CH = 0x60
    GBRI = 0xC0
    GDAC = 0xC1
    CUR_ON = 0xC2
    FB_SEL = 0xC8
    FB_ON = 0xCE
    CTRL = 0xD4
    GLOBAL_CTRL = 0xD5
    FAULT_1 = 0xD6
    IO_CTRL = 0xD7
    IDAC_FB_COUNTER = 0xD8
    BIST_CONTROL1 = 0xD9
    BIST_IDAC = 0xDA
    STATUS = 0xDB
    SHORTLED = 0xDC
    OPENLED = 0xE2
    COMP_REG = 0xE8
    BIST_SHORT = 0xEE
    COMP_CTRL = 0xF4
    HDR_CTRL = 0xF5
    MPRT_CTRL_1 = 0xF6
    MPRT_CTRL_2 = 0xF7
    OPENSHORT_RETRY = 0xFC
    CURR_CTRL = -1
    ASICID = 0xFF
    DEL_CH = 0x100

    DEFAULTS = {
        CTRL: 0x0080,
        GLOBAL_CTRL: 0x0DEC,  # all on, and all on FB1, since open detection needs feedback
        FAULT_1: 0x2FC8,  # retry opens, report shorts, warn at 110 C, shut down when too hot
        IO_CTRL: 0x0045,
        IDAC_FB_COUNTER: 0x0000,
        BIST_CONTROL1: 0x0002,
        BIST_IDAC: 0xFFFF,
        COMP_CTRL: 0x044F,
        HDR_CTRL: 0x9A20,  # the level comes from the register, not from the pin
        MPRT_CTRL_1: 0x0001,
        MPRT_CTRL_2: 0x03FF,
        OPENSHORT_RETRY: 0x07CF,
    }


class APE5035(APE503x):
    PART = _Part()
