"""What the APE5035's and APE5039's register maps share. Each part's module has the rest."""

from micropython import const

if False:  # for the type checker
    from typing import Protocol

    class Part(Protocol):
        """What ape5035.py and ape5039.py say of their parts."""

        NAME: str
        OUTPUTS: int
        DITHER_STEPS: int
        POWER_ON_MS: int
        DAC_MA: float  # at code 1023
        LOWEST_CODE: int
        COUNTER_STEPS: int  # of a feedback counter
        RATED_MA: tuple[float, ...]  # continuous, then peak if there is such a rating
        DPLL_HZ: tuple[int, ...]  # it locks within 3 % of each
        DUAL_CH: int  # its bit in GLOBAL_CTRL, or 0
        DEFAULTS: dict[int, int]  # what the driver writes unless told otherwise

        # Registers. A run of them goes by the address of its first.
        IDAC_CH: int
        GBRI: int
        GDAC: int
        CUR_ON: int
        FB_SEL: int
        FB_ON: int
        CTRL: int
        GLOBAL_CTRL: int
        FAULT_1: int
        IO_CTRL: int
        IDAC_FB_COUNTER: int
        BIST_CONTROL1: int
        BIST_IDAC: int
        STATUS: int
        SHORTLED: int
        OPENLED: int
        COMP_REG: int
        BIST_SHORT: int
        COMP_CTRL: int
        HDR_CTRL: int
        MPRT_CTRL_1: int
        MPRT_CTRL_2: int
        OPENSHORT_RETRY: int
        CURR_CTRL: int  # or -1
        ASICID: int
        DEL_CH: int


BR_CH = const(0x00)  # the one register that is at the same address in both

# CTRL
SW_RESET = const(0x8000)
PWM_FREQ_SEL = const(0x7000)
MPRT_EN = const(0x0800)
DITHER_EN = const(0x80)
DC_MODE = const(0x40)
CLK_SEL1 = const(0x20)
CLK_SEL0 = const(0x10)
PWM_INV = const(0x08)
VSYNC_DETECT = const(0x04)
UPDATE_MODE = const(0x01)
DUTY_MODES = const(MPRT_EN | DITHER_EN | DC_MODE | PWM_INV)
# GLOBAL_CTRL
STANDBY = const(0x8000)
GCURON = const(0x80)
GCURON_CTRL_EN = const(0x40)
GDAC_CTRL_EN = const(0x20)
GBRI_CTRL_EN = const(0x10)
DECAY = const(0x0F)  # decay_time, fb2_decay_off and fb1_decay_off
# FAULT_1
OPEN_RETRIAL = const(0x80)
OPEN_AUTO_OFF = const(0x20)
# IO_CTRL
SDO_HIZ = const(0x80)
# BIST_CONTROL1
WAIT_SYNC_PULSES = const(0x03)
# HDR_CTRL
HDR_BY_REGISTER = const(0x8000)  # on the APE5035
HDR_LEVEL = const(0x0F)  # tenths taken off the current
# STATUS
CLKDCO_LOCK = const(0x80)
STAT_OTW = const(0x40)
STAT_NOVSYNC = const(0x20)
STAT_OV_TEMP = const(0x10)
POWER_GOOD = const(0x01)
