"""The LP586x's settings: from names and units to an image of its registers below the PWM data."""

from micropython import const

from backlit.checks import choice, integer, number, refuse
from backlit.chips import ChipSettings
from backlit.chips.lp586x import registers as reg
from backlit.chips.lp586x.link import frame_bytes

if False:  # for the type checker
    from backlit.protocols import Sync

_T_VSYNC_H_US = const(200)
_LEAST_MA = 0.1
_EXPONENTIAL = const(0x04)  # in DEV_CONFIG1
_LEAST_UNEVEN_CODE = const(5)  # rounding then moves a dot's own share by a tenth at most


class Settings(ChipSettings):
    sink_ma: float
    start_ms = (2, 2)

    def __init__(self, on_spi: bool, vsync: "Sync | None", given: "dict[str, object]") -> None:
        part = given.pop("part")
        part = part.upper() if type(part) is str else part
        self.part = reg.PARTS[choice("part", part, reg.PARTS)]
        self.strap = integer("address", given.pop("address", 0), 0, 0 if on_spi else 3)
        most_lines = reg.most_lines(self.part)
        self.lines = lines = integer("lines", given.pop("lines", most_lines), 1, most_lines)
        self.sinks = sinks = integer("sinks", given.pop("sinks", reg.SINKS), 1, reg.SINKS)
        bits = given.pop("bits", 16 if vsync else 8)
        if not vsync and bits == 16:
            refuse("bits", bits, "8, or give a vsync")
        self.code_bytes = 1 + choice("bits", bits, (8, 16))
        self.reads = not choice("reads", given.pop("reads", True), (True, False)[: 1 + on_spi])
        if vsync and vsync.width_us < _T_VSYNC_H_US:
            refuse("vsync.width_us", vsync.width_us, "200 or more with an " + self.part)
        self.latched, self.piecemeal = bool(vsync), not vsync
        self.channels = sinks * lines
        self.steps = 256**self.code_bytes - 1
        self.frame_bytes = frame_bytes(reg.SINKS * lines * self.code_bytes, on_spi)

        # Unused sinks are switched off and get no current. Their duty stays 0, so the chip never
        # tests them for faults.
        line_dc, line_on = b"\xff" * sinks + bytes(reg.SINKS - sinks), (1 << sinks) - 1
        registers = self.registers = bytearray(reg.DC) + line_dc * lines
        registers[reg.CHIP_EN] = 1
        registers[reg.DEV_INITIAL] = lines << 3 | (self.code_bytes if vsync else 0) << 1
        registers[reg.DEV_CONFIG3] = 0x41  # de-ghosting as after a reset
        registers[reg.GLOBAL_BRI : reg.R_CURRENT_SET] = b"\xff\xff\xff\xff"
        registers[reg.DOT_ONOFF : reg.DOT_ONOFF + 3 * lines] = line_on.to_bytes(3, "little") * lines
        self._color_shares: list[float] = [1, 1, 1]
        self.set_current(given.pop("current_ma"))
        self.apply(given)

    def dot(self, channel: int) -> int:
        """The chip's own number for a channel: it counts 18 to a line, used or not."""
        return channel // self.sinks * reg.SINKS + channel % self.sinks

    def names(self) -> "tuple[str, ...]":
        from backlit.chips.lp586x.fields import names

        return names()

    def apply(self, changes: "dict[str, object]") -> None:
        self.registers = bytearray(self.registers)
        if not changes:
            return
        from backlit.chips.lp586x.fields import color_shares, store

        if "color_current" in changes:
            self._color_shares = color_shares(changes.pop("color_current"))
            self._share_current()
        store(changes, self.registers, self.lines, self.sinks)
        self._work_out_current()

    def set_current(self, asked: object) -> None:
        """For a copy from `changed`."""
        self._asked_ma = number("current_ma", asked, _LEAST_MA, reg.ranges_ma(self.part)[-1])
        self._share_current()

    def set_raw(self, register: int, data: bytes) -> None:
        """For a copy from `changed`: what a raw write leaves in the registers."""
        registers, old_ma = self.registers, self.sink_ma
        for at in range(register, min(register + len(data), len(registers))):
            registers[at] = data[at - register] & reg.usable_bits(at)
        if register <= reg.RESET < register + len(data) and registers[reg.RESET] == 0xFF:
            registers[reg.CHIP_EN] = 0
        self._work_out_current()
        if self.sink_ma != old_ma:  # later colour shares are then shares of this current
            self._asked_ma = min(self.range_ma, self.sink_ma / (max(self._color_shares) or 1))

    def _share_current(self) -> None:
        """Takes the lowest range that serves."""
        ranges, registers, ma = reg.ranges_ma(self.part), self.registers, self._asked_ma
        # One step of a T part's lowest range is far under the least current. The next comes closer.
        code = int(_LEAST_MA <= ma < ranges[0] * 2 / 127 and min(self._color_shares) == 1)
        # Such a chip is set up again every few seconds. In the range of a reset that is unseen.
        at_reset = (reg.CONFIG3_AT_RESET & reg.MAXIMUM_CURRENT) >> 1
        if self.latched and not self.reads and ma >= ranges[at_reset] / 8:
            code = at_reset
        while ranges[code] < ma:
            code += 1
        registers[reg.DEV_CONFIG3] = registers[reg.DEV_CONFIG3] & ~reg.MAXIMUM_CURRENT | code << 1
        for group, share in enumerate(self._color_shares):
            # The small term keeps float error from costing a whole step.
            registers[reg.R_CURRENT_SET + group] = int(ma * share * 127 / ranges[code] + 0.00002)
        self._work_out_current()

    def _work_out_current(self) -> None:
        registers, ranges = self.registers, reg.ranges_ma(self.part)
        code = (registers[reg.DEV_CONFIG3] & reg.MAXIMUM_CURRENT) >> 1
        self.range_ma = ranges[integer("Maximum_Current", code, 0, len(ranges) - 1)]
        colors = registers[reg.R_CURRENT_SET : reg.DOT_GRP_SEL]
        self.sink_ma = self.range_ma * max(colors) / 127
        worst = max([colors[dot % 3] * level for dot, level in enumerate(registers[reg.DC :])])
        self.full_ma = self.range_ma * worst / (127 * 255 * self.lines)
        is_linear = not registers[reg.DEV_CONFIG1] & _EXPONENTIAL
        self.likely_share = registers[reg.CHIP_EN] * registers[reg.GLOBAL_BRI] / 255
        self.top_dot_code, self.least_current_share = max(registers[reg.DC :]), 65536
        self.least_color_code = min([code for code in colors if code] or [0])
        if worst and is_linear and self.code_bytes == 1:
            self._work_out_dimming()

    def _work_out_dimming(self) -> None:
        """A Panel dims the current as far as the datasheet specifies the weakest sink."""
        weakest = min([code for code in self.registers[reg.DC :] if code])
        least = 1.01 * _LEAST_MA / (self.range_ma * self.least_color_code / 127 * weakest / 255)
        if weakest < self.top_dot_code:
            least = max(least, _LEAST_UNEVEN_CODE / weakest)
        self.least_current_share = min(65536, int(max(least, 1 / weakest) * 65536) + 1)
