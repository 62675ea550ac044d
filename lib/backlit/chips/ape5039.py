"""Anpec APE5039: 40 sinks of 145 mA, with 13-bit PWM."""

from backlit.chips.ape503x import APE503x


class _Part:
    NAME = "APE5039"
    OUTPUTS = 40
    DITHER_STEPS = 8192
    POWER_ON_MS = 55  # the datasheet's 50 is only typical
    DAC_MA = 145.3125
    LOWEST_CODE = 66
    COUNTER_STEPS = 2048
    RATED_MA: "tuple[float, ...]" = (DAC_MA,)
    DPLL_HZ: "tuple[int, ...]" = (50, 60, 120, 144, 165, 240, 480, 960)
    DUAL_CH = 0x4000

    IDAC_CH = 0x28
    GBRI = 0x50
    GDAC = 0x51
    CUR_ON = 0x52
    FB_SEL = 0x55
    FB_ON = 0x58
    CTRL = 0x5B
    GLOBAL_CTRL = 0x5C
    FAULT_1 = 0x5D
    IO_CTRL = 0x5E
    IDAC_FB_COUNTER = 0x5F
    BIST_CONTROL1 = 0x61
    BIST_IDAC = 0x62
    STATUS = 0x64
    SHORTLED = 0x65
    OPENLED = 0x68
    COMP_REG = 0x6B
    BIST_SHORT = 0x6E
    COMP_CTRL = 0x71
    HDR_CTRL = 0x72
    MPRT_CTRL_1 = 0x73
    MPRT_CTRL_2 = 0x74
    OPENSHORT_RETRY = 0x75
    CURR_CTRL = 0x77
    ASICID = 0x7F
    DEL_CH = 0x80

    DEFAULTS = {
        CTRL: 0x0080,
        GLOBAL_CTRL: 0x0DEC,  # all on, and all on FB1, since open detection needs feedback
        FAULT_1: 0x2FC8,  # retry opens, report shorts, warn at 110 C, shut down when too hot
        IO_CTRL: 0x0042,  # its feedback steps are small: at reset's rates a fall would take 4 s
        IDAC_FB_COUNTER: 0x0000,
        IDAC_FB_COUNTER + 1: 0x0000,
        BIST_CONTROL1: 0x0002,
        BIST_IDAC: 0x07FF,
        BIST_IDAC + 1: 0x07FF,
        COMP_CTRL: 0x0887,
        HDR_CTRL: 0x0000,
        MPRT_CTRL_1: 0x0001,
        MPRT_CTRL_2: 0x03FF,
        OPENSHORT_RETRY: 0x07CF,
        CURR_CTRL: 0x0001,
    }


class APE5039(APE503x):
    PART = _Part()
