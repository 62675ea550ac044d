"""The APE5035's and APE5039's traffic."""

from collections.abc import Iterable, Iterator
from typing import Any

from backlit_tools.captures.bus import Transfer
from backlit_tools.captures.chips import ape503x_framing as framings
from backlit_tools.captures.chips.ape503x_cloning import clone_chain
from backlit_tools.captures.chips.cloning import Clone
from backlit_tools.captures.chips.reader import (
    LIGHT,
    RESET,
    SET_UP,
    SILENT,
    Access,
    Reader,
    Register,
)

# By a field that lies in each. The APE5039 gives some a register to themselves.
_NAMES = {
    "gbri": "GBRI", "gdac": "GDAC", "sw_reset": "CTRL", "standby": "GLOBAL_CTRL",
    "open_en": "FAULT_1", "sdo_io_config": "IO_CTRL", "idac_fb1_counter": "IDAC_FB1_COUNTER",
    "idac_fb2_counter": "IDAC_FB2_COUNTER", "wait_sync_pulses": "BIST_CONTROL1",
    "bist_idac2_val": "BIST_IDAC2", "bist_idac1_val": "BIST_IDAC1", "oled_r": "COMP_CTRL",
    "hdr_level": "HDR_CTRL", "mprt_blank": "MPRT_CTRL_1", "mprt_active": "MPRT_CTRL_2",
    "retrial_time": "OPENSHORT_RETRY", "ibias_set": "CURR_CTRL",
}  # fmt: skip
_SPELLING = {"led_short_en": "LED_short_en"}
_STATUS = (
    "Power_good", "Short BIST", "Short LED", "STAT open", "STAT ov_temp", "STAT novsync",
    "STAT OTW", "CLKDCO_LOCK",
)  # fmt: skip
_CHANGE_BY_THEMSELVES = ("idac_fb", "short_bist_enable", "sw_reset")
_SWITCHES = ("cur_on", "fb_sel", "fb_on")
_LIT_WITHOUT_DUTY = ("gbri_ctrl_en", "dc_mode", "pwm_inv")
_SAME_PLACE = "read data starts at the same place for all devices"


