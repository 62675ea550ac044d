"""Each chip's settings as the manual listed them: today's default first, then other allowed values.

A range is given by its ends and a value between them.
"""

OFF, ON = (False, True), (True, False)
APE503X = {
    "dither": ON,
    "align": ("left", "center", "right"),
    "precharge": tuple(range(8)),
    "mprt": OFF,
    "mprt_blank": (1 / 1023, 0, 0.25, 1),
    "mprt_active": (1, 0, 0.25),
    "standby": OFF,
    "dc_mode": OFF,
    "invert": OFF,
    "global_duty": (None, 0, 30000, 65535),
    "update": ("cs", "vsync"),
    "vsync_edge": ("rising", "falling"),
    "vsync_detect": OFF,
    "on_open": ("retry", "report", "ignore", "off"),
    "on_short": ("report", "ignore", "off", "retry"),
    "short_level_v": (6, 3, 4, 5, 7, 8, 9, 12),
    "short_debounce": (15, 1, 6, 11),
    "warning_c": (110, 120, 140, None),
    "warning_off": OFF,
    "overheat_off": ON,
    "retry_ms": (1999, 0, 500),
    "fb1_manual": OFF,
    "fb2_manual": OFF,
    "fb_up_us": (256, 1024, 64, 16),
    "fb_down_us": (2048, 512, 4096, 8192),
    "fb_decay_ms": (128, 16, 32, 64),
    "fb1_hold": OFF,
    "fb2_hold": OFF,
    "sense_delay_us": (1, 2, 4, 8),
    "sense_filter": ON,
    "sense_filter_us": (2, 0, 10.5, 31.5),
    "test_step_us": (64, 128, "feedback"),
    "test_wait": (2, 0, 1, 3),
    "sdo": ("push_pull", "open_drain"),
}
HDR_LEVELS = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
SETTINGS = {
    "APE5035": APE503X | {
        "current_ma": (10, 0.98, 20),
        "peak_current": OFF,
        "pwm_hz": (23040, 11520, 5760, 2880, 1440),
        "hdr_level": (*HDR_LEVELS, 0),
        "hdr_pin": OFF,
        "hdr_pulse_us": (16, 8, 120),
        "hdr_timeout_us": (208, 8, 1016),
        "clock": ("auto", "oscillator", "dpll", "hsync"),
        "pwm_restart": OFF,
        "headroom_v": (0.2, 0.225, 0.25, 0.275),
        "test_fb1_ua": (255, 0, 100),
        "test_fb2_ua": (255, 0, 100),
        "fault_pin": ("open_drain", "push_pull", "off"),
    },
    "APE5039": APE503X | {
        "current_ma": (10, 9.375, 60, 145.3125),
        "pwm_hz": (23040, 11520, 5760, 2880, 1440, 720, 360, 180),
        "hdr_level": HDR_LEVELS,
        "paired": OFF,
        "slew": (0, 1, 2, 3),
        "bias_ua": (0.237, 0, 0.473, 0.947),
        "clock": ("auto", "oscillator", "dpll"),
        "fb_up_us": (64, 256, 1024, 16),
        "fb_down_us": (512, 2048, 4096, 8192),
        "fb_up_factor": (1, 2, 4, 8),
        "fb_down_factor": (1, 2, 4, 8),
        "headroom_v": (0.3, 0.25, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6),
        "test_fb1_ua": (255.875, 0, 100.125),
        "test_fb2_ua": (255.875, 0, 100.125),
        "fault_pin": ("open_drain", "push_pull"),
    },
    "LP5868T": {
        "current_ma": (10, 1, 7.5, 20, 30, 50, 60, 100),
        "color_current": ([1, 1, 1], [1, 0.5, 0]),
        "dot_current": ([1, 1, 1], [0, 0.5, 1], {"2": 0.25}),
        "dot_on": ([True] * 19, [False, True, False], {"18": False}),
        "dot_group": ([0] * 19, [1, 2, 3], {"18": 2}),
        "brightness": (1, 0, 0.5),
        "group1_brightness": (1, 0, 0.5),
        "group2_brightness": (1, 0, 0.5),
        "group3_brightness": (1, 0, 0.5),
        "pwm_hz": (125000, 62500),
        "exponential": OFF,
        "phase_shift": OFF,
        "sink_delay": OFF,
        "blank_us": (1, 0.5),
        "down_deghost": ("weak", "off", "medium", "strong"),
        "up_deghost": ON,
        "up_deghost_v": (2, 2.5, 3, "gnd"),
        "compensation1": (0, 1, 2, 3),
        "compensation2": (0, 1, 2, 3),
        "compensation3": (0, 1, 2, 3),
        "open_removal": OFF,
        "short_removal": OFF,
        "standby": OFF,
    },
    "APW8739": {
        "current_ma": (40, 22.58, 180),
        "mode": ("pwm", "dc", "mixed"),
        "pwm_hz": (1000, 200, 500),
        "switch_khz": (400, 200, 300, 500, 600, 700, 800, 900),
        "switch_limit_a": (3.3, 2.2),
        "ovp_v": (65, 35, 50, 60),
        "ovp_reset": OFF,
        "ocp_fault": OFF,
        "short_protection": ON,
        "short_latch": OFF,
        "fault_enable": ON,
    },
}  # fmt: skip


def _ape503x_together(outputs, top_ua):
    rest = outputs - 3
    pins = [2, None, 1] + [1] * rest
    return [
        {"channel_ma": [12, 15, 18] + [10] * rest, "delay": 0.5, "feedback": 2},
        {"channel_on": [False, True, False] + [True] * rest, "delay": "stagger", "feedback": None},
        {"channel_ma": 14, "delay": [0, 0.25, 1] + [0] * rest, "feedback": pins},
        {"fb1_manual": True, "fb2_manual": True, "fb1_ua": 100, "fb2_ua": top_ua},
    ]  # fmt: skip


# Settings that act only together, or that leave registers behind, so the chip starts afresh after.
TOGETHER = {
    "APE5035": [*_ape503x_together(96, 255), {"peak_current": True, "current_ma": 30}],
    "APE5039": _ape503x_together(40, 255.875),
}
# Given to the constructor. "vsync" stands for a VSync at 120 Hz.
_APE503X_CONSTRUCTED = [{"vsync": True}, {"farthest_first": True, "reads": True, "pwm_hz": 5760}]
CONSTRUCTED = {
    "APE5035": _APE503X_CONSTRUCTED,
    "APE5039": _APE503X_CONSTRUCTED,
    "LP5868T": [{"lines": 6, "blank_us": 0.5}, {"vsync": True}, {"vsync": True, "bits": 8}],
    "APW8739": [{"mode": "mixed", "ovp_v": 35, "pwm_hz": 400}],
}
# Beyond what the chip can do.
_APE503X_REFUSED = {"pwm_hz": 50000, "precharge": 8, "short_level_v": 13, "retry_ms": 2000}
REFUSED = {
    "APE5035": _APE503X_REFUSED | {"current_ma": 21, "channel_ma": 21, "paired": True},
    "APE5039": _APE503X_REFUSED | {"current_ma": 146, "hdr_level": 0, "clock": "hsync"},
    "LP5868T": {"current_ma": 101, "brightness": 1.5, "compensation1": 4, "lines": 6, "bits": 16},
    "APW8739": {"current_ma": 181, "pwm_hz": 199, "switch_khz": 1000, "ovp_v": 70},
}
