"""APE5035 and APE5039. The first checks use the bare bus, since the driver needs a sound chain."""

import struct
import time

from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import EACH_ITS_OWN, SAME_TO_ALL, is_id, word_at
from backlit.chips.ape503x.starting import set_mode
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit_doctor.examiner import REPORT_IT, Examiner

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.chips.ape503x.registers import Part
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_doctor.protocols import Emit

_PARTS: "dict[str, Part]" = {"APE5035": APE5035.PART, "APE5039": APE5039.PART}
# At much less, a string drops so little that its sink's voltage looks like a short.
_WALK_MA = {"APE5035": 5, "APE5039": 20}
# What the datasheets give after a reset.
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
LONGEST_CHAIN = 126
_OUTPUTS_OFF = reg.GCURON_CTRL_EN | 0x0C  # GLOBAL_CTRL, with its decay time as after a reset
# Test words go to the delay registers, which cannot light anything.
_MARK = 0x02D3
_PATTERN = [0x155, 0x2AA, 0x3FF, 0x000, 0x201, 0x1FE]
# The settings that describe the wiring or the LED supply. The rest could brighten the walk or hide
# a fault, and go back to their defaults.
_KEPT = (
    "reads farthest_first spi_mode padding sdo fault_pin clock update vsync_edge short_level_v "
    "headroom_v channel_on feedback fb1_manual fb2_manual fb1_ua fb2_ua fb_up_us fb_up_factor"
)
_SEARCH = "It may need another `padding`, which `backlit doctor --framing` finds."
_LOCK_MS = 2000
_RESET_MS = 1000  # as long as the driver waits for power good
_POLL_MS = 5


