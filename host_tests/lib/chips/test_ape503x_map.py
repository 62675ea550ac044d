"""Walks both register maps, so that no field is out of reach of a named setting or call."""

import pytest
from machine import SPI, Pin

from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit_tools.virtual.twins.ape503x import APE503xTwin


@pytest.fixture(params=[APE5035, APE5039])
def pair(request, circuit):
    twin = APE503xTwin(circuit, request.param.__name__, bus=0, cs=17, devices=2)
    yield request.param(SPI(0), Pin(17), current_ma=10, devices=2), twin
    assert circuit.violations == []


# A setting, its value, and the fields that it must change, and no others.
SHARED_WALK = [
    ("current_ma", 15, "gdac"),
    ("global_duty", 65535, "gbri gbri_ctrl_en=1"),
    ("channel_ma", 16, "idac gdac_ctrl_en=0"),
    ("channel_on", True, "cur_on gcuron_ctrl_en=0"),
    ("delay", 1, "del"),
    ("feedback", None, "gfb_on=0"),
    ("feedback", 2, "gfb_on=1 gfb_sel=1"),
    ("feedback", "list", "fb_on fb_sel gfb_on=0 gfb_sel=0 gfb_on_ctrl_en=0 gfb_sel_ctrl_en=0"),
    ("pwm_hz", 1440, "pwm_freq_sel=4"),
    ("mprt", True, "mprt_en=1"),
    ("mprt_blank", 0.5, "mprt_blank=512"),
    ("mprt_active", 0.25, "mprt_active=256"),
    ("precharge", 7, "cgate_compensation=7"),
    ("dither", False, "dither_en=0 gbri=1023"),
    ("dc_mode", True, "dc_mode=1"),
    ("clock", "dpll", "clk_sel1=1"),
    ("invert", True, "pwm_inv=1"),
    ("vsync_detect", True, "vsync_detect=1"),
    ("vsync_edge", "falling", "vsync_edge=1"),
    ("update", "vsync", "update_mode=1"),
    ("standby", True, "standby=1"),
    ("align", "right", "pwm_mode=2"),
    ("fb_decay_ms", 32, "decay_time=1"),
    ("fb1_hold", True, "fb1_decay_off=1"),
    ("fb2_hold", True, "fb2_decay_off=1"),
    ("on_short", "ignore", "led_short_en=0"),
    ("on_short", "off", "led_short_en=1 short_auto_off=1"),
    ("on_short", "retry", "short_retrial=1"),
    ("short_level_v", 12, "short_level=7"),
    ("short_debounce", 6, "short_debouncer=1"),
    ("on_open", "ignore", "open_en=0 open_retrial=0"),
    ("on_open", "off", "open_en=1 open_auto_off=1"),
    ("on_open", "retry", "open_auto_off=0 open_retrial=1"),
    ("retry_ms", 1998, "retrial_time=1998"),
    ("warning_c", None, "otw_sel=3"),
    ("warning_off", True, "otw_auto_off=1"),
    ("overheat_off", False, "ovtemp_auto_off=0"),
    ("fault_pin", "push_pull", "fault_io_config=1"),
    ("sdo", "open_drain", "sdo_io_config=0"),
    ("fb1_manual", True, "fbcounter_man_fb1=1"),
    ("fb2_manual", True, "fbcounter_man_fb2=1"),
    ("fb_down_us", 8192, "fbcounter_dn_time=3"),
    ("fb_up_us", 16, "fbcounter_up_time=3"),
    ("test_step_us", 128, "bist_fast_time=1"),
    ("test_step_us", "feedback", "bist_fast_time=0 bist_select_time=1"),
    ("test_wait", 1, "wait_sync_pulses=1"),
    ("sense_filter", False, "comp_deb_en=0"),
    ("sense_filter_us", 31.5, "comp_deb_time=63"),
    ("sense_delay_us", 4, "cmp_d=1"),
    ("hdr_level", 0.1, "hdr_level=9"),
]
WALKS = {
    APE5035: [
        ("clock", "hsync", "clk_sel1=0 clk_sel0=1"),
        ("pwm_restart", True, "pwm_vsync_rst=1"),
        ("fault_pin", "off", "fault_io_config=2"),
        ("fb1_ua", 255, "idac_fb1_counter=255"),
        ("fb2_ua", 7, "idac_fb2_counter=7"),
        ("test_fb1_ua", 1, "bist_idac1_val=1"),
        ("test_fb2_ua", 2, "bist_idac2_val=2"),
        ("headroom_v", 0.25, "oled_r=1"),
        ("hdr_pin", True, "hdr_hw_en=0"),
        ("hdr_timeout_us", 16, "hdr_tout=2"),
        ("hdr_pulse_us", 32, "hdr_db=4"),
        ("hdr_level", 0, "hdr_level=11"),
    ],
    APE5039: [
        ("pwm_hz", 180, "pwm_freq_sel=7"),
        ("paired", True, "dual_ch=1"),
        ("slew", 3, "slew_rate=3"),
        ("fb_down_factor", 8, "fbcnt_dn_xn_sel=3"),
        ("fb_up_factor", 4, "fbcnt_up_xn_sel=2"),
        ("fb1_ua", 255.875, "idac_fb1_counter=2047"),
        ("fb2_ua", 0.125, "idac_fb2_counter=1"),
        ("test_fb1_ua", 1, "bist_idac1_val=8"),
        ("test_fb2_ua", 2, "bist_idac2_val=16"),
        ("headroom_v", 0.55, "oled_r=6"),
        ("bias_ua", 0.947, "ibias_set=3"),
    ],
}
# What show, reset, deinit, faults, self_test and status reach; the other files test those.
BY_CALLS = {"br", "sw_reset", "gcuron", "shortled", "openled", "bist_short", "comp_reg"}
BY_CALLS |= {"short_bist_enable1", "short_bist_enable2"}


def test_every_field_of_the_register_map_is_reachable(pair):
    chip, twin = pair
    device, runs = twin.chain[1], twin.map.words | twin.map.bitmaps

    def state():
        fields = {name: device[name] for name in twin.map.fields}
        return fields | {name: device.registers[first] for name, first in runs.items()}

    reached = set()
    for name, value, fields in SHARED_WALK + WALKS[type(chip)]:
        before = state()
        chip.configure(**{name: [2] * len(chip) if value == "list" else value})
        changed = {field: code for field, code in state().items() if code != before[field]}
        expected = dict(field.partition("=")[::2] for field in fields.split())
        assert changed.keys() == expected.keys(), name
        assert all(changed[field] == int(code) for field, code in expected.items() if code), name
        reached |= changed.keys()
    fixed = {name for name, field in twin.map.fields.items() if field.highest == 0}
    assert state().keys() - reached - fixed == BY_CALLS


def test_the_defaults_differ_from_the_chips_own_only_where_meant(pair):
    _, twin = pair
    changed = {name for name, f in twin.map.fields.items() if twin.chain[0][name] != f.default}
    faster = {"fbcounter_up_time", "fbcounter_dn_time"} if twin.part == "APE5039" else set()
    assert changed - {"hdr_hw_en"} == faster | {
        "gdac", "gdac_ctrl_en", "gcuron", "gcuron_ctrl_en", "gfb_on", "gfb_on_ctrl_en",
        "gfb_sel_ctrl_en", "led_short_en", "open_en", "open_retrial", "otw_sel",
    }  # fmt: skip
