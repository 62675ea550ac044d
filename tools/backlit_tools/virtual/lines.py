"""What reaches a board from outside: a scaler's lines, a thermistor, and fingers on buttons."""

import math
from typing import Any

from backlit_tools.virtual.circuit import Circuit

LOWEST_HZ, HIGHEST_HZ = 100, 20_000
COLDEST_C, HOTTEST_C = -20, 125
SENSOR_STATES = ("ok", "open", "short")

_FULL_SCALE = 0xFFFF
_LEAST_DRIVEN = 300  # an output never quite gives 0 V, which on an inverted line is a lost wire
_ZERO_C_K = 273.15
_RATED_C = 25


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

    def __init__(self, circuit: Circuit, controller: dict[str, Any], taken: set[int]) -> None:
        """`taken` are the pins that the board file gives a use."""
        self.enable = Enable(circuit, controller["enable"]) if "enable" in controller else None
        self.adjust = Adjust(circuit, controller["adjust"]) if "adjust" in controller else None
        self.ntc = Thermistor(circuit, controller["ntc"]) if "ntc" in controller else None
        self.buttons = Buttons(circuit, controller, taken)
