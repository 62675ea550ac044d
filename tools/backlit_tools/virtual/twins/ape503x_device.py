"""One APE5035 or APE5039: its registers, and the light, faults and feedback that follow."""

import struct
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from backlit_tools.virtual.twins.ape503x import APE503xTwin

_SHUTDOWN_C, _HYSTERESIS_C = 165, 20
_WARNING_C = (110, 120, 140, float("inf"))
_SHORT_V = (3, 4, 5, 6, 7, 8, 9, 12)
_SHORT_MIN_US = 3
_UP_US, _DOWN_US = (1024, 256, 64, 16), (512, 2048, 4096, 8192)
_FLAGS = ("shortled", "openled", "bist_short")
# What may be set only while the outputs are off.
_GUARDED = {
    "short_retrial", "short_auto_off", "led_short_en", "short_level", "short_debouncer",
    "open_retrial", "open_en", "open_auto_off", "otw_auto_off", "ovtemp_auto_off", "otw_sel",
    "decay_time", "fb1_decay_off", "fb2_decay_off",
}  # fmt: skip


class Device:
    """`device["dither_en"]` is a field by its datasheet name; one that the part lacks reads 0."""

    def __init__(self, chain: "APE503xTwin", index: int) -> None:
        self._chain, self._circuit, self._part = chain, chain.circuit, chain.map
        self._index = index
        self.ready_ns = self._part.power_on_ms * 1_000_000
        self._overheated = False
        self.reset()

    def reset(self) -> None:
        part = self._part
        self.registers = dict(part.defaults)
        self._fields = {name: field.default for name, field in part.fields.items()}
        self.written = self._shown = bytes(2 * part.channels)  # BR_CHx as on the wire
        self._shown_gbri = 0
        self.pending = False  # new duties wait to take effect
        self._flags: dict[str, set[int]] = {name: set() for name in _FLAGS}
        self._off_until_ns: dict[int, float] = {}  # outputs that protection has switched off
        self._counters = {1: 0.0, 2: 0.0}
        self._counted_ns = self._circuit.now_ns
        self._test_ends_ns: dict[int, float] = {}
        self._hdr_level = self._hdr_pulses = self._hdr_edge_ns = 0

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
            outputs = self._flags[name] if name in _FLAGS else self._starved()
            return sum(1 << output - first for output in outputs if 0 <= output - first < 16)
        if address not in self.registers:
            self._chain.violate(f"read of register {address:#05x}, which does not exist")
        return self.registers.get(address, 0)

    def write(self, address: int, word: int) -> None:
        part, violate = self._part, self._chain.violate
        name, first = part.bitmap_at.get(address, ("", 0))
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
            self.reset()
            return
        was_on = self._any_on()
        for name, value in changed.items():
            highest = fields[name].highest
            if highest is not None and value > highest:
                self._chain.violate(f"{name} = {value} is not a defined code")
            if name.startswith("idac_fb"):
                if not self[f"fbcounter_man_fb{name[7]}"]:
                    continue
                self._counters[int(name[7])] = value
            self._set(name, value)
        if was_on and self._any_on() and (guarded := _GUARDED.intersection(changed)):
            self._chain.violate(f"{min(guarded)} changed while the outputs were on")
        self.pending |= "gbri" in changed and bool(self["gbri_ctrl_en"])
        if not self["gbri_ctrl_en"]:
            self._shown_gbri = self["gbri"]
        for pin in (1, 2):
            if changed.get(f"short_bist_enable{pin}"):
                self._test_ends_ns[pin] = self._circuit.now_ns + self._test_ns(pin)
            elif not self[f"short_bist_enable{pin}"]:
                self._test_ends_ns.pop(pin, None)

    def _switch(self, bitmap: str, every: str, output: int) -> int:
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
        if self._chain.leds:
            self._detect()
        self._shown, self._shown_gbri, self.pending = self.written, self._fields["gbri"], False

    def duties(self) -> list[float]:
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
            duties = [d * self._switch("cur_on", "gcuron", o) for o, d in enumerate(duties)]
        for output, until_ns in self._off_until_ns.items():
            if self._circuit.now_ns < until_ns:
                duties[output] = 0.0
        return duties

    def _shut_down(self) -> bool:
        return bool(
            not self._chain.is_up(self._index)
            or self["standby"]
            or not self._any_on()
            or (self["ovtemp_auto_off"] and self._too_hot())
            or (self["otw_auto_off"] and self._warm())
            or (self["vsync_detect"] and self._chain.vsync_missing())
        )

    def mprt_share(self) -> float:
        if not self["mprt_en"]:
            return 1.0
        return min(self["mprt_active"], 1023 - self["mprt_blank"]) / 1023

    def channel_ma(self) -> list[float]:
        part = self._part
        by_pin = "hdr_hw_en" in part.fields and not self["hdr_hw_en"]
        self._finish_hdr()
        step = part.ma_per_code * part.hdr_scale[self._hdr_level if by_pin else self["hdr_level"]]
        if self["gdac_ctrl_en"]:
            return [self["gdac"] * step] * len(self)
        return [self.registers[part.words["idac"] + output] * step for output in range(len(self))]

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
        return self._chain.celsius[self._index] > _WARNING_C[self["otw_sel"]]

    def _too_hot(self) -> bool:
        limit = _SHUTDOWN_C - _HYSTERESIS_C * self._overheated
        self._overheated = self._chain.celsius[self._index] >= limit
        return self._overheated

    def _faulty(self, state: str) -> list[int]:
        first = self._index * len(self)
        leds = self._chain.leds.items()
        return [ch - first for ch, found in leds if found == state and 0 <= ch - first < len(self)]

    def _short_shows(self, duty: float, volts: float) -> bool:
        long_enough = duty * 1e6 / self.pwm_hz() >= _SHORT_MIN_US
        return long_enough and volts > _SHORT_V[self["short_level"]]

    def _detect(self) -> None:
        opens, shorts = self._faulty("open"), self._faulty("short")
        if not opens and not shorts:
            return
        duties = self.duties()
        for output in opens:
            if self["open_en"] and duties[output] and self._feedback_pin(output):
                retry = self["open_retrial"]
                self._trip("openled", output, self["open_auto_off"] or retry, retry)
        for output in shorts:
            if self["led_short_en"] and self._short_shows(duties[output], self._chain.short_v):
                self._trip("shortled", output, self["short_auto_off"], self["short_retrial"])

    def _trip(self, flag: str, output: int, switch_off: int, retry: int) -> None:
        self._flags[flag].add(output)
        if switch_off:
            wait_ns = self["retrial_time"] * 1e6 if retry else float("inf")
            self._off_until_ns[output] = self._circuit.now_ns + wait_ns

    def status(self) -> int:
        return (
            (bool(self["clk_sel1"]) and self._chain.dpll_can_lock()) << 7
            | self._warm() << 6
            | self._chain.vsync_missing() << 5
            | self._too_hot() << 4
            | bool(self._flags["openled"]) << 3
            | bool(self._flags["shortled"]) << 2
            | bool(self._flags["bist_short"]) << 1
            | 1
        )

    def fault_pin(self) -> int | None:
        if self["fault_io_config"] >= 2:
            return None
        if self._chain.leds:
            self._detect()
        if self.status() & (0x7E if self["vsync_detect"] else 0x5E):
            return 0
        return 1 if self["fault_io_config"] else None

    # Feedback and the self-test

    def catch_up(self) -> None:
        """Work out what has happened since the last look. Call it before anything changes."""
        self._too_hot()
        if self._chain.leds:
            self._detect()
        now_ns = self._circuit.now_ns
        elapsed_ns, self._counted_ns = now_ns - self._counted_ns, now_ns
        if self._chain.leds or self._chain.needed_ua or any(self._counters.values()):
            self._count(elapsed_ns)
        for pin in [pin for pin, end_ns in self._test_ends_ns.items() if end_ns <= now_ns]:
            self._finish_test(pin)

    def _feedback_pin(self, output: int) -> int | None:
        if not self._switch("fb_on", "gfb_on", output):
            return None
        return 1 + self._switch("fb_sel", "gfb_sel", output)

    def _step_ns(self, up: bool) -> int:
        if up:
            return _UP_US[self["fbcounter_up_time"]] * 1000 << self["fbcnt_up_xn_sel"]
        return _DOWN_US[self["fbcounter_dn_time"]] * 1000 << self["fbcnt_dn_xn_sel"]

    def _count(self, elapsed_ns: int) -> None:
        """Move each automatic counter towards what its lit strings need."""
        duties, opens = self.duties(), self._faulty("open")
        pins = {self._feedback_pin(output) for output, duty in enumerate(duties) if duty}
        for pin, count in self._counters.items():
            name = f"idac_fb{pin}_counter"
            if self[f"fbcounter_man_fb{pin}"] or (pin not in pins and self[f"fb{pin}_decay_off"]):
                continue
            top = self._part.fields[name].of(0xFFFF)
            goal = min(top, self._chain.needed_ua / self._part.fb_ua_per_code) if pin in pins else 0
            if any(duties[output] and self._feedback_pin(output) == pin for output in opens):
                goal = top
            steps = elapsed_ns / self._step_ns(goal > count)
            self._counters[pin] = max(count - steps, min(goal, count + steps))
            self._set(name, int(self._counters[pin]))

    def _starved(self) -> set[int]:
        """The lit outputs that are open, or whose supply is still too low."""
        opens, part = self._faulty("open"), self._part
        low = {
            pin: self[f"idac_fb{pin}_counter"] * part.fb_ua_per_code < self._chain.needed_ua
            for pin in (1, 2)
        }
        return {
            output
            for output, duty in enumerate(self.duties())
            if duty and (output in opens or low[1 + self._switch("fb_sel", "gfb_sel", output)])
        }

    def _test_ns(self, pin: int) -> float:
        step_ns = 2 * (64_000 << self["bist_fast_time"])
        if self["bist_select_time"]:
            step_ns = self._step_ns(True) + self._step_ns(False)
        pulses, hz = self["wait_sync_pulses"], self._chain.vsync_hz()
        wait_ns = (pulses * 1e9 / hz if hz else float("inf")) if pulses else 0
        return self[f"bist_idac{pin}_val"] * step_ns + wait_ns

    def _finish_test(self, pin: int) -> None:
        del self._test_ends_ns[pin]
        self._set(f"short_bist_enable{pin}", 0)
        # The raised supply adds to the voltage on the sink of a shorted string.
        raised = self[f"bist_idac{pin}_val"] * self._part.fb_ua_per_code * self._chain.volts_per_ua
        duties = self.duties()
        for output in self._faulty("short"):
            on_pin = 1 + self._switch("fb_sel", "gfb_sel", output) == pin
            if on_pin and self._short_shows(duties[output], self._chain.short_v + raised):
                self._flags["bist_short"].add(output)
