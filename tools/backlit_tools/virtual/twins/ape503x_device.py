"""One APE5035 or APE5039: its registers, and the light and protection that they set."""

import struct
from math import inf
from typing import Protocol

from backlit_tools.virtual.twin import LedState, Surroundings
from backlit_tools.virtual.twins.ape503x_feedback import Counter
from backlit_tools.virtual.twins.ape503x_map import Part

_SHUTDOWN_C, _HYSTERESIS_C = 165, 20
_WARNING_C = (110, 120, 140, inf)
_FLAGS = ("shortled", "openled", "bist_short")
# What may be set only while the outputs are off.
_GUARDED = {
    "short_retrial", "short_auto_off", "led_short_en", "short_level", "short_debouncer",
    "open_retrial", "open_en", "open_auto_off", "otw_auto_off", "ovtemp_auto_off", "otw_sel",
    "decay_time", "fb1_decay_off", "fb2_decay_off",
}  # fmt: skip


class Chain(Protocol):
    """What the devices of a chain share: power, VSYNC, and the LEDs and their supply."""

    circuit: Surroundings
    map: Part
    leds: dict[int, LedState]
    celsius: list[float]
    asic_id: int
    fb_wired: bool
    live_status: bool
    mprt_waits: bool
    set_code: int | None
    reset_us: float
    answers_in_reset: bool
    short_v: float
    needed_ua: float
    volts_per_ua: float

    def violate(self, message: str) -> None: ...
    def is_up(self, device: int) -> bool: ...
    def vsync_missing(self) -> bool: ...
    def vsync_hz(self) -> float | None: ...
    def dpll_can_lock(self) -> bool: ...


