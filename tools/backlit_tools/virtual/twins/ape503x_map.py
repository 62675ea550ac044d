"""The register maps and ratings of the APE5035 and APE5039, as their datasheets give them."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Field:
    address: int
    high: int
    low: int
    default: int = 0
    highest: int | None = None  # codes above this are undefined

    @property
    def mask(self) -> int:
        return (1 << self.high + 1) - (1 << self.low)

    def of(self, word: int) -> int:
        return (word & self.mask) >> self.low


@dataclass(frozen=True)
class Part:
    name: str
    channels: int
    duty_bits: int
    power_on_ms: int
    ma_per_code: float
    continuous_ma: float
    peak_ma: float
    default_idac: int
    fb_ua_per_code: float
    dpll_hz: tuple[int, ...]
    hdr_scale: tuple[float, ...]
    words: dict[str, int]  # where each run of one register per channel starts
    bitmaps: dict[str, int]  # where each run of one bit per channel starts
    status: int
    asicid: int
    fields: dict[str, Field]

    @cached_property
    def bitmap_words(self) -> int:
        return -(-self.channels // 16)

    @cached_property
    def masks(self) -> dict[int, int]:
        """The bits that exist, by address."""
        masks = {self.status: 0xFF, self.asicid: 0xFFFF}
        for name, first in self.words.items():
            bits = self.duty_bits if name == "br" else 10
            masks |= dict.fromkeys(range(first, first + self.channels), (1 << bits) - 1)
        for first in self.bitmaps.values():
            for word in range(self.bitmap_words):
                masks[first + word] = (1 << min(16, self.channels - 16 * word)) - 1
        for field in self.fields.values():
            masks[field.address] = masks.get(field.address, 0) | field.mask
        return masks

    @cached_property
    def defaults(self) -> dict[int, int]:
        defaults = dict.fromkeys(self.masks, 0)
        idac = self.words["idac"]
        defaults |= dict.fromkeys(range(idac, idac + self.channels), self.default_idac)
        for field in self.fields.values():
            defaults[field.address] |= field.default << field.low
        return defaults

    @cached_property
    def fields_at(self) -> dict[int, dict[str, Field]]:
        found: dict[int, dict[str, Field]] = {}
        for name, field in self.fields.items():
            found.setdefault(field.address, {})[name] = field
        return found

    @cached_property
    def bitmap_at(self) -> dict[int, tuple[str, int]]:
        """A bitmap register's name and first channel, by address."""
        return {
            first + word: (name, 16 * word)
            for name, first in self.bitmaps.items()
            for word in range(self.bitmap_words)
        }


def _shared(ctrl: int, global_ctrl: int, fault: int, io: int, bist: int) -> dict[str, Field]:
    return {
        "sw_reset": Field(ctrl, 15, 15),
        "mprt_en": Field(ctrl, 11, 11),
        "cgate_compensation": Field(ctrl, 10, 8),
        "dither_en": Field(ctrl, 7, 7, 1),
        "dc_mode": Field(ctrl, 6, 6),
        "clk_sel1": Field(ctrl, 5, 5),
        "pwm_inv": Field(ctrl, 3, 3),
        "vsync_detect": Field(ctrl, 2, 2),
        "vsync_edge": Field(ctrl, 1, 1),
        "update_mode": Field(ctrl, 0, 0),
        "standby": Field(global_ctrl, 15, 15),
        "pwm_mode": Field(global_ctrl, 13, 12, highest=2),
        "gfb_on": Field(global_ctrl, 11, 11),
        "gfb_on_ctrl_en": Field(global_ctrl, 10, 10),
        "gfb_sel": Field(global_ctrl, 9, 9),
        "gfb_sel_ctrl_en": Field(global_ctrl, 8, 8),
        "gcuron": Field(global_ctrl, 7, 7),
        "gcuron_ctrl_en": Field(global_ctrl, 6, 6),
        "gdac_ctrl_en": Field(global_ctrl, 5, 5),
        "gbri_ctrl_en": Field(global_ctrl, 4, 4),
        "decay_time": Field(global_ctrl, 3, 2, 3),
        "fb2_decay_off": Field(global_ctrl, 1, 1),
        "fb1_decay_off": Field(global_ctrl, 0, 0),
        "short_retrial": Field(fault, 15, 15),
        "short_auto_off": Field(fault, 14, 14),
        "led_short_en": Field(fault, 13, 13),
        "short_level": Field(fault, 12, 10, 3),
        "short_debouncer": Field(fault, 9, 8, 3),
        "open_retrial": Field(fault, 7, 7),
        "open_en": Field(fault, 6, 6),
        "open_auto_off": Field(fault, 5, 5),
        "otw_auto_off": Field(fault, 4, 4),
        "ovtemp_auto_off": Field(fault, 3, 3, 1),
        "otw_sel": Field(fault, 1, 0, 3),
        "sdo_io_config": Field(io, 7, 6, 1, highest=2),
        "fbcounter_man_fb2": Field(io, 5, 5),
        "fbcounter_man_fb1": Field(io, 4, 4),
        "fbcounter_dn_time": Field(io, 3, 2, 1),
        "fbcounter_up_time": Field(io, 1, 0, 1),
        "short_bist_enable2": Field(bist, 5, 5),
        "short_bist_enable1": Field(bist, 4, 4),
        "bist_fast_time": Field(bist, 3, 3),
        "bist_select_time": Field(bist, 2, 2),
        "wait_sync_pulses": Field(bist, 1, 0, 2),
    }


