"""A thermistor on the panel, from an ADC pin to GND, with `series_ohms` from the pin to 3.3 V."""

from math import exp, log
from time import ticks_diff, ticks_ms

from micropython import const

from backlit import bind
from backlit.checks import number, refuse
from backlit_controller.features.lines import Line, wiring_of
from backlit_controller.light import WHOLE

if False:  # for the type checker
    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_SEGMENTS = const(16)  # of the curve from `off_c` to `from_c`
_SEGMENT_SHARE = WHOLE // _SEGMENTS
_RESUME_C = 5  # how far it has to cool once it is off
_SAFE_SHARE = WHOLE // 4  # without a sensor; a chip's own temperature warning dims as far
_SLACK = WHOLE // 100  # more than the noise left after smoothing
_RISE_PER_MS = WHOLE // 4000  # so 4 s from dark to full
_LONGEST_STEP_MS = const(100)
_SURE_POLLS = const(5)  # until a fault, or its end, is believed
_TOP = 65535
_ZERO_K = 273.15
_RATED_K = 298.15
# With equal resistors and a beta of 3950, these are 180 and -47 degrees.
_SHORTED, _OPEN = 700, 64500


def check(config: "Section", checks: "Checks") -> None:
    where = "controller.ntc."
    ntc = wiring_of(config, "ntc", "ohms beta series_ohms from_c off_c", checks)
    ohms = number(where + "ohms", ntc.setdefault("ohms", 10_000), 100, 1_000_000)
    series = number(where + "series_ohms", ntc.setdefault("series_ohms", ohms), 100, 1_000_000)
    number(where + "beta", ntc.setdefault("beta", 3950), 1000, 10_000)
    off_c = number(where + "off_c", ntc.get("off_c", 90), 5, 150)
    from_c = number(where + "from_c", ntc.setdefault("from_c", max(0, min(65, off_c - 10))), 0, 145)
    if ntc.setdefault("off_c", off_c) < from_c + 2:
        refuse(where + "off_c", off_c, "at least 2 more than from_c, which is %g" % from_c)
    low, high = [65535 * level_mv // 3300 for level_mv in checks.mcu.adc_mv]
    if reading_at(ntc, off_c) < low:
        refuse(where + "series_ohms", series, "less: at off_c the sensor would seem shorted")
    if reading_at(ntc, min(10, from_c)) > high:
        refuse(where + "series_ohms", series, "more: in a cool room the sensor would seem open")
    to = "the NTC, to GND, with %g kohm to 3.3 V" % (series / 1000)
    checks.pin(where + "pin", ntc["pin"], "adc", to=to)


def imports(config: "Section") -> "list[str]":
    return ["backlit.ports.analog"]


def start(host: "Host") -> "list[Part]":
    return [_Ntc(host.config["controller"]["ntc"], host)]


def reading_at(ntc: "Section", degrees_c: float) -> int:
    """By the beta equation."""
    ohms = ntc["ohms"] * exp(ntc["beta"] * (1 / (degrees_c + _ZERO_K) - 1 / _RATED_K))
    return round(_TOP * ohms / (ohms + ntc["series_ohms"]))


def celsius(ntc: "Section", reading: int) -> float:
    """For a reading that is no fault."""
    ohms = ntc["series_ohms"] * reading / (_TOP - reading)
    return 1 / max(1e-3, 1 / _RATED_K + log(ohms / ntc["ohms"]) / ntc["beta"]) - _ZERO_K


def fault_of(reading: int) -> "str | None":
    return "short" if reading < _SHORTED else "open" if reading > _OPEN else None


class _Ntc(Line):
    """Works on ADC readings, which fall as it warms, since degrees would need floats."""

    def __init__(self, ntc: "Section", host: "Host") -> None:
        from backlit.ports.analog import Analog

        super().__init__(host.light)
        self._ntc, self._analog = ntc, Analog(ntc["pin"])
        off_c, span_c = ntc["off_c"], ntc["off_c"] - ntc["from_c"]
        self._curve = [
            reading_at(ntc, off_c - span_c * step / _SEGMENTS) for step in range(_SEGMENTS + 1)
        ]
        self._resume = reading_at(ntc, off_c - min(_RESUME_C, span_c / 2))
        self._faults = host.status.control_faults
        self._fault: str | None = None
        self._doubts = self._smooth = self._last = 0
        self._tended_ms = ticks_ms()
        self._believe(self._analog.of_supply())
        self._off, self._aim = False, _SAFE_SHARE
        if not self._fault:
            self._take_aim()
        self._allow(self._aim)
        bind(self, "_take_aim _share_at _move")
        bind(self._analog, "of_supply")

    def tend(self, now_ms: "Ticks") -> None:
        reading = self._analog.of_supply()
        fault = fault_of(reading)
        self._doubts = 0 if fault == self._fault else self._doubts + 1
        if self._doubts == _SURE_POLLS:
            self._believe(reading)
        if self._fault or fault:  # losing the sensor never brightens it
            self._aim = min(self._aim, self.share, _SAFE_SHARE if self._fault else WHOLE)
        else:
            # A reading that was taken as the wire came off is too cool.
            change = (reading if reading < self._last else self._last) - self._smooth
            self._smooth += (change + 7 if change > 0 else change) >> 3  # so that it gets there
            self._last = reading
            self._take_aim()
        self._move(now_ms)

    def _move(self, now_ms: "Ticks") -> None:
        """Down at once. Up by the clock, since slow frames make the polls rarer."""
        passed_ms, self._tended_ms = ticks_diff(now_ms, self._tended_ms), now_ms
        if self._aim != self.share:
            rise = min(max(0, passed_ms), _LONGEST_STEP_MS) * _RISE_PER_MS
            self._allow(min(self._aim, self.share + rise))

    def report(self, status: "Section") -> None:
        status["derating"] = round(status["derating"] * self.share / WHOLE, 2)
        if not self._fault:
            status["temperature_c"] = round(celsius(self._ntc, self._smooth), 1)

    def _believe(self, reading: int) -> None:
        if self._fault:
            self._faults.discard("ntc_" + self._fault)
        self._fault, self._doubts = fault_of(reading), 0
        self._smooth = self._last = reading
        if self._fault:
            self._faults.add("ntc_" + self._fault)

    def _take_aim(self) -> None:
        self._off = self._smooth <= (self._resume if self._off else self._curve[0])
        share = 0 if self._off else self._share_at(self._smooth)
        if self._off or share == WHOLE or abs(share - self._aim) > _SLACK:
            self._aim = share

    def _share_at(self, reading: int) -> int:
        curve = self._curve
        if reading >= curve[_SEGMENTS]:
            return WHOLE
        step = 0
        while reading >= curve[step + 1]:
            step += 1
        within = (reading - curve[step]) * _SEGMENT_SHARE // (curve[step + 1] - curve[step])
        return step * _SEGMENT_SHARE + within