class Device:
    """`device["dither_en"]` is a field by its datasheet name; one that the part lacks reads 0."""

    def __init__(self, chain: Chain, index: int) -> None:
        self._chain, self._circuit, self._part = chain, chain.circuit, chain.map
        self.index = index
        self.ready_ns = self._part.power_on_ms * 1_000_000
        self._overheated = False
        self.reset()

    def reset(self) -> None:
        part = self._part
        self.registers = dict(part.defaults)
        self._fields = {name: field.default for name, field in part.fields.items()}
        self.written = self._shown = bytes(2 * part.channels)  # BR_CHx as on the wire
        self._shown_gbri = 0
        self._window_at_vsync: tuple[float, float] | None = None
        self.pending = False  # new duties wait to take effect
        self._flags: dict[str, set[int]] = {name: set() for name in _FLAGS}
        self.present: set[str] = set()  # the flags whose cause the comparators still see
        self.starved: set[int] = set()  # the lit outputs that are open, or short of supply
        self._off_until_ns: dict[int, float] = {}  # outputs that protection has switched off
        self.counters = {pin: Counter(part, pin, self.__getitem__) for pin in (1, 2)}
        self._hdr_level = self._hdr_pulses = self._hdr_edge_ns = 0
        self._reset_ends_ns = 0

    def _software_reset(self) -> None:
        self.reset()
        self._reset_ends_ns = self._circuit.now_ns + round(self._chain.reset_us * 1000)
        if not self._chain.answers_in_reset:
            self.ready_ns = self._reset_ends_ns

    @property
    def resetting(self) -> bool:
        return self._circuit.now_ns < self._reset_ends_ns

    def __getitem__(self, name: str) -> int:
        return self._fields.get(name, 0)

    def _set(self, name: str, value: int) -> None:
        field = self._part.fields[name]
        self._fields[name] = value
        word = self.registers[field.address]
        self.registers[field.address] = word & ~field.mask | value << field.low

    # Registers

    def read(self, address: int) -> int:
        part = self._part
        if address < part.channels:
            return int.from_bytes(self.written[2 * address : 2 * address + 2], "big")
        if address == part.status:
            return self.status()
        if address == part.asicid:
            return self._chain.asic_id
        name, first = part.bitmap_at.get(address, ("", 0))
        if name in _FLAGS or name == "comp_reg":
            outputs = self._flags[name] if name in _FLAGS else self.starved
            return sum(1 << output - first for output in outputs if 0 <= output - first < 16)
        if address not in self.registers:
            self._chain.violate(f"read of register {address:#05x}, which does not exist")
        return self.registers.get(address, 0)

    def write(self, address: int, word: int) -> None:
        part, violate = self._part, self._chain.violate
        name, first = part.bitmap_at.get(address, ("", 0))
        if self.resetting:  # the rest of the burst that started it
            return None
        if address not in part.masks:
            return violate(f"write to register {address:#05x}, which does not exist")
        if address in (part.status, part.asicid) or name == "comp_reg":
            return violate(f"write to read-only register {address:#05x}")
        if word & ~part.masks[address]:
            violate(f"reserved bits set in register {address:#05x}")
            word &= part.masks[address]
        if address < part.channels:
            at = 2 * address
            self.written = self.written[:at] + word.to_bytes(2, "big") + self.written[at + 2 :]
            self.pending = True
        elif name in _FLAGS:
            for output in [o for o in self._flags[name] if word << first >> o & 1]:
                self._flags[name].remove(output)
                self._off_until_ns.pop(output, None)
        elif address in part.fields_at:
            self._write_fields(address, word)
        else:
            self.registers[address] = word
        is_dac = address == part.fields["gdac"].address or 0 <= address - part.words["idac"] < len(
            self
        )
        if is_dac and word * part.ma_per_code > part.peak_ma:
            violate(f"a current above the peak rating of {part.peak_ma} mA")
        return None

    def __len__(self) -> int:
        return self._part.channels

    def _write_fields(self, address: int, word: int) -> None:
        fields = self._part.fields_at[address]
        changed = {name: f.of(word) for name, f in fields.items() if f.of(word) != self[name]}
        if changed.get("sw_reset"):
            self._software_reset()
            return
        was_on = self._any_on()
        if was_on and "gdac" in changed and self["gdac_ctrl_en"] and not self._chain.set_code:
            self._chain.set_code = self["gdac"]
        for name, value in changed.items():
            highest = fields[name].highest
            if highest is not None and value > highest:
                self._chain.violate(f"{name} = {value} is not a defined code")
            if name.startswith("idac_fb"):
                if not self[f"fbcounter_man_fb{name[7]}"]:
                    continue
                self.counters[int(name[7])].code = value
            self._set(name, value)
        if was_on and self._any_on() and (guarded := _GUARDED.intersection(changed)):
            self._chain.violate(f"{min(guarded)} changed while the outputs were on")
        self.pending |= "gbri" in changed and bool(self["gbri_ctrl_en"])
        if not self["gbri_ctrl_en"]:
            self._shown_gbri = self["gbri"]
        for pin, counter in self.counters.items():
            if changed.get(f"short_bist_enable{pin}"):
                counter.start_test(self._chain.vsync_hz())
            elif f"short_bist_enable{pin}" in changed:
                counter.stop_test()

    def switch(self, bitmap: str, every: str, output: int) -> int:
        """One channel's bit, or the global bit that stands in for it."""
        if self[every + "_ctrl_en"]:
            return self[every]
        return self.registers[self._part.bitmaps[bitmap] + output // 16] >> output % 16 & 1

    def _any_on(self) -> bool:
        if self["gcuron_ctrl_en"]:
            return bool(self["gcuron"])
        first = self._part.bitmaps["cur_on"]
        return any(self.registers[first + word] for word in range(self._part.bitmap_words))

    # Light

    def latch(self) -> None:
        self._shown, self._shown_gbri, self.pending = self.written, self._fields["gbri"], False

    def duties(self, at_ns: float | None = None) -> list[float]:
        """What the outputs drive, whatever the state of their LEDs."""
        part, count = self._part, len(self)
        if self._shut_down():
            return [0.0] * count
        codes = list(struct.unpack(f">{count}H", self._shown))
        if self["gbri_ctrl_en"]:
            codes = [self._shown_gbri] * count
        if self["dual_ch"]:
            codes[1::2] = codes[::2]
        steps = 1 << part.duty_bits if self["dither_en"] else 1024
        extra = steps // 1024
        duties = [
            min(1.0, (code % steps + extra) / steps) if code % steps else 0.0 for code in codes
        ]
        if self["dc_mode"]:
            duties = [1.0] * count
        elif self["pwm_inv"]:
            duties = [1 - duty for duty in duties]
        if not self["gcuron_ctrl_en"]:
            duties = [d * self.switch("cur_on", "gcuron", o) for o, d in enumerate(duties)]
        for output, until_ns in self._off_until_ns.items():
            if (self._circuit.now_ns if at_ns is None else at_ns) < until_ns:
                duties[output] = 0.0
        return duties

    def conducts(self) -> bool:
        return not self._shut_down()

    def _shut_down(self) -> bool:
        return bool(
            not self._chain.is_up(self.index)
            or self["standby"]
            or not self._any_on()
            or (self["ovtemp_auto_off"] and self.too_hot())
            or (self["otw_auto_off"] and self._warm())
            or (self["vsync_detect"] and self._chain.vsync_missing())
        )

    def window(self) -> tuple[float, float] | None:
        """From when to when MPRT lets the outputs conduct, in shares of a frame, if it is on."""
        return self._window_at_vsync if self._chain.mprt_waits else self._written_window()

    def _written_window(self) -> tuple[float, float] | None:
        if not self["mprt_en"]:
            return None
        return self["mprt_blank"] / 1023, min(1023, self["mprt_blank"] + self["mprt_active"]) / 1023

    def start_frame(self) -> None:
        self._window_at_vsync = self._written_window()

    def mprt_share(self) -> float:
        start, end = self.window() or (0.0, 1.0)
        return end - start

    def dimming(self) -> float:
        """A current that changes while it is lit looks like a change of the light."""
        set_code = self["gdac_ctrl_en"] and self._chain.set_code
        return self.hdr_share() * (self["gdac"] / set_code if set_code else 1)

    def hdr_share(self) -> float:
        by_pin = "hdr_hw_en" in self._part.fields and not self["hdr_hw_en"]
        self._finish_hdr()
        return self._part.hdr_scale[self._hdr_level if by_pin else self["hdr_level"]]

    def channel_ma(self) -> list[float]:
        part = self._part
        step = part.ma_per_code * self.hdr_share()
        if self["gdac_ctrl_en"]:
            return [self["gdac"] * step] * len(self)
        return [self.registers[part.words["idac"] + output] * step for output in range(len(self))]

    def channels_above(self, mean_ma: float) -> list[int]:
        """Of the chain. An open string carries nothing."""
        if self["gdac_ctrl_en"] and self["gdac"] * self._part.ma_per_code <= mean_ma:
            return []
        if self._shut_down():
            return []
        share, first = self.mprt_share(), self.index * len(self)
        return [
            channel
            for channel, (duty, ma) in enumerate(
                zip(self.duties(), self.channel_ma(), strict=True), first
            )
            if duty * share * ma > mean_ma and self._chain.leds.get(channel) != "open"
        ]

    def pwm_hz(self) -> int:
        hz = 23040 >> self["pwm_freq_sel"]
        while hz * 1.03 < 3 * (self._chain.vsync_hz() or 0) and hz < 23040:
            hz *= 2
        return hz

    def hdr_edge(self, level: int) -> None:
        """A burst of pulses, ended by the time-out, sets the level to their number."""
        now_ns = self._circuit.now_ns
        if level:
            self._finish_hdr()
        elif now_ns - self._hdr_edge_ns > self["hdr_db"] * 8000:
            self._hdr_pulses += 1
        self._hdr_edge_ns = now_ns

    def _finish_hdr(self) -> None:
        if self._hdr_pulses and self._circuit.now_ns - self._hdr_edge_ns > self["hdr_tout"] * 8000:
            self._hdr_level, self._hdr_pulses = min(self._hdr_pulses, 15), 0

    # Protection

    def _warm(self) -> bool:
        return self._chain.celsius[self.index] > _WARNING_C[self["otw_sel"]]

    def too_hot(self) -> bool:
        limit = _SHUTDOWN_C - _HYSTERESIS_C * self._overheated
        self._overheated = self._chain.celsius[self.index] >= limit
        return self._overheated

    def trip(self, flag: str, output: int, at_ns: float) -> None:
        self._flags[flag].add(output)
        if flag == "openled":
            retry = self["open_retrial"]
            goes_off = self["open_auto_off"] or retry
        else:
            retry, goes_off = self["short_retrial"], flag == "shortled" and self["short_auto_off"]
        if goes_off:
            self._off_until_ns[output] = at_ns + (self["retrial_time"] * 1e6 if retry else inf)
            self.starved.discard(output)
        else:
            self.present.add(flag)

    def next_retry_ns(self, after_ns: float) -> float:
        return min((ns for ns in self._off_until_ns.values() if ns > after_ns), default=inf)

    def status(self) -> int:
        flagged = self.present
        if not self._chain.live_status:
            flagged = {name for name, outputs in self._flags.items() if outputs}
        return (
            (bool(self["clk_sel1"]) and self._chain.dpll_can_lock()) << 7
            | self._warm() << 6
            | self._chain.vsync_missing() << 5
            | self.too_hot() << 4
            | ("openled" in flagged) << 3
            | ("shortled" in flagged) << 2
            | ("bist_short" in flagged) << 1
            | (not self.resetting)
        )

    def fault_pin(self) -> int | None:
        if self["fault_io_config"] >= 2:
            return None
        if self.status() & (0x7E if self["vsync_detect"] else 0x5E):
            return 0
        return 1 if self["fault_io_config"] else None

    def run_counters(self, to_ns: float) -> None:
        for pin, counter in self.counters.items():
            counter.run(to_ns)
            self._set(f"idac_fb{pin}_counter", int(counter.code))
            if not counter.test:
                self._set(f"short_bist_enable{pin}", 0)
