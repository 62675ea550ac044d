"""APE5035 and APE5039. The first checks use the bare bus, since the driver needs a sound chain."""

import struct
import time

from backlit_doctor.examiner import REPORT_IT, Examiner

if False:  # for the type checker
    from typing import Any

# CTRL, STATUS, ASICID, DEL_CH0, the power-on delay in ms, the feedback counter's steps, and the
# walk's current. At much less, a string drops so little that its sink's voltage looks like a short.
_PARTS = {
    "APE5035": (0xD4, 0xDB, 0xFF, 0x100, 165, 256, 5),
    "APE5039": (0x5B, 0x64, 0x7F, 0x80, 55, 2048, 20),
}
_RESET_VALUES = {
    "APE5035": {
        0xC1: 0x0152, 0xD4: 0x0080, 0xD5: 0x000C, 0xD6: 0x0F0B, 0xD9: 0x0002, 0xF4: 0x044F,
        0xF5: 0x1A20, 0xF6: 0x0001, 0xF7: 0x03FF, 0xFC: 0x07CF,
    },
    "APE5039": {
        0x51: 0x01A6, 0x5B: 0x0080, 0x5C: 0x000C, 0x5D: 0x0F0B, 0x61: 0x0002, 0x62: 0x07FF,
        0x63: 0x07FF, 0x71: 0x0887, 0x73: 0x0001, 0x74: 0x03FF, 0x75: 0x07CF, 0x77: 0x0001,
    },
}  # fmt: skip
_LONGEST_CHAIN = 126
_SAME_TO_ALL, _EACH_ITS_OWN = 0x00, 0x7F
_BIST_IDAC = 0xDA
_IDS = (0x535, 0x539)
# Test words go to the delay registers, which cannot light anything.
_MARK = 0x02D3
_PATTERN = [0x155, 0x2AA, 0x3FF, 0x000, 0x201, 0x1FE]
# The settings that describe the wiring or the LED supply. The rest could brighten the walk or hide
# a fault, and go back to their defaults.
_KEPT = (
    "reads farthest_first sdo fault_pin clock update vsync_edge short_level_v headroom_v "
    "channel_on feedback fb1_manual fb2_manual fb1_ua fb2_ua fb_up_us fb_up_factor"
)
_LOCK_MS = 2000