def find(reply: bytearray, wanted: "Callable[[int], bool]") -> int:
    """The bit at which a wanted word starts, or 0."""
    for index in range(4, len(reply) - 2):
        if 0 < reply[index + 1] < 0xFF:
            for bit in range(8 * index, 8 * index + 8):
                if wanted(word_at(reply, bit)):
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
    _reach = LONGEST_CHAIN + 2  # the words within which an answer is looked for

    def __init__(self, board: "Hardware", index: int, emit: "Emit") -> None:
        super().__init__(board, index, emit)
        self._part, settings = _PARTS[self.entry["part"]], self.settings
        self._id, self._delay = self._part.ASICID, self._part.DEL_CH
        self._addresses = range(1, 1 + self.entry.get("devices", 1))
        self._driver_padding = settings.get("padding", len(self._addresses))
        self._padding = settings.get("padding", LONGEST_CHAIN)  # `devices` may be too low
        self._reach = max(self._reach, self._driver_padding + 2)
        self._read_bit = 0
        self._awake = False

        limits = settings.get("channel_ma", [])
        limits = limits if isinstance(limits, list) else [limits]
        self.walk_ma = min([_WALK_MA[self._part.NAME], self.entry["current_ma"]] + limits)
        self.mean_ma = self.walk_ma * self.duty / 65535
        self.latch_ms = 1 + int(1000 / board.config.get("vsync", {}).get("hz", 40))
        feedback = settings.get("feedback", 1)
        if not self.reads:
            self.blind_spot = "without MISO the chip cannot report faults"
            return
        # A string counts as open only once feedback has taken the supply all the way up.
        step_us = settings.get("fb_up_us", 256) * settings.get("fb_up_factor", 1)
        self.dwell_ms = 30 + self._part.COUNTER_STEPS * step_us // 900
        manual = settings.get("fb1_manual") or settings.get("fb2_manual")
        if manual or None in (feedback if isinstance(feedback, list) else [feedback]):
            self.blind_spot = "the chip finds opens only on channels with automatic feedback"

    # The bare bus. Devices count from 1.

    def _write(
        self, register: int, words: "list[int]", address: int = SAME_TO_ALL,
        count: int = 0, padding: "int | None" = None,
    ) -> None:  # fmt: skip
        header = struct.pack(">BBH", 0x80 | address, count or len(words), register)
        data = b"".join([struct.pack(">H", word) for word in words])
        self.transfer(header + data + bytes(2 * (self._padding if padding is None else padding)))

    def _ask(self, register: int, count: int, address: int) -> bytearray:
        padding = self._read_bit // 16 or self._reach
        header = struct.pack(">BBH", 0x80 | address, count, 0x8000 | register)
        return self.transfer(header + bytes(2 * (count + padding)))

    def _read(self, register: int, address: int = 1, count: int = 1) -> "list[int]":
        reply = self._ask(register, count, address)
        return [word_at(reply, self._read_bit + 16 * index) for index in range(count)]

    def _reset(self) -> int:
        """How many ms it took for every device to show power good, or 0 if one did not."""
        self._write(self._part.CTRL, [reg.SW_RESET])
        start, waited = time.ticks_ms(), 1
        time.sleep_ms(1)
        self._share_miso()
        while self.reads and not self._power_is_good():
            if waited > _RESET_MS:
                return 0
            time.sleep_ms(_POLL_MS)
            waited = time.ticks_diff(time.ticks_ms(), start)
            self._share_miso()  # a device in reset has lost it
        self._share_miso()
        return waited

    def _power_is_good(self) -> bool:
        self._read_bit = self._read_bit or self._locate()
        return bool(self._read_bit) and all(
            self._read(self._part.STATUS, at)[0] & reg.POWER_GOOD for at in self._addresses
        )

    def _share_miso(self) -> None:
        if self.settings.get("sdo") == "open_drain":
            self._write(self._part.IO_CTRL, [0x0005])

    def _power_up(self) -> None:
        if self.en:
            self.en.init(self.en.OUT, value=1)
        time.sleep_ms(self._part.POWER_ON_MS)
        self._awake = True

    def wake(self) -> None:
        if "spi_mode" in self.settings:
            set_mode(self.bus, self.settings["spi_mode"])
        self._power_up()
        answered = self.reads and find(self._ask(self._id, 1, 1), is_id)
        if answered and not self._locate():
            self._padding = self._driver_padding  # it may count the words
        is_deaf = answered and not self._locate()
        if not self._reset() and answered and not self._read_bit:  # it is not the wiring, then
            if is_deaf and not self._is_other_part():
                detail = "it answers, but ignores a write with a padding of %d" % self._padding
                self.assumption("write padding", False, detail, _SEARCH, harmless=False)
            elif not is_deaf:
                self._report_reset(0)

    def rest(self) -> None:
        if self._awake:
            self._write(self._part.GLOBAL_CTRL, [reg.STANDBY | _OUTPUTS_OFF])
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
        return find(self._ask(self._delay, 1, 1), lambda word: word == _MARK)

    def _is_other_part(self) -> str:
        self._read_bit = 0
        other = next(part for part in _PARTS.values() if part is not self._part)
        time.sleep_ms(other.POWER_ON_MS)  # it may still be starting
        found = find(self._ask(other.ASICID, 1, 1), is_id)
        return "It answers like an %s: correct `part`." % other.NAME if found else ""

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
        known = is_id(word)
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
            moved = find(self._ask(self._delay, 1, silent[0]), lambda word: word == _MARK)
            if moved and moved != bit:
                detail = "bit %d for device 1, but %d for device %d" % (bit, moved, silent[0])
                advice = "The driver needs one place for all. " + REPORT_IT
                return self.assumption("read offset", False, detail, advice, harmless=False)
            detail = "%d of %d answer; silent: %s" % (found - len(silent), found, _name(silent))
            advice = "Check the supply, EN and SDI of device %d, or correct `devices`." % silent[0]
            return self.check("chain length", False, detail, advice)
        while found < LONGEST_CHAIN and self._answers(found + 1):
            found += 1
        detail = "%d found, %d in the board file" % (found, expected)
        if not self.check("chain length", found == expected, detail, "Correct `devices`."):
            return False
        # The driver clocks only this far.
        within = self._read_bit <= 16 * (max(found, self._driver_padding) + 3)
        detail = "every device's answer starts at bit %d" % self._read_bit
        advice = "That is later than the driver looks. " + _SEARCH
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
        self._write(self._delay, [_MARK], last, padding=self._driver_padding)
        marked = [at for at in self._addresses if self._read(self._delay, at) == [_MARK]]
        detail = "a write to the last device, with a padding of %d, reached " % self._driver_padding
        detail += _name(marked) if marked else "none"
        return self.assumption("write padding", marked == [last], detail, _SEARCH, harmless=False)

    def _broadcast_order(self) -> None:
        devices = len(self._addresses)
        if devices == 1:
            self.cannot_check("broadcast order", "needs two devices, and does not matter with one")
            return
        sent = list(range(1, 1 + 2 * devices))
        self._write(self._delay, sent, EACH_ITS_OWN, 2, self._driver_padding)
        found = [self._read(self._delay, address, 2) for address in self._addresses]
        nearest = [sent[at : at + 2] for at in range(0, len(sent), 2)]
        shared_out = found in (nearest, nearest[::-1])
        detail = "0x7F with a count of 2 gave device 1 the words %d and %d" % tuple(found[0])
        if self.assumption("broadcast count", shared_out, detail, REPORT_IT, harmless=False):
            detail = "the %s device comes first" % ("nearest" if found == nearest else "farthest")
            advice = "The driver finds this out by itself. Without MISO, set farthest_first."
            self.assumption("broadcast order", found == nearest, detail, advice)

    def _registers(self) -> None:
        self._write(self._part.GLOBAL_CTRL, [reg.STANDBY | _OUTPUTS_OFF])
        self._write(self._delay, [_MARK])
        works = self._read(self._delay) == [_MARK]
        detail = "SPI %s in standby" % ("works" if works else "stops")
        self.assumption("standby", works, detail, "Do not use `standby`. " + REPORT_IT)
        self._write(self._part.GLOBAL_CTRL, [_OUTPUTS_OFF])

        if not self._software_reset():
            return

        expected = _RESET_VALUES[self._part.NAME]
        differ = [
            "0x%02x is 0x%04x, not 0x%04x" % (register, word, expected[register])
            for register in sorted(expected)
            for word in self._read(register)
            if word != expected[register]
        ]
        detail = "; ".join(differ) or "%d registers are as in the datasheet" % len(expected)
        advice = "The driver writes them all, but a field may have moved. " + REPORT_IT
        self.assumption("reset values", not differ, detail, advice)

        if self._part.NAME == "APE5035":
            targets = self._part.BIST_CONTROL1 + 1
            self._write(targets, [0x5AA5])
            word = self._read(targets)[0]
            detail = "0xda %s a second target in its high byte"
            detail %= "holds" if word == 0x5AA5 else "does not hold"
            advice = "test_fb2_ua has no effect. " + REPORT_IT
            self.assumption("FB2's BIST byte", word == 0x5AA5, detail, advice)

    def _software_reset(self) -> bool:
        self._write(self._delay, [_MARK])
        took_ms = self._reset()
        cleared = self._answers(1) and self._read(self._delay) == [0]
        if cleared and not took_ms and not self._power_good():
            return False
        self._report_reset(took_ms if cleared else 0)
        return cleared

    def _report_reset(self, took_ms: int) -> None:
        detail, advice = "over within %d ms" % took_ms, REPORT_IT
        if took_ms:
            advice = "The driver waits for power good, but needs MISO to do so. " + advice
        else:
            detail = "not over at power good, or after %d ms" % _RESET_MS
        self.assumption("software reset", took_ms == 1, detail, advice, harmless=took_ms > 0)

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
        return [
            at for at in self._addresses if self._read(self._part.STATUS, at)[0] & bits == value
        ]

    def _power_good(self) -> bool:
        unpowered = self._having(reg.POWER_GOOD, 0)
        detail = "not on " + _name(unpowered) if unpowered else "on every device"
        return self.check("power good", not unpowered, detail, "Measure VIN at the chip.")

    def _state(self) -> None:
        self._power_good()
        cool = self._having(reg.STAT_OTW | reg.STAT_OV_TEMP, 0)
        hot = [address for address in self._addresses if address not in cool]
        detail = "above 110 C: " + _name(hot) if hot else "below 110 C"
        self.check("temperature", not hot, detail, "Cut the power, and look for a short.")

        control = self._read(self._part.CTRL)[0]
        if not (self.board.vsync or control & (reg.CLK_SEL1 | reg.UPDATE_MODE)):
            self.cannot_check("VSYNC, DPLL lock", "this board uses neither")
        elif self._vsync_arrives():
            if control & reg.CLK_SEL1:
                self._dpll()
            else:
                self.cannot_check("DPLL lock", "this board does not use the DPLL")
        pin = self.pin("fault")
        if self.healthy and pin:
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
            if self._read(self._part.STATUS, address)[0] & reg.STAT_NOVSYNC:
                missing.append(address)
        self.chip.configure(vsync_detect=False)
        source = "pin %d" % self.board.config["vsync"]["pin"] if vsync else "its source"
        detail = "does not reach " + _name(missing) if missing else "reaches every device"
        return self.check("VSYNC", not missing, detail, "Check the wire from %s." % source)

    def _dpll(self) -> None:
        start = time.ticks_ms()
        while True:
            unlocked = self._having(reg.CLKDCO_LOCK, 0)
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
