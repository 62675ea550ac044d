"""What the APE5035's and APE5039's register maps share. Each part's module has the rest."""

from micropython import const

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
FAULT_BITS = const(0xFF & ~(CLKDCO_LOCK | POWER_GOOD))