def _word(reply: bytearray, bit: int) -> int:
    return int.from_bytes(reply[bit // 8 : bit // 8 + 3], "big") >> 8 - bit % 8 & 0xFFFF


def _find(reply: bytearray, wanted: "Any") -> int:
    """The bit at which a wanted word starts, or 0."""
    for index in range(4, len(reply) - 2):
        if 0 < reply[index + 1] < 0xFF:
            for bit in range(8 * index, 8 * index + 8):
                if wanted(_word(reply, bit)):
                    return bit
    return 0


def _name(devices: "list[int]") -> str:
    listed = ", ".join([str(device) for device in devices[:8]]) + ", ..." * (len(devices) > 8)
    return "device%s %s" % ("s" * (len(devices) > 1), listed)


class Checks(Examiner):
    short_advice = (
        "Replace the string. If it looks sound, the supply is too high for it at this low current:"
        " lower the supply, or raise short_level_v."
    )

    def __init__(self, board: "Any", index: int, emit: "Any") -> None:
        super().__init__(board, index, emit)
        self._part, settings = self.entry["part"], self.settings
        self._ctrl, self._status, self._id, self._delay = _PARTS[self._part][:4]
        self._power_on_ms, counter_steps, low_ma = _PARTS[self._part][4:]
        self._addresses = range(1, 1 + self.entry.get("devices", 1))
        self._read_bit = 0
        self._awake = False

        limits = settings.get("channel_ma", [])
        limits = limits if isinstance(limits, list) else [limits]
        self.walk_ma = min([low_ma, self.entry["current_ma"]] + limits)
        self.mean_ma = self.walk_ma * self.duty / 65535
        self.latch_ms = 1 + int(1000 / board.config.get("vsync", {}).get("hz", 40))
        feedback = settings.get("feedback", 1)
        if not self.reads:
            self.blind_spot = "without MISO the chip cannot report faults"
            return
        # A string counts as open only once feedback has taken the supply all the way up.
        step_us = settings.get("fb_up_us", 256) * settings.get("fb_up_factor", 1)
        self.dwell_ms = 30 + counter_steps * step_us // 900
        manual = settings.get("fb1_manual") or settings.get("fb2_manual")
        if manual or None in (feedback if isinstance(feedback, list) else [feedback]):
            self.blind_spot = "the chip finds opens only on channels with automatic feedback"

    # The bare bus. Devices count from 1.

    def _write(
        self, register: int, words: "list[int]", address: int = _SAME_TO_ALL,
        count: int = 0, padding: int = _LONGEST_CHAIN,
    ) -> None:  # fmt: skip
        header = struct.pack(">BBH", 0x80 | address, count or len(words), register)
        data = b"".join([struct.pack(">H", word) for word in words])
        self.transfer(header + data + bytes(2 * padding))

    def _ask(self, register: int, count: int, address: int) -> bytearray:
        padding = self._read_bit // 16 or _LONGEST_CHAIN + 2
        header = struct.pack(">BBH", 0x80 | address, count, 0x8000 | register)
        return self.transfer(header + bytes(2 * (count + padding)))

    def _read(self, register: int, address: int = 1, count: int = 1) -> "list[int]":
        reply = self._ask(register, count, address)
        return [_word(reply, self._read_bit + 16 * index) for index in range(count)]

    def _reset(self) -> None:
        self._write(self._ctrl, [0x8000])
        time.sleep_ms(1)
        self._share_miso()

    def _share_miso(self) -> None:
        if self.settings.get("sdo") == "open_drain":
            self._write(self._ctrl + 3, [0x0005])

    def _power_up(self) -> None:
        if self.en:
            self.en.init(self.en.OUT, value=1)
        time.sleep_ms(self._power_on_ms)
        self._awake = True

    def wake(self) -> None:
        self._power_up()
        self._reset()

    def rest(self) -> None:
        if self._awake:
            self._write(self._ctrl + 1, [0x804C])  # standby, with the outputs off
            self._awake = False
        if self.en:
            self.en(0)

    # In the dark

    def examine(self) -> None:
        if not self.reads:
            advice = "Wire the last SDO to a MISO pin, if only for this test."
            for name in ("presence, chain length", "VSYNC, DPLL lock", "read offset, ASICID"):
                self.cannot_check(name, "needs MISO", advice)
                advice = ""
            advice = "If the walk starts at the far end, set farthest_first."
            self.cannot_check("broadcast order", "needs MISO", advice)
        elif self._presence() and self._length() and self._read_back():
            self._broadcast_order()
            self._registers()
            self._enable_pin()
            if self.healthy and (self.board.vsync or "vsync" not in self.board.config):
                self.start()
                self._state()

    def _locate(self) -> int:
        self._read_bit = 0
        self._write(self._delay, [_MARK])
        return _find(self._ask(self._delay, 1, 1), lambda word: word == _MARK)

    def _is_other_part(self) -> str:
        self._read_bit = 0
        other = next(part for part in _PARTS if part != self._part)
        time.sleep_ms(_PARTS[other][4])  # it may still be starting
        found = _find(self._ask(_PARTS[other][2], 1, 1), lambda word: word >> 4 in _IDS)
        return "It answers like an %s: correct `part`." % other if found else ""

    def _presence(self) -> bool:
        bit = self._read_bit = self._locate()
        if not bit:
            levels = set(self._ask(self._id, 1, 1))
            seen = "low" if levels == {0} else "high" if levels == {0xFF} else ""
            detail = "MISO stays " + seen if seen else "MISO carries no answer"
            advice = self.clock_advice(self._locate) or self._is_other_part()
            cut = " A cut anywhere in the chain can silence it all: move MISO to the first SDO."
            advice = advice or self.wiring() + cut * (len(self._addresses) > 1)
            return self.check("presence", False, detail, advice)
        self._asic_id = word = self._read(self._id)[0]
        known = word >> 4 in _IDS
        other = "" if known else self._is_other_part()
        self.check("presence", not other, "device 1 answers", other)
        if not other:
            detail = "0x%03x, revision %d" % (word >> 4, word & 15)
            advice = "The driver accepts only 0x535 and 0x539. " + REPORT_IT
            self.assumption("ASICID", known, detail, advice, harmless=False)
        return known

    def _answers(self, address: int) -> bool:
        return self._read(self._id, address)[0] >> 4 == self._asic_id >> 4

    def _length(self) -> bool:
        expected = found = len(self._addresses)
        silent = [address for address in self._addresses if not self._answers(address)]
        if silent:
            bit, self._read_bit = self._read_bit, 0
            moved = _find(self._ask(self._delay, 1, silent[0]), lambda word: word == _MARK)
            if moved and moved != bit:
                detail = "bit %d for device 1, but %d for device %d" % (bit, moved, silent[0])
                advice = "The driver needs one place for all. " + REPORT_IT
                return self.assumption("read offset", False, detail, advice, harmless=False)
            detail = "%d of %d answer; silent: %s" % (found - len(silent), found, _name(silent))
            advice = "Check the supply, EN and SDI of device %d, or correct `devices`." % silent[0]
            return self.check("chain length", False, detail, advice)
        while found < _LONGEST_CHAIN and self._answers(found + 1):
            found += 1
        detail = "%d found, %d in the board file" % (found, expected)
        if not self.check("chain length", found == expected, detail, "Correct `devices`."):
            return False
        # The driver clocks only this far.
        within = self._read_bit <= 16 * (found + 3)
        detail = "every device's answer starts at bit %d" % self._read_bit
        advice = "That is later than the driver looks. " + REPORT_IT
        return self.assumption("read offset", within, detail, advice, harmless=False)

    def _garbled(self) -> "list[int]":
        self._write(self._delay, _PATTERN)
        count = len(_PATTERN)
        return [at for at in self._addresses if self._read(self._delay, at, count) != _PATTERN]

    def _read_back(self) -> bool:
        wrong, last = self._garbled(), len(self._addresses)
        if wrong:
            advice = self.clock_advice(lambda: not self._garbled()) or self.wiring()
            return self.check("read-back", False, "wrong from " + _name(wrong), advice)
        self.check("read-back", True, "every device returns what was written")
        self._write(self._delay, [_MARK], last, padding=last)
        marked = [at for at in self._addresses if self._read(self._delay, at) == [_MARK]]
        detail = "a write to the last device, with a zero word for each, reached "
        detail += _name(marked) if marked else "none"
        return self.assumption("write padding", marked == [last], detail, REPORT_IT, harmless=False)

    def _broadcast_order(self) -> None:
        devices = len(self._addresses)
        if devices == 1:
            self.cannot_check("broadcast order", "needs two devices, and does not matter with one")
            return
        sent = list(range(1, 1 + 2 * devices))
        self._write(self._delay, sent, _EACH_ITS_OWN, 2, devices)
        found = [self._read(self._delay, address, 2) for address in self._addresses]
        nearest = [sent[at : at + 2] for at in range(0, len(sent), 2)]
        shared_out = found in (nearest, nearest[::-1])
        detail = "0x7F with a count of 2 gave device 1 the words %d and %d" % tuple(found[0])
        if self.assumption("broadcast count", shared_out, detail, REPORT_IT, harmless=False):
            detail = "the %s device comes first" % ("nearest" if found == nearest else "farthest")
            advice = "The driver finds this out by itself. Without MISO, set farthest_first."
            self.assumption("broadcast order", found == nearest, detail, advice)

    def _registers(self) -> None:
        self._write(self._ctrl + 1, [0x804C])
        self._write(self._delay, [_MARK])
        works = self._read(self._delay) == [_MARK]
        detail = "SPI %s in standby" % ("works" if works else "stops")
        self.assumption("standby", works, detail, "Do not use `standby`. " + REPORT_IT)
        self._write(self._ctrl + 1, [0x004C])

        self._write(self._delay, [_MARK])
        self._reset()
        done = self._answers(1) and self._read(self._delay) == [0]
        detail = "%s within 1 ms" % ("over" if done else "not over")
        self.assumption("software reset", done, detail, REPORT_IT, harmless=False)

        expected = _RESET_VALUES[self._part]
        differ = [
            "0x%02x is 0x%04x, not 0x%04x" % (register, word, expected[register])
            for register in sorted(expected)
            for word in self._read(register)
            if word != expected[register]
        ]
        detail = "; ".join(differ) or "%d registers are as in the datasheet" % len(expected)
        advice = "The driver writes them all, but a field may have moved. " + REPORT_IT
        self.assumption("reset values", not differ, detail, advice)

        if self._part == "APE5035":
            self._write(_BIST_IDAC, [0x5AA5])
            word = self._read(_BIST_IDAC)[0]
            detail = "0xda %s a second target in its high byte"
            detail %= "holds" if word == 0x5AA5 else "does not hold"
            advice = "test_fb2_ua has no effect. " + REPORT_IT
            self.assumption("FB2's BIST byte", word == 0x5AA5, detail, advice)

    def _enable_pin(self) -> None:
        if not self.en:
            return
        self._write(self._delay, [_MARK])
        self._awake = False
        self.en(0)
        time.sleep_ms(10)
        self._power_up()
        self._share_miso()
        kept = self._read(self._delay) == [_MARK]
        detail = "pin %d low %s the registers" % (self.entry["en"], "keeps" if kept else "resets")
        advice = "EN may be tied high or on another pin. The driver works, but cannot power down."
        self.assumption("EN", not kept, detail, advice)

    def _having(self, bits: int, value: int) -> "list[int]":
        """The devices in whose STATUS these bits have this value."""
        return [at for at in self._addresses if self._read(self._status, at)[0] & bits == value]

    def _state(self) -> None:
        unpowered = self._having(0x01, 0)
        detail = "not on " + _name(unpowered) if unpowered else "on every device"
        self.check("power good", not unpowered, detail, "Measure VIN at the chip.")
        cool = self._having(0x50, 0)
        hot = [address for address in self._addresses if address not in cool]
        detail = "above 110 C: " + _name(hot) if hot else "below 110 C"
        self.check("temperature", not hot, detail, "Cut the power, and look for a short.")

        control = self._read(self._ctrl)[0]
        if not (self.board.vsync or control & 0x21):  # neither the DPLL nor updates need it
            self.cannot_check("VSYNC, DPLL lock", "this board uses neither")
        elif self._vsync_arrives():
            if control & 0x20:
                self._dpll()
            else:
                self.cannot_check("DPLL lock", "this board does not use the DPLL")
        if self.healthy and "fault" in self.entry:
            pin = self.pin("fault")
            pin.init(pin.IN, pin.PULL_UP)
            time.sleep_ms(1)
            detail = "pin %d is %s with no fault" % (
                self.entry["fault"],
                "high" if pin() else "low",
            )
            self.check("fault pin", pin(), detail, "Check its wire and its pull-up to 3.3 V.")

    def _vsync_arrives(self) -> bool:
        vsync = self.board.vsync
        self.chip.configure(vsync_detect=True)
        for _ in range(13):  # the chip waits 100 ms before it complains
            if vsync:
                vsync.pulse()
            time.sleep_ms(10)
        missing = []
        for address in self._addresses:
            if vsync and address % 8 == 0:
                vsync.pulse()
            if self._read(self._status, address)[0] & 0x20:
                missing.append(address)
        self.chip.configure(vsync_detect=False)
        source = "pin %d" % self.board.config["vsync"]["pin"] if vsync else "its source"
        detail = "does not reach " + _name(missing) if missing else "reaches every device"
        return self.check("VSYNC", not missing, detail, "Check the wire from %s." % source)

    def _dpll(self) -> None:
        start = time.ticks_ms()
        while True:
            unlocked = self._having(0x80, 0)
            if not unlocked or time.ticks_diff(time.ticks_ms(), start) > _LOCK_MS:
                break
            time.sleep_ms(50)
        detail = "none on " + _name(unlocked) if unlocked else "on every device"
        advice = 'Check the rate, and VSYNC for ringing; or set "clock": "oscillator".'
        self.check("DPLL lock", not unlocked, detail, advice)

    # The walk

    def start(self) -> None:
        settings = self.kept_settings(_KEPT)
        settings["on_open"] = "off"  # or an open string would hold the supply at its highest
        self._awake = False  # the driver takes over
        self.build(settings)

    def recover(self) -> bool:
        self.chip.reset()  # quicker than waiting for the feedback counters to fall
        time.sleep_ms(500)
        return True
