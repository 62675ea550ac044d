"""What reaches a board from outside: a scaler's VSYNC and lines, a thermistor, and buttons."""

import itertools
import math
import random
import re
from collections.abc import Iterator, Sequence
from typing import Any

from backlit_tools.errors import BadInput
from backlit_tools.virtual.circuit import Circuit

LOWEST_HZ, HIGHEST_HZ = 100, 20_000
LOWEST_VSYNC_HZ, HIGHEST_VSYNC_HZ = 24, 960
COLDEST_C, HOTTEST_C = -20, 125
SENSOR_STATES = ("ok", "open", "short")

_FULL_SCALE = 0xFFFF
_LEAST_DRIVEN = 300  # an output never quite gives 0 V, which on an inverted line is a lost wire
_ZERO_C_K = 273.15
_RATED_C = 25
_VSYNC_HIGH_NS = 50_000
_VSYNC_STEP_NS = 2e9
_FIRST_EDGE_NS = 2e6  # a virtual board looks at an idle pin only every millisecond
_SILENT_NS = 50e6

Rates = tuple[float, float] | None  # the lowest and the highest, or no signal


class Enable:
    def __init__(self, circuit: Circuit, wiring: dict[str, Any]) -> None:
        self._circuit, self._wiring = circuit, wiring
        self.set(True)

    def set(self, on: bool) -> None:
        self.on = on
        self._circuit.drive(self._wiring["pin"], int(on != self._wiring["invert"]))


class Adjust:
    """`percent` is the light that the scaler asks for. An inverted line is high for the rest."""

    def __init__(self, circuit: Circuit, wiring: dict[str, Any]) -> None:
        self._circuit, self._wiring = circuit, wiring
        self.set(100, 1000)

    def set(self, percent: float, hz: float) -> None:
        self.percent, self.hz = percent, hz
        pin = self._wiring["pin"]
        high = (100 - percent if self._wiring["invert"] else percent) / 100
        if self._wiring["signal"] == "analog":
            least = _LEAST_DRIVEN if self._wiring["invert"] else 0
            self._circuit.analog[pin] = max(least, round(high * _FULL_SCALE))
        elif high in (0, 1):
            self._circuit.drive(pin, int(high))
        else:
            self._circuit.wave(pin, 1e9 / hz, high * 1e9 / hz)


class Thermistor:
    """An NTC from the ADC pin to GND, under a resistor to 3.3 V."""

    def __init__(self, circuit: Circuit, wiring: dict[str, Any]) -> None:
        self._circuit, self._wiring = circuit, wiring
        self.set(_RATED_C, "ok")

    def set(self, celsius: float, sensor: str) -> None:
        self.celsius, self.sensor = celsius, sensor
        wiring = self._wiring
        per_kelvin = 1 / (celsius + _ZERO_C_K) - 1 / (_RATED_C + _ZERO_C_K)
        ohms = wiring["ohms"] * math.exp(wiring["beta"] * per_kelvin)
        share = {"ok": ohms / (ohms + wiring["series_ohms"]), "open": 1, "short": 0}[sensor]
        self._circuit.analog[wiring["pin"]] = round(share * _FULL_SCALE)


def read_rates(text: str) -> list[Rates]:
    """Steps such as "165, 40-165, off"."""
    steps: list[Rates] = []
    for word in re.sub(r"\s|hz", "", text.lower()).split(","):
        found = re.fullmatch(r"(\d+(?:\.\d+)?)(?:(?:-|\u2013|\.\.|to)(\d+(?:\.\d+)?))?", word)
        rates = sorted(float(each) for each in found.groups() if each) if found else []
        if word == "off":
            steps.append(None)
        elif rates and rates[0] >= LOWEST_VSYNC_HZ and rates[-1] <= HIGHEST_VSYNC_HZ:
            steps.append((rates[0], rates[-1]))
        else:
            raise BadInput(
                f"--vsync is {text!r}; allowed: a rate from {LOWEST_VSYNC_HZ} to "
                f"{HIGHEST_VSYNC_HZ}, a range such as 40-165, off, or several of these with commas"
            )
    return steps