_TENTHS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 1.0)

_APE5035 = Part(
    name="APE5035",
    channels=96,
    duty_bits=14,
    power_on_ms=150,
    ma_per_code=0.029637096,
    continuous_ma=20,
    peak_ma=30,
    default_idac=0x152,
    fb_ua_per_code=1,
    dpll_hz=(50, 60, 120, 144, 165, 240, 480),
    hdr_scale=_TENTHS + (0.0,) * 5,
    words={"br": 0x000, "idac": 0x060, "del": 0x100},
    bitmaps={
        "cur_on": 0xC2, "fb_sel": 0xC8, "fb_on": 0xCE,
        "shortled": 0xDC, "openled": 0xE2, "comp_reg": 0xE8, "bist_short": 0xEE,
    },
    status=0xDB,
    asicid=0xFF,
    fields=_shared(0xD4, 0xD5, 0xD6, 0xD7, 0xD9) | {
        "gbri": Field(0xC0, 13, 0),
        "gdac": Field(0xC1, 9, 0, 0x152),
        "pwm_freq_sel": Field(0xD4, 14, 12, highest=4),
        "clk_sel0": Field(0xD4, 4, 4),
        "pwm_vsync_rst": Field(0xD5, 14, 14),
        "fault_io_config": Field(0xD7, 9, 8, highest=2),
        "idac_fb2_counter": Field(0xD8, 15, 8),
        "idac_fb1_counter": Field(0xD8, 7, 0),
        "bist_idac2_val": Field(0xDA, 15, 8, 0xFF),
        "bist_idac1_val": Field(0xDA, 7, 0, 0xFF),
        "comp_deb_en": Field(0xF4, 10, 10, 1),
        "comp_deb_time": Field(0xF4, 9, 4, 4),
        "oled_r": Field(0xF4, 3, 2, 3),
        "cmp_d": Field(0xF4, 1, 0, 3),
        "hdr_hw_en": Field(0xF5, 15, 15),
        "hdr_tout": Field(0xF5, 14, 8, 0x1A),
        "hdr_db": Field(0xF5, 7, 4, 2),
        "hdr_level": Field(0xF5, 3, 0),
        "mprt_blank": Field(0xF6, 9, 0, 1),
        "mprt_active": Field(0xF7, 9, 0, 0x3FF),
        "retrial_time": Field(0xFC, 10, 0, 1999, highest=1999),
    },
)  # fmt: skip

_APE5039 = Part(
    name="APE5039",
    channels=40,
    duty_bits=13,
    power_on_ms=50,
    ma_per_code=0.14204545,
    continuous_ma=145.3125,
    peak_ma=145.3125,
    default_idac=0x1A6,
    fb_ua_per_code=0.125,
    dpll_hz=(50, 60, 120, 144, 165, 240, 480, 960),
    hdr_scale=_TENTHS + (1.0,) * 5,
    words={"br": 0x00, "idac": 0x28, "del": 0x80},
    bitmaps={
        "cur_on": 0x52, "fb_sel": 0x55, "fb_on": 0x58,
        "shortled": 0x65, "openled": 0x68, "comp_reg": 0x6B, "bist_short": 0x6E,
    },
    status=0x64,
    asicid=0x7F,
    fields=_shared(0x5B, 0x5C, 0x5D, 0x5E, 0x61) | {
        "gbri": Field(0x50, 12, 0),
        "gdac": Field(0x51, 9, 0, 0x1A6),
        "pwm_freq_sel": Field(0x5B, 14, 12),
        "clk_sel0": Field(0x5B, 4, 4, highest=0),
        "dual_ch": Field(0x5C, 14, 14),
        "slew_rate": Field(0x5E, 15, 14),
        "fbcnt_dn_xn_sel": Field(0x5E, 13, 12),
        "fbcnt_up_xn_sel": Field(0x5E, 11, 10),
        "fault_io_config": Field(0x5E, 9, 8, highest=1),
        "idac_fb1_counter": Field(0x5F, 10, 0),
        "idac_fb2_counter": Field(0x60, 10, 0),
        "bist_idac1_val": Field(0x62, 10, 0, 0x7FF),
        "bist_idac2_val": Field(0x63, 10, 0, 0x7FF),
        "comp_deb_en": Field(0x71, 11, 11, 1),
        "comp_deb_time": Field(0x71, 10, 5, 4),
        "oled_r": Field(0x71, 4, 2, 1),
        "cmp_d": Field(0x71, 1, 0, 3),
        "hdr_level": Field(0x72, 3, 0),
        "mprt_blank": Field(0x73, 9, 0, 1),
        "mprt_active": Field(0x74, 9, 0, 0x3FF),
        "retrial_time": Field(0x75, 10, 0, 1999, highest=1999),
        "ibias_set": Field(0x77, 1, 0, 1),
    },
)  # fmt: skip

PARTS = {part.name: part for part in (_APE5035, _APE5039)}