class APE503xReader(Reader):
    digits = 4

    def map(self) -> Iterator[Register]:
        part = self.twin.map
        for name, address in part.words.items():
            yield Register(address, f"{name.upper()}_CH", count=part.channels)
        for name, address in part.bitmaps.items():
            stem, steady = name.upper() + "_" * (name != "comp_reg"), 0xFFFF * (name in _SWITCHES)
            yield Register(address, stem, count=part.bitmap_words, first=1, steady=steady)
        names = {part.fields[f].address: name for f, name in _NAMES.items() if f in part.fields}
        for address, fields in part.fields_at.items():
            is_pair = {"idac_fb1_counter", "idac_fb2_counter"} <= set(fields)
            ordered = sorted(fields.items(), key=lambda pair: -pair[1].high)
            yield Register(
                address,
                "IDAC_FB_COUNTER" if is_pair else names[address],
                {_SPELLING.get(name, name): (each.high, each.low) for name, each in ordered},
                steady=sum(f.mask for n, f in ordered if not n.startswith(_CHANGE_BY_THEMSELVES)),
            )
        flags = {_STATUS[bit]: (bit, bit) for bit in range(7, -1, -1)}
        yield Register(part.status, "STATUS", flags, steady=0)
        yield Register(
            part.asicid, "ASICID", {"asic_id": (15, 4), "revision": (3, 0)}, steady=0xFFF0
        )

    def survey(self, transfers: Iterable[Transfer], mode: int | None) -> None:
        twin, part, usual = self.twin, self.twin.map, self.planned(self.entry)
        twin.spi_mode = mode
        self._framing = found = framings.find(transfers, twin.devices, part.asicid, usual.registers)
        if found.farthest_first is not None:
            twin._farthest_first = found.farthest_first
        if found.devices not in (None, twin.devices):
            self.notes.append(
                f"its frames have data for {found.devices} device(s), and the board file has "
                f'{twin.devices}. Set "devices" and decode again; until then the light is wrong'
            )
        if found.has_half_words:
            self.notes.append("its writes end in half a word more, which no padding gives")
        if found.paddings[1:]:
            counts = ", ".join(map(str, found.paddings[:8]))
            self.notes.append(f"its writes end in different numbers of spare words: {counts}")
        self._has_changed = False  # since it was last lit
        self.find_start(map(self._kind, filter(None, (framings.parse(t.mosi) for t in transfers))))
        if self.has_start:
            return
        for index in range(twin.devices):  # it was running: as the board file has it
            for address, block in usual.blocks.items():
                for offset, word in enumerate(framings.answer(block[index % len(block)], 0, 96)):
                    self.learn(index, address + offset, word)
            for address, word in usual.registers.items():
                self.learn(index, address, word)

    def _kind(self, message: framings.Message) -> str | None:
        fields = self.twin.map.fields
        if message.reads:
            return None
        written = dict(enumerate(message.words[: message.words_each], message.address))
        if fields["sw_reset"].of(written.get(fields["sw_reset"].address, 0)):
            return RESET
        if any(fields[name].address in written for name in ("sw_reset", "standby", "open_en")):
            return SET_UP
        return LIGHT if message.address < self.twin.channels_each and any(message.words) else None

    def take(self, transfer: Transfer, hz: int, mode: int) -> list[dict[str, Any]]:
        twin, message = self.twin, framings.parse(transfer.mosi)
        twin.spi_exchange(transfer.mosi, hz, mode)
        if not message:
            return []
        if message.reads:
            return list(self.describe(self._read(transfer, message)))
        lots = message.lots(twin.devices, twin._farthest_first)
        # Whoever pads otherwise than we do is taken to know the chip.
        spare = 2 * len(message.words) - 2 * message.words_each * len(lots)
        is_ours = self._framing.padding == twin.devices
        twin.padding = None if is_ours or spare < 0 else (spare + message.odd_bytes) / 2
        accesses = [Access(False, message.address, lot, device) for device, lot in lots.items()]
        if message.address + message.words_each > twin.channels_each:
            self._has_changed = True
        for access in accesses:
            self.note_write(access)
        return [item for access in accesses for item in self.describe(access)]

    def _read(self, transfer: Transfer, message: framings.Message) -> Access:
        twin, found, index = self.twin, self._framing, message.target - 1
        access = Access(True, message.address, (), index)
        if transfer.miso is None or not 0 <= index < twin.devices or not twin.is_up(index):
            return access
        addresses = range(message.address, message.address + message.words_each)
        device, time_ns = twin.chain[index], transfer.start_ns
        expected = [device.read(at) if at in self.registers else 0 for at in addresses]
        is_telling = any(
            word & self.registers[at].steady and (self.knows(at, index) or at == twin.map.asicid)
            for at, word in zip(addresses, expected, strict=True)
            if word
        )
        if set(transfer.miso[4:]) in ({0}, {0xFF}) and is_telling:
            self.contradict(time_ns, SILENT, f"device {index + 1}: MISO does not change")
            return access
        bit = found.read_bits.get(index, found.read_bit)
        if bit is None:
            if is_telling:
                assumption = self.assumption(addresses[-1], 0)
                self.contradict(time_ns, assumption, "MISO nowhere holds the twin's answer")
            return access
        if bit != found.read_bit:
            detail = f"device {index + 1} answers from bit {bit}, and others from {found.read_bit}"
            self.contradict(time_ns, _SAME_PLACE, detail)
        access.values = framings.answer(transfer.miso, bit, message.words_each)
        if twin.part == "APE5039" and twin.map.asicid in addresses[: len(access.values)]:
            at = twin.map.asicid - message.address
            if access.values[at] >> 4 in framings.IDS:
                expected[at] = access.values[at]
        self.compare(time_ns, access, expected)
        return access

    def before_select(self) -> None:
        """A real chip may be up before the datasheet's delay. The violation is still listed."""
        for device in self.twin.chain:
            device.ready_ns = 0

    def after(self) -> None:
        if not (self._has_changed and self.twin.is_up(0)):
            return
        chain = self.twin.chain
        if on := [device for device in chain if device._any_on() and not device["standby"]]:
            is_lit = any(any(d.written) or any(d[name] for name in _LIT_WITHOUT_DUTY) for d in on)
            self.hold([dict(device.registers) for device in chain], is_lit)
            self._has_changed = not is_lit

    def learn(self, device: int, address: int, value: int) -> bool:
        part, chip = self.twin.map, self.twin.chain[device]
        if address < part.channels or not self.registers[address].steady:
            return True
        if address == part.asicid:
            return False
        chip.registers[address] = value
        for name, each in part.fields_at.get(address, {}).items():
            chip._set(name, each.of(value))
        self._has_changed = True
        return True

    def assumption(self, address: int, real: int) -> str:
        if address == self.twin.map.asicid:
            return "the ID is 0x535, or on the APE5039 perhaps 0x539"
        if address < self.twin.channels_each and self.twin.devices > 1:
            return "a frame's count is per device, and duties read back as written"
        if real == self.twin.map.defaults.get(address):
            return "a write with this padding reaches every device, which then keeps it"
        return "registers start as the datasheet says, and read back as written"

    def framing(self) -> dict[str, Any]:
        found = self._framing
        return {
            "spi_mode": self.twin.spi_mode,
            "padding": found.padding,
            "farthest_first": found.farthest_first,
            "answer_bit": found.read_bit,
        }

    def clone(self) -> Clone:
        held = self.held or [dict(device.registers) for device in self.twin.chain]
        clone = Clone()
        if not self.held and self.has_start:
            clone.notes.append("its outputs never go on, so the set-up may not be complete")
        usual = {"spi_mode": 0, "padding": self.twin.devices, "farthest_first": False}
        named = self.entry.get("settings", {})
        for name, value in self.framing().items():
            if name in usual and value is not None and (value != usual[name] or name in named):
                clone.settings[name] = value
            elif name in named:
                clone.settings[name] = named[name]
        clone_chain(self, held, clone)
        return clone
