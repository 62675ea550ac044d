"""Anpec APE5039: 40 sinks of 145 mA, with 13-bit PWM."""

from micropython import const

from backlit.chips.ape503x import APE503x

_GLOBAL_CTRL = const(0x5C)
_DUAL_CH = const(0x4000)


class APE5039(APE503x):
    _PART = "APE5039"
    _OUTPUTS = 40
    _DITHER_STEPS = 8192
    _POWER_ON_MS = 55  # the datasheet's 50 is only typical
    _DAC_MA = 145.3125
    _LOWEST_CODE = 66
    _RATED_MA = (145.3125,)
    _DPLL_HZ = (50, 60, 120, 144, 165, 240, 480, 960)
    _CLOCKS = ("auto", "oscillator", "dpll")
    _CTRL = 0x5B
    _STATUS = 0x64
    _ASICID = 0x7F
    _DEL_CH0 = 0x80
    _DEFAULTS = {
        0x51: 0x01A6,  # GDAC
        0x5B: 0x0080,  # CTRL
        0x5C: 0x0DEC,  # GLOBAL_CTRL: all on, and all on FB1, since open detection needs feedback
        0x5D: 0x2F48,  # FAULT_1: report opens and shorts, warn at 110 C, shut down when too hot
        0x5E: 0x0045,  # IO_CTRL
        0x5F: 0x0000,  # IDAC_FB1_COUNTER
        0x60: 0x0000,  # IDAC_FB2_COUNTER
        0x61: 0x0002,  # BIST_CONTROL1
        0x62: 0x07FF,  # BIST_IDAC1
        0x63: 0x07FF,  # BIST_IDAC2
        0x71: 0x0887,  # COMP_CTRL
        0x72: 0x0000,  # HDR_CTRL
        0x73: 0x0001,  # MPRT_CTRL_1
        0x74: 0x03FF,  # MPRT_CTRL_2
        0x75: 0x07CF,  # OPENSHORT_RETRY
        0x77: 0x0001,  # CURR_CTRL
    }
    _SETTINGS = """
pwm_hz 5b 12 3 23040,11520,5760,2880,1440,720,360,180
paired 5c 14 1 flag
slew 5e 14 2 0,1,2,3
fb_down_factor 5e 12 2 1,2,4,8
fb_up_factor 5e 10 2 1,2,4,8
fault_pin 5e 8 2 open_drain,push_pull
fb1_ua 5f 0 11 0:255.875:0.125
fb2_ua 60 0 11 0:255.875:0.125
test_step_us 61 2 2 64,feedback,128
test_wait 61 0 2 0,1,2,3
test_fb1_ua 62 0 11 0:255.875:0.125
test_fb2_ua 63 0 11 0:255.875:0.125
sense_filter 71 11 1 flag
sense_filter_us 71 5 6 0:31.5:0.5
headroom_v 71 2 3 0.25,0.3,0.35,0.4,0.45,0.5,0.55,0.6
sense_delay_us 71 0 2 8,4,2,1
hdr_level 72 0 4 1,0.9,0.8,0.7,0.6,0.5,0.4,0.3,0.2,0.1
mprt_blank 73 0 10 0:1:0.0009775171
mprt_active 74 0 10 0:1:0.0009775171
retry_ms 75 0 11 0:1999:1
bias_ua 77 0 2 0,0.237,0.473,0.947
"""

    def _full_ma(self) -> "float | None":
        ma = super()._full_ma()
        # An even channel's duty then drives its odd neighbour too.
        return 2 * ma if ma and self._registers[_GLOBAL_CTRL] & _DUAL_CH else ma
