"""The APE503x's settings: from names and units to the registers that every device should hold."""

from backlit.checks import choice, flag, integer, number, refuse
from backlit.chips import ChipSettings
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES

if False:  # for the type checker
    from backlit.chips.ape503x.registers import Part
    from backlit.protocols import Sync


class Settings(ChipSettings):
    big_endian = True
    current_headroom = 2  # so the upper half of the brightness never relies on `hdr_level`
    sink_ma: float
    spi_mode: "int | None" = None  # the bus stays as it was made

    def __init__(
        self, part: "Part", vsync: "Sync | None", given: "dict[str, object]",
        tend_opens: bool = False,
    ) -> None:  # fmt: skip
        self.part, self._vsync = part, vsync
        self.devices = integer("devices", given.pop("devices", 1), 1, 126)
        self.reads = flag("reads", given.pop("reads", True))
        self.farthest_first = flag("farthest_first", given.pop("farthest_first", False))
        self.padding = integer("padding", given.pop("padding", self.devices), 0, 255)
        if "spi_mode" in given:
            self.spi_mode = integer("spi_mode", given.pop("spi_mode"), 0, 3)
        self.start_ms = (part.POWER_ON_MS, 2 * part.POWER_ON_MS)
        self.channels = self.devices * part.OUTPUTS
        self.frame_bytes = HEADER_BYTES + 2 * (self.channels + self.padding)
        self.registers = dict(part.DEFAULTS)
        self.tends_opens = tend_opens and self.reads
        if self.tends_opens:  # in place of the chip's own retries, which pump the supply
            self.registers[part.FAULT_1] ^= reg.OPEN_RETRIAL | reg.OPEN_AUTO_OFF
        if vsync:
            self.registers[part.CTRL] |= reg.UPDATE_MODE | (reg.VSYNC_DETECT if vsync.hz() else 0)
        self.blocks: dict[int, list[bytes]] = {}  # per-channel registers, by the first of each run
        self._clock: object = "auto"
        self._global_duty: object = None
        self.top_ma = part.RATED_MA[0]
        self.apply(given)
        self.tends_opens &= bool(self.registers[part.FAULT_1] & reg.OPEN_AUTO_OFF)

    def names(self) -> "tuple[str, ...]":
        from backlit.chips.ape503x.fields import names

        return names(self.part)

    def apply(self, changes: "dict[str, object]") -> None:
        part = self.part
        self.registers, self.blocks = registers, blocks = dict(self.registers), dict(self.blocks)
        named = len(changes) > ("current_ma" in changes)
        self._clock = changes.pop("clock", self._clock)
        self._global_duty = changes.pop("global_duty", self._global_duty)
        if "peak_current" in changes:
            allowed = (False, True)[: len(part.RATED_MA)]
            peak = choice("peak_current", changes.pop("peak_current"), allowed)
            self.top_ma = part.RATED_MA[peak]
        if "current_ma" in changes:
            registers[part.GDAC] = self._dac_code("current_ma", changes.pop("current_ma"))
            registers[part.GLOBAL_CTRL] |= reg.GDAC_CTRL_EN
            blocks.pop(part.IDAC_CH, None)
        hz = self._vsync.hz() if self._vsync else None
        # A new rate or current has to suit the clock and the mode that are already set.
        if named or hz or registers[part.CTRL] & (reg.CLK_SEL1 | reg.DC_MODE):
            from backlit.chips.ape503x.fields import Editor

            editor = Editor(part, self.devices, registers, blocks)
            editor.store(changes, self._dac_code)
            editor.choose_clock(self._clock, hz, bool(self._vsync and self._vsync.follows))
            editor.check_together(self.reads or self.devices > 1)

        self.sink_ma = registers[part.GDAC] * part.DAC_MA / 1023
        if self.sink_ma > self.top_ma:  # peak_current has just been withdrawn
            self._dac_code("current_ma", self.sink_ma)
        self._work_out_duty()

    def _dac_code(self, name: str, asked: object) -> int:
        part, top_ma = self.part, self.top_ma
        if top_ma < part.RATED_MA[-1] and isinstance(asked, (int, float)) and asked > top_ma:
            refuse(name, asked, "up to %g, or %g with peak_current" % part.RATED_MA)
        ma = number(name, asked, part.LOWEST_CODE * part.DAC_MA / 1023, top_ma)
        code = int(ma * 1023 / part.DAC_MA) + 1
        while code * part.DAC_MA / 1023 > ma:
            code -= 1
        return code

    def _work_out_duty(self) -> None:
        part, registers, duty = self.part, self.registers, self._global_duty
        ctrl, control = registers[part.CTRL], registers[part.GLOBAL_CTRL] & ~reg.GBRI_CTRL_EN
        self.steps = part.DITHER_STEPS if ctrl & reg.DITHER_EN else 1024
        self.offset = self.steps // 1024
        code = self.code(0 if duty is None else integer("global_duty", duty, 0, 65535))
        registers[part.GBRI] = int.from_bytes(code, "big")
        registers[part.GLOBAL_CTRL] = control if duty is None else control | reg.GBRI_CTRL_EN
        self.follows_duty = duty is None and not ctrl & (reg.DC_MODE | reg.PWM_INV)
        self.latched = bool(ctrl & reg.UPDATE_MODE)
        # When paired, an even channel's duty drives its odd neighbour too.
        sinks = 2 if control & part.DUAL_CH else 1
        lit = self._lit_share()
        # Black insertion counts towards a limit only where VSYNC is known to run.
        sure = lit if self._vsync and self._vsync.hz() else 1
        self.mean_share = sinks * sure  # of `sink_ma`, at full duty
        self.full_ma = self.mean_share * self.sink_ma if self.follows_duty else None
        over = self.sink_ma * sure / part.RATED_MA[0]
        self.most_duty = 1 / over - 1 / self.steps if over > 1 else 1
        by_pin = part.NAME == "APE5035" and not registers[part.HDR_CTRL] & reg.HDR_BY_REGISTER
        tenths = 10 if by_pin else max(0, 10 - (registers[part.HDR_CTRL] & reg.HDR_LEVEL))
        # No limit counts on `hdr_level`, which has never been seen to work.
        self.likely_share = 0 if control & reg.STANDBY else tenths / 10 * lit / sure
        # A frame that waits for a VSYNC which the driver does not know cannot be timed.
        may_dim = self.follows_duty and not by_pin and (self._vsync or not self.latched)
        self.current_steps = max(1, tenths) if may_dim else 1
        self._hdr_dark = registers[part.HDR_CTRL] + self.current_steps
        self.least_current_share = -(-65536 // self.current_steps)

    def _lit_share(self) -> float:
        part, registers = self.part, self.registers
        if not registers[part.CTRL] & reg.MPRT_EN:
            return 1
        return max(1, min(registers[part.MPRT_CTRL_2], 1023 - registers[part.MPRT_CTRL_1])) / 1023

    def hdr_word(self, share: int) -> int:
        """HDR_CTRL, while a Panel has dimmed the current to `share` of 65536."""
        return self._hdr_dark - (self.current_steps * share + 32768 >> 16 or 1)