class Refresh:
    """The VSYNC that the board follows. Until it is set, only a video chip drives it."""

    def __init__(self, circuit: Circuit, wiring: dict[str, Any]) -> None:
        self._circuit, self.pin, self.top_hz = circuit, wiring["follow"], wiring.get("hz", 60)
        self._periods_ns: Iterator[float] | None = None
        self._rates: Rates = (self.top_hz, self.top_hz)
        self._chance = random.Random(0)
        self._edge_ns = -math.inf
        circuit.watch(self.pin, self._on_edge)

    def rates(self) -> Rates:
        is_silent = self._circuit.now_ns - self._edge_ns > _SILENT_NS
        return None if is_silent else self._rates

    def set(self, steps: Sequence[Rates]) -> None:
        """They take turns, for 2 s each. Within a range, every period is a random one."""
        circuit, is_running = self._circuit, self.rates() is not None
        if circuit.video:
            circuit.video.start(_FIRST_EDGE_NS)  # now, so that it does not start later at its rate
        self._rates, self._periods_ns = steps[0], self._each_period_ns(steps)
        if not any(steps):
            self._periods_ns, self._edge_ns = None, -math.inf
            circuit.drive(self.pin, 0)
        elif not is_running:
            self._edge_ns = circuit.now_ns
            silent_ns = 0 if steps[0] else next(self._periods_ns)
            circuit.wave(self.pin, None, _VSYNC_HIGH_NS, _FIRST_EDGE_NS + silent_ns)

    def _each_period_ns(self, steps: Sequence[Rates]) -> Iterator[float]:
        silent_ns = 0.0
        for rates in itertools.cycle(steps):
            if rates is None:
                silent_ns += _VSYNC_STEP_NS
                continue
            if silent_ns:
                yield silent_ns
            self._rates, silent_ns, left_ns = rates, 0, _VSYNC_STEP_NS
            while left_ns > 0:
                period_ns = 1e9 / self._chance.uniform(*rates)
                left_ns -= period_ns
                yield period_ns

    def _on_edge(self, level: int) -> None:
        if level:
            self._edge_ns = self._circuit.now_ns
        elif self._periods_ns:
            low_ns = next(self._periods_ns) - _VSYNC_HIGH_NS
            self._circuit.wave(self.pin, None, _VSYNC_HIGH_NS, low_ns)


class Buttons:
    """The board file's, and one on each free pin that the program has made an input."""

    def __init__(self, circuit: Circuit, controller: dict[str, Any], taken: set[int]) -> None:
        self._circuit, self._taken = circuit, taken
        self._named = {controller[key]: key for key in ("down", "up", "next") if key in controller}
        self.pressed: set[int] = set()
        self.moved_ns: dict[int, int] = {}

    def names(self) -> dict[int, str | None]:
        """By pin."""
        free = sorted(self._circuit.inputs - self._taken)
        return {**self._named, **dict.fromkeys(free)}

    def pressed_level(self, pin: int) -> int:
        """The board file's go to GND, and any other against its pin's pull."""
        return 0 if pin in self._named else 1 - self._circuit.pulls.get(pin, 0)

    def set(self, pin: int, pressed: bool) -> None:
        (self.pressed.add if pressed else self.pressed.discard)(pin)
        self.moved_ns[pin] = self._circuit.now_ns
        if pin in self.names():  # or the program has since made it an output
            self._circuit.drive(pin, self.pressed_level(pin) if pressed else None)


class Lines:
    """A line that the board file does not have is None. The others start by asking for light."""

    def __init__(self, circuit: Circuit, config: dict[str, Any], taken: set[int]) -> None:
        """`taken` are the pins that the board file gives a use."""
        controller, vsync = config["controller"], config.get("vsync", {})
        self.vsync = Refresh(circuit, vsync) if "follow" in vsync else None
        self.enable = Enable(circuit, controller["enable"]) if "enable" in controller else None
        self.adjust = Adjust(circuit, controller["adjust"]) if "adjust" in controller else None
        self.ntc = Thermistor(circuit, controller["ntc"]) if "ntc" in controller else None
        self.buttons = Buttons(circuit, controller, taken)
