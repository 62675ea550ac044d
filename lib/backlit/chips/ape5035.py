"""Anpec APE5035: 96 sinks of 20 mA, with 14-bit PWM."""

from backlit.chips.ape503x import APE503x


class APE5035(APE503x):
    _PART = "APE5035"
    _OUTPUTS = 96
    _DITHER_STEPS = 16384
    _POWER_ON_MS = 165  # the datasheet's 150 is only typical
    _DAC_MA = 30.31875
    _LOWEST_CODE = 33
    _RATED_MA = (20, 30)
    _DPLL_HZ = (50, 60, 120, 144, 165, 240, 480)
    _CLOCKS = ("auto", "oscillator", "dpll", "hsync")
    _CTRL = 0xD4
    _STATUS = 0xDB
    _ASICID = 0xFF
    _DEL_CH0 = 0x100
    _DEFAULTS = {
        0xC1: 0x0152,  # GDAC
        0xD4: 0x0080,  # CTRL
        0xD5: 0x0DEC,  # GLOBAL_CTRL: all on, and all on FB1, since open detection needs feedback
        0xD6: 0x2F48,  # FAULT_1: report opens and shorts, warn at 110 C, shut down when too hot
        0xD7: 0x0045,  # IO_CTRL
        0xD8: 0x0000,  # IDAC_FB_COUNTER
        0xD9: 0x0002,  # BIST_CONTROL1
        0xDA: 0xFFFF,  # BIST_IDAC: both are listed as bits 7:0; FB2's is taken to be the high byte
        0xF4: 0x044F,  # COMP_CTRL
        0xF5: 0x9A20,  # HDR_CTRL: the level comes from the register, not from the pin
        0xF6: 0x0001,  # MPRT_CTRL_1
        0xF7: 0x03FF,  # MPRT_CTRL_2
        0xFC: 0x07CF,  # OPENSHORT_RETRIAL
    }
    _SETTINGS = """
pwm_hz d4 12 3 23040,11520,5760,2880,1440
pwm_restart d5 14 1 flag
fault_pin d7 8 2 open_drain,push_pull,off
fb2_ua d8 8 8 0:255:1
fb1_ua d8 0 8 0:255:1
test_step_us d9 2 2 64,feedback,128
test_wait d9 0 2 0,1,2,3
test_fb2_ua da 8 8 0:255:1
test_fb1_ua da 0 8 0:255:1
sense_filter f4 10 1 flag
sense_filter_us f4 4 6 0:31.5:0.5
headroom_v f4 2 2 0.275,0.25,0.225,0.2
sense_delay_us f4 0 2 8,4,2,1
hdr_pin f5 15 1 true,false
hdr_timeout_us f5 8 7 8:1016:8
hdr_pulse_us f5 4 4 8:120:8
hdr_level f5 0 4 1,0.9,0.8,0.7,0.6,0.5,0.4,0.3,0.2,0.1,-,0
mprt_blank f6 0 10 0:1:0.0009775171
mprt_active f7 0 10 0:1:0.0009775171
retry_ms fc 0 11 0:1999:1
"""
