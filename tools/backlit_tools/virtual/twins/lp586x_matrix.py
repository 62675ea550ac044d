"""An LP586x's registers, and the light and the faults that follow from them.

From the LP5868T datasheet. Numbers in comments are its sections.
"""

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twin import LedState, Twin

_STANDARD_MA = (3, 5, 10, 15, 20, 30, 40, 50)
_HIGH_MA = (7.5, 12.5, 25, 37.5, 50, 75, 100)
# Scan lines and Maximum_Current steps (4).
_PARTS: dict[str, tuple[int, tuple[float, ...]]] = {
    "LP5860": (11, _STANDARD_MA),
    "LP5861": (1, _STANDARD_MA),
    "LP5862": (2, _STANDARD_MA),
    "LP5864": (4, _STANDARD_MA),
    "LP5866": (6, _STANDARD_MA),
    "LP5868": (8, _STANDARD_MA),
    "LP5860T": (11, _HIGH_MA),
    "LP5861T": (1, (*_HIGH_MA, 125)),
    "LP5866T": (6, _HIGH_MA),
    "LP5868T": (8, _HIGH_MA),
}

# 7.6
CHIP_EN, DEV_INITIAL, DEV_CONFIG1, DEV_CONFIG2, DEV_CONFIG3, GLOBAL_BRI = range(6)
COLOR_CURRENT, DOT_GRP_SEL, DOT_ONOFF = 0x009, 0x00C, 0x043
FAULT_STATE, DOT_LOD, DOT_LSD = 0x064, 0x065, 0x086
LOD_CLEAR, LSD_CLEAR, RESET = 0x0A7, 0x0A8, 0x0A9
DC, PWM = 0x100, 0x200
_FAULT_FLAGS = {"open": (DOT_LOD, 0b10), "short": (DOT_LSD, 0b01)}

_EXPONENT = 2.2  # stands in for the exponential scale, which the datasheet only plots


