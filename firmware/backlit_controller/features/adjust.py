"""A video board's dimming line, as PWM or as a voltage."""

from micropython import const

from backlit import bind
from backlit.checks import choice, flag
from backlit_controller.features.lines import Line, Wire, wiring_of
from backlit_controller.light import WHOLE

if False:  # for the type checker
    from backlit.protocols import Gauge, Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_SIGNALS = ("pwm", "analog")
_TOP = const(65535)
_JUMP = const(8)  # times the noise: a change that is too large to be noise is followed at once
_AVERAGED = const(8)  # readings
_FINE_AVERAGED = const(32)
# An ADC seldom reaches its ends.
_ANALOG_BOTTOM = const(500)
_ANALOG_TOP = const(64735)


def check(config: "Section", checks: "Checks") -> None:
    wiring = wiring_of(config, "adjust", "signal invert", checks)
    flag("controller.adjust.invert", wiring.setdefault("invert", False))
    signal = wiring.get("signal", "pwm")
    signal = signal.strip().lower() if isinstance(signal, str) else signal
    wiring["signal"] = _SIGNALS[choice("controller.adjust.signal", signal, _SIGNALS)]
    use, what = ("input", "PWM") if signal == "pwm" else ("adc", "a voltage")
    to = "the dimming line, %s of at most 3.3 V" % what
    checks.pin("controller.adjust.pin", wiring["pin"], use, to=to)


def imports(config: "Section") -> "list[str]":
    is_analog = config["controller"]["adjust"]["signal"] == "analog"
    return ["backlit.ports.analog" if is_analog else "backlit.ports.duty"]


def start(host: "Host") -> "list[Part]":
    wiring = host.config["controller"]["adjust"]
    if wiring["signal"] == "analog":
        return [_Adjust(host, _Voltage(wiring, host), wiring["invert"], True)]
    from machine import Pin

    from backlit.ports.duty import meter

    # A wire that has come off means dark.
    gauge = meter(Pin(wiring["pin"], Pin.IN, Pin.PULL_UP if wiring["invert"] else Pin.PULL_DOWN))
    return [_Adjust(host, gauge, wiring["invert"], False)]


class _Voltage:
    noise = 260

    def __init__(self, wiring: "Section", host: "Host") -> None:
        from backlit.ports.analog import Analog

        self._analog = Analog(wiring["pin"])
        # Without its wire a divider gives 0 V, which with `invert` would be full light.
        self._wire = Wire(host.status, "adjust_open") if wiring["invert"] else None

    def read(self, now_ms: "Ticks") -> "int | None":
        reading = self._analog.of_range()
        if self._wire is None:
            return reading
        # From dark, a leap to full light is the monitor coming on.
        if reading >= _ANALOG_TOP:
            self._wire.forget()
            return reading
        return reading if self._wire.is_sound(_TOP - reading) else None


class _Adjust(Line):
    """Follows a move at once, refines it over a few readings, and then holds still."""

    def __init__(self, host: "Host", gauge: "Gauge", invert: bool, is_analog: bool) -> None:
        super().__init__(host.light)
        self._gauge, self._invert, self._is_analog = gauge, invert, is_analog
        self._mean = self._held = -_TOP
        self._count = 0  # of readings since the line last moved
        self._fine_sum = self._fine_count = 0
        self._reading: int | None = None  # between its two turns
        bind(self, "_follow _hold _refine")
        bind(gauge, "read")

    def tend(self, now_ms: "Ticks") -> bool:
        """In two turns, since one would be too long for the fastest frames."""
        reading, self._reading = self._reading, None
        if reading is None:
            self._keep_lit()
            self._reading = self._gauge.read(now_ms)
            return self._reading is not None
        self._follow(reading)
        return False

    def _follow(self, reading: int) -> None:
        noise = self._gauge.noise  # one more variable would put them all on the heap, which is slow
        self._count += self._count <= _AVERAGED
        moved = not -_JUMP * noise <= reading - self._mean <= _JUMP * noise
        self._mean += (reading - self._mean + self._count // 2) // self._count
        steady = not (self._is_analog or 0 < reading < _TOP)  # which on a PWM line is exact
        if moved or steady or (self._count > _AVERAGED and abs(self._mean - self._held) > noise):
            self._mean, self._count = reading, 1
        if self._count <= _AVERAGED:
            self._hold(self._mean)
        elif not self._is_analog:
            self._refine(reading)

    def report(self, status: "Section") -> None:
        status["adjust"] = round(self.share / WHOLE, 4)

    def close(self) -> None:
        if hasattr(self._gauge, "deinit"):
            self._gauge.deinit()

    def _hold(self, level: int) -> None:
        self._held, self._fine_sum, self._fine_count = level, 0, 0
        if self._is_analog and not _ANALOG_BOTTOM < level < _ANALOG_TOP:
            level = _TOP * (level > _ANALOG_BOTTOM)
        level = _TOP - level if self._invert else level
        self._allow(level + (level >> 15))

    def _refine(self, reading: int) -> None:
        """In a dim light, a move that one reading's noise hides is plain to see."""
        self._fine_sum += reading
        self._fine_count += 1
        if self._fine_count == _FINE_AVERAGED:
            level = (self._fine_sum + _FINE_AVERAGED // 2) // _FINE_AVERAGED
            self._fine_sum = self._fine_count = 0
            if abs(level - self._held) > max(self._gauge.noise // 8, self.share // 50):
                self._hold(level)
