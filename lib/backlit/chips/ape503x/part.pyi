"""What ape5035.py and ape5039.py say of their parts. Only the type checker reads this."""

from typing import Protocol

class Part(Protocol):
    NAME: str
    OUTPUTS: int
    DITHER_STEPS: int
    POWER_ON_MS: int
    DAC_MA: float  # at code 1023
    LOWEST_CODE: int
    COUNTER_STEPS: int  # of a feedback counter
    RATED_MA: tuple[float, ...]  # continuous, then peak if there is such a rating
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
