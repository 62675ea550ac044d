"""The LP586x family. The dark checks use the bare bus, to see the chip as a reset leaves it."""

import time

from backlit.chips.lp586x import registers as reg
from backlit.chips.lp586x.link import i2c_address, spi_header
from backlit.chips.lp586x.settings import Settings
from backlit_doctor.examiner import REPORT_IT, Examiner
from backlit_doctor.walk import flash

if False:  # for the type checker
    from backlit.protocols import Bytes
    from backlit_controller.boardfile.hardware import Hardware
    from backlit_controller.protocols import Section
    from backlit_doctor.protocols import Emit

_RESET_VALUES = b"\x5e\x00\x00\x47\xff\xff\xff\xff\x40\x40\x40"  # from 001h
_WALK_MA = 2
_RESET_TRIES = 8  # the pauses between them come to 127 ms, as the driver's do
_SHORTS_NEED_MA = 0.55  # the datasheet's 0.5, and a step of rounding
_KEPT = "lines sinks reads dot_on down_deghost up_deghost up_deghost_v"


def _hex(data: "Bytes") -> str:
    return " ".join(["%02x" % byte for byte in data])


class Checks(Examiner):
    def __init__(self, board: "Hardware", index: int, emit: "Emit") -> None:
        super().__init__(board, index, emit)
        self._most_lines = reg.most_lines(self.entry["part"])
        self._lines = self.settings.get("lines", self._most_lines)
        self._address = i2c_address(self.entry.get("address", 0))
        self._awake = False
        self.walk_ma = min(_WALK_MA, self.entry["current_ma"])
        self.mean_ma = self.walk_ma * self.duty / 65535 / self._lines
        self.dwell_ms = 20 if self.reads else 0
        self._shares = self._dot_shares()
        least_share = min([share for share in self._shares if share] + [1])
        if not self.reads:
            self.blind_spot = "without MISO the chip cannot report faults"
        elif self.walk_ma * least_share < _SHORTS_NEED_MA:
            self.blind_spot = "the chip needs over 0.5 mA to tell shorts, and the file allows less"

    def _dot_shares(self) -> "list[float]":
        """Each channel's share of the walk's current, if the board file holds any down."""
        if not self.kept_settings("color_current dot_current"):
            return []
        ma, colors = self.entry["current_ma"], self.settings.get("color_current", (1, 1, 1))
        given = self.kept_settings("lines sinks dot_current")
        asked = Settings(False, None, dict(given, part=self.entry["part"], current_ma=ma))
        return [
            min(1, ma * colors[dot % 3] * asked.registers[reg.DC + dot] / 255 / self.walk_ma)
            for dot in map(asked.dot, range(asked.channels))
        ]

    def _write(self, register: int, data: bytes) -> None:
        if self.cs:
            self.transfer(spi_header(register, True) + data)
        else:
            self.bus.writeto(self._address + (register >> 8), bytes((register & 255,)) + data)

    def _read(self, register: int, count: int = 1) -> bytes:
        if self.cs:
            return bytes(self.transfer(spi_header(register, False) + bytes(count))[2:])
        return self.bus.readfrom_mem(self._address + (register >> 8), register & 255, count)

    def _reset(self) -> None:
        self._write(reg.RESET, b"\xff")
        time.sleep_ms(1)
        for attempt in range(_RESET_TRIES if self.reads else 0):
            time.sleep_ms(1 << attempt >> 1)
            if self._is_out_of_reset():
                break

    def _is_out_of_reset(self) -> bool:
        """In standby every register reads 0, so only Chip_EN can tell."""
        try:
            self._enable()
            listens = self._read(reg.CHIP_EN) == b"\x01"
            self._write(reg.CHIP_EN, b"\0")
        except OSError:
            return False
        return listens

    def _enable(self) -> None:
        self._write(reg.CHIP_EN, b"\x01")
        time.sleep_ms(1)

    def wake(self) -> None:
        if self.en:
            self.en.init(self.en.OUT, value=1)
        time.sleep_ms(1)
        self._awake = True
        try:
            self._reset()
        except OSError:  # `examine` has more to say about that
            self._awake = False

    def rest(self) -> None:
        if self._awake:
            self._reset()
            self._awake = False

    # In the dark

    def examine(self) -> None:
        if not self.reads:
            advice = "Wire ADDR0_MISO to a MISO pin, if only for this test."
            self.cannot_check("presence, read-back, bit layout", "needs MISO", advice)
        elif self._presence():
            self._reset_values()
            self._write(reg.GLOBAL_BRI, b"\0")
            if self._read_back() and self._layout():
                self._burst()
                self._standby()
        self.cannot_check(
            "part",
            "the chip has no ID register",
            "Read its marking: a T part driven as a plain one gives up to 2.5 times the current.",
        )

    def _answers(self) -> bool:
        try:
            self._reset()
            self._enable()
            return self._read(reg.CHIP_EN) == b"\x01"
        except OSError:
            return False

    def _presence(self) -> bool:
        place = "on SPI" if self.cs else "at I2C address 0x%02x" % self._address
        if self._answers():
            self._awake = True
            return self.check("presence", True, "answers " + place)
        advice = self.clock_advice(self._answers) if self.cs else self._other_straps()
        ifs = " IFS must be high." if self.cs else " IFS must be low, and SCL and SDA pulled up."
        return self.check("presence", False, "no answer " + place, advice or self.wiring() + ifs)

    def _other_straps(self) -> str:
        found = self.bus.scan()
        taken = [
            entry.get("address", 0)
            for entry in self.board.config["chips"]
            if entry["part"].startswith("LP") and entry.get("i2c") == self.entry["i2c"]
        ]
        for strap in range(4):
            if strap not in taken and all([i2c_address(strap) + i in found for i in range(4)]):
                return 'One answers at "address": %d. Set that, or change ADDR0 and ADDR1.' % strap
        return ""

    def _reset_values(self) -> None:
        found = self._read(reg.DEV_INITIAL, len(_RESET_VALUES))
        advice = "Expected %s. The driver writes them all, but a field may have moved. %s"
        advice %= (_hex(_RESET_VALUES), REPORT_IT)
        self.assumption("reset values", found == _RESET_VALUES, "001h on: " + _hex(found), advice)

    def _garbled(self) -> "list[int]":
        """The lines whose dot currents do not come back."""
        wrong = set()
        for flip in (0x55, 0xAA):
            sent = bytes([dot ^ flip for dot in range(reg.SINKS * self._lines)])
            self._write(reg.DC, sent)
            found = self._read(reg.DC, len(sent))
            if found != sent:
                wrong.update(
                    [dot // reg.SINKS for dot in range(len(sent)) if found[dot] != sent[dot]]
                )
        return sorted(wrong)

    def _read_back(self) -> bool:
        wrong = self._garbled()
        if not wrong:
            return self.check("read-back", True, "all %d lines hold their data" % self._lines)
        if wrong[0] and wrong == list(range(wrong[0], self._lines)):
            advice = "It seems to have only %d lines: correct `part`." % wrong[0]
        else:
            advice = self.clock_advice(lambda: not self._garbled())
        advice = advice or "Lower the bus's hz, shorten its wires, and look for a second chip here."
        return self.check("read-back", False, "wrong from line %d on" % wrong[0], advice)

    def _layout(self) -> bool:
        fixed = self.entry["part"] == "LP5861T"
        held = True
        # Between them these set and clear every field. The last leaves the chip in mode 1.
        for sent in (
            bytes((self._lines << 3 | 0x05, 0x0F, 0xFF, 0xF5)),
            bytes((self._lines << 3 | 0x02, 0x05, 0x55, 0x5A)),
            bytes((self._lines << 3, 0, 0, 0)),
        ):
            self._write(reg.DEV_INITIAL, sent)
            found = self._read(reg.DEV_INITIAL, 4)
            if found[1:] != sent[1:] or (found[0] ^ sent[0]) & (0x07 if fixed else 0xFF):
                held = False
                break
        detail = "001h to 004h hold every field that the driver writes"
        if not held:
            detail = "001h to 004h were given %s, and hold %s" % (_hex(sent), _hex(found))
        if fixed:
            lines = found[0] >> 3
            advice = "The driver works either way."
            self.assumption("fixed line count", lines != 1, "1 reads back as %d" % lines, advice)
        return self.assumption("bit layout", held, detail, REPORT_IT, harmless=False)

    def _burst(self) -> None:
        name = "I2C bursts end at 300h"
        if self.cs or self._most_lines < 8:
            self.cannot_check(name, "needs I2C and 8 lines, and does not matter otherwise")
            return
        self._write(0x300, b"\x11")
        if self._read(0x300) != b"\x11":
            self.cannot_check(name, "300h cannot be read back")
            return
        self._write(0x2FF, b"\x22\x33")
        crossed = self._read(0x300) == b"\x33"
        detail = "a write from 2FFh %s 300h" % ("runs on into" if crossed else "does not reach")
        self.assumption(name, not crossed, detail, "Harmless: the driver always sends two bursts.")

    def _standby(self) -> None:
        self._write(reg.DC, b"\x11")
        self._write(reg.CHIP_EN, b"\x00")
        try:
            self._write(reg.DC, b"\x22")
        except OSError:  # not even acknowledged
            pass
        self._enable()
        dropped = self._read(reg.DC) != b"\x22"
        detail = "a write with Chip_EN at 0 is %s" % ("dropped" if dropped else "kept")
        advice = "After a power cut, LEDs may flash at the chip's reset current: 9.5 mA at most."
        self.assumption("standby", dropped, detail, advice)

    # The walk

    def _walk_settings(self, names: str) -> "Section":
        settings = self.kept_settings(names)
        if self._shares:
            settings["dot_current"] = self._shares
        return settings

    def start(self) -> None:
        # In mode 1, or a missing VSYNC would leave every dot dark, untested, and so faultless.
        self._awake = True
        self.build(self._walk_settings(_KEPT), with_vsync=False)

    def finish(self, channels: "list[int]") -> None:
        if not self.board.vsync:
            return
        self.tell({"note": "watch the first LEDs: they blink three times if VSYNC arrives"})
        self.build(self._walk_settings(_KEPT + " bits"))
        for _ in range(3):
            time.sleep_ms(300)
            flash(self, channels, 300)
        advice = "If the first LEDs did not blink three times, check the wire from pin %d."
        advice %= self.board.config["vsync"]["pin"]
        self.cannot_check("VSYNC", "the chip has no flag for it", advice)