class Matrix(Twin):
    """LEDs are fitted to the first `sinks` of each line, which are its channels. The rest float."""

    def __init__(self, circuit: Circuit, part: str, sinks: int) -> None:
        self._switches, self._steps_ma = _PARTS[part]
        super().__init__(circuit, part, 1, sinks * self._switches)
        self._sinks = sinks
        self._en_high, self._overheated = True, False
        self._set_ma, self._is_undimmed = 0.0, False
        self._reset()

    def _reset(self) -> None:
        # `channels_each` is kept: it stands for the LEDs that are fitted.
        registers = self.registers = bytearray(0x400)
        registers[:12] = bytes.fromhex("00 5e 00 00 47 ff ff ff ff 40 40 40")
        registers[DOT_ONOFF : DOT_ONOFF + 3 * self._switches] = b"\xff\xff\x03" * self._switches
        registers[DC : DC + 18 * self._switches] = b"\x80" * 18 * self._switches
        self.applied_config3 = registers[DEV_CONFIG3]  # the current range and de-ghosting in use
        self._latched = bytes(0x200)
        self._faulty_since_ns: dict[int, int] = {}

    @property
    def mode(self) -> int:
        """The data refresh mode, 1 to 3."""
        return min(3, 1 + (self.registers[DEV_INITIAL] >> 1 & 3))

    @property
    def state(self) -> str:
        """The functional mode (7.4): shutdown, standby, normal or thermal shutdown."""
        if not (self.powered[0] and self._en_high):
            return "shutdown"
        if not self.registers[CHIP_EN]:
            return "standby"
        return "thermal shutdown" if self._overheated else "normal"

    @property
    def _lines(self) -> int:
        return self.channels_each // self._sinks

    def _dot(self, channel: int) -> int:
        line, sink = divmod(channel, self._sinks)
        return 18 * line + sink

    def _fitted_dots(self) -> list[int]:
        return [18 * line + sink for line in range(self._lines) for sink in range(self._sinks)]

    # Light

    def _duty(self, dot: int) -> float:
        registers = self.registers
        line, sink = divmod(dot, 18)
        if not registers[DOT_ONOFF + 3 * line + sink // 8] >> sink % 8 & 1:
            return 0.0
        if self.mode == 3:
            duty = int.from_bytes(self._latched[2 * dot : 2 * dot + 2], "little") / 65535
        else:
            duty = (registers[PWM + dot] if self.mode == 1 else self._latched[dot]) / 255
        if group := registers[DOT_GRP_SEL + 5 * line + sink // 4] >> sink % 4 * 2 & 3:
            duty *= registers[GLOBAL_BRI + group] / 255
        duty *= registers[GLOBAL_BRI] / 255
        return duty**_EXPONENT if registers[DEV_CONFIG1] & 0b100 else duty

    def _duties(self) -> list[float]:
        if self.state != "normal":
            return [0.0] * len(self)
        return [self._duty(dot) for dot in self._fitted_dots()]

    def light(self) -> list[float]:
        return [0.0 if led in self.leds else duty for led, duty in enumerate(self._duties())]

    def dimming(self) -> list[float]:
        colors = min(1, self._strongest_color_ma() / self._set_ma) if self._set_ma else 1
        return [colors * self.registers[DC + dot] / 255 for dot in self._fitted_dots()]

    def _range_ma(self) -> float:
        return self._steps_ma[min(self.applied_config3 >> 1 & 7, len(self._steps_ma) - 1)]

    def _strongest_color_ma(self) -> float:
        return self._range_ma() * max(self.registers[COLOR_CURRENT:DOT_GRP_SEL]) / 127

    def _note_set_current(self) -> None:
        """The bus does not say which current the user set. With a dot at full, it is this one."""
        ma = self._strongest_color_ma()
        if ma > self._set_ma or (ma and self._is_undimmed):
            self._set_ma = ma

    def channel_ma(self) -> list[float]:
        most_ma, colors, dots = (
            self._range_ma(),
            self.registers[COLOR_CURRENT:],
            self.registers[DC:],
        )
        return [most_ma * colors[dot % 3] / 127 * dots[dot] / 255 for dot in self._fitted_dots()]

    def supply_ma(self) -> float:
        """Each line has its turn (equation 4). A shorted LED is dark but still draws."""
        drawn = enumerate(zip(self._duties(), self.channel_ma(), strict=True))
        total_ma = sum(duty * ma for led, (duty, ma) in drawn if self.leds.get(led) != "open")
        return total_ma / self._lines

    def pin_name(self, channel: int) -> str:
        return f"L{channel // self._sinks}-CS{channel % self._sinks}"

    # Faults

    def set_led(self, channel: int, state: LedState) -> None:
        self._detect_faults()
        self._faulty_since_ns.pop(self._dot(channel), None)
        super().set_led(channel, state)
        self._detect_faults()

    def set_temperature(self, device: int, celsius: float) -> None:
        super().set_temperature(device, celsius)
        self._overheated = celsius > 145 if self._overheated else celsius >= 160  # 7.3.7.3

    def _faulty_dots(self) -> dict[int, LedState]:
        """To the chip, a sink that floats is an open LED."""
        floating: dict[int, LedState] = {
            18 * line + sink: "open"
            for sink in range(self._sinks, 18)
            for line in range(self._lines)
        }
        return floating | {self._dot(channel): state for channel, state in self.leds.items()}

    def _detect_faults(self) -> None:
        """Flag a faulty dot once it has been driven hard enough for four sub-periods (7.3.7).

        Called before and after whatever may change a duty.
        """
        registers, now_ns = self.registers, self.circuit.now_ns
        for dot, state in self._faulty_dots().items():
            least_duty = 6400 / 65535 if self.mode == 3 else 25 / 255
            if self.state != "normal" or dot >= 18 * self._lines or self._duty(dot) < least_duty:
                self._faulty_since_ns.pop(dot, None)
            elif now_ns - self._faulty_since_ns.setdefault(dot, now_ns) >= 4 * self.sub_period_ns:
                first, summary = _FAULT_FLAGS[state]
                line, sink = divmod(dot, 18)
                registers[first + 3 * line + sink // 8] |= 1 << sink % 8
                registers[FAULT_STATE] |= summary

    @property
    def sub_period_ns(self) -> int:
        """One scan of all lines (equations 1 and 2)."""
        config1 = self.registers[DEV_CONFIG1]
        pwm_ns = 16_000 if self.registers[DEV_INITIAL] & 1 else 8_000
        blank_ns = 500 if config1 & 0b1000 else 1_000
        return (pwm_ns + blank_ns + (2 * 125 if config1 & 0b10 else 0)) * self._lines

    def _clear_faults(self, kind: str) -> None:
        first, summary = _FAULT_FLAGS[kind]
        self.registers[first : first + 33] = bytes(33)
        self.registers[FAULT_STATE] &= ~summary
        for dot, state in self._faulty_dots().items():
            if state == kind:
                self._faulty_since_ns.pop(dot, None)
