"""Puts a twin on the circuit for each chip in a board file, and its lines from outside."""

from typing import Any

from backlit_tools.boards import Config
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.lines import Lines
from backlit_tools.virtual.twins.ap4201 import AP4201CascadeTwin, AP4201Twin
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from backlit_tools.virtual.twins.apw8739 import APW8739Twin
from backlit_tools.virtual.twins.lp586x import LP586xTwin
from backlit_tools.virtual.video import VideoChip

_WIRING_KEYS = (
    "cs", "latch", "en", "enable", "clear", "pwm", "fault", "devices", "address", "addresses",
)  # fmt: skip
_PIN_KEYS = (
    "cs", "latch", "en", "enable", "clear", "pwm", "fault", "sck", "mosi", "miso", "sda", "scl",
    "rx", "tx", "pin", "follow", "knob", "up", "down", "next",
)  # fmt: skip
_FRAMING_KEYS = ("spi_mode", "padding", "farthest_first")
_NO_PINS = ("panel", "settings")


def wire(config: Config) -> Circuit:
    return wire_with_lines(config)[0]


def wire_with_lines(config: Config) -> tuple[Circuit, Lines]:
    circuit = Circuit()
    if "zones" in config["inputs"]:
        circuit.video = VideoChip(circuit, config)
    vsync = config.get("vsync", {}).get("pin")
    for entry in config["chips"]:
        part = entry["part"]
        wiring: dict[str, Any] = {key: entry[key] for key in _WIRING_KEYS if key in entry}
        wiring["bus"] = (entry.get("spi") or entry["i2c"])["id"]
        if "spi" in entry and "latch" not in entry:
            wiring["miso"] = "miso" in entry["spi"]
        if part == "AP4201":
            twin = AP4201CascadeTwin if "latch" in entry else AP4201Twin
            twin(circuit, led_ma=entry.get("current_ma", 20), **wiring)
        elif part == "APW8739":
            APW8739Twin(circuit, **wiring)
        elif part.startswith("APE"):
            settings = entry.get("settings", {})
            wiring |= {key: settings[key] for key in _FRAMING_KEYS if key in settings}
            APE503xTwin(circuit, part, vsync=vsync, fb_wired=True, **wiring)
        else:
            sinks = entry.get("settings", {}).get("sinks", 18)
            LP586xTwin(circuit, part, vsync=vsync, sinks=sinks, **wiring)
    if "knob" in config["controller"]:
        circuit.analog[config["controller"]["knob"]] = 0xFFFF
    return circuit, Lines(circuit, config, _pins_in(config))


def _pins_in(part: Any) -> set[int]:
    """Every pin that a board file, or a part of one, names."""
    if isinstance(part, list):
        return {pin for each in part for pin in _pins_in(each)}
    if not isinstance(part, dict):
        return set()
    own = {value for key, value in part.items() if key in _PIN_KEYS and type(value) is int}
    return own | _pins_in([value for key, value in part.items() if key not in _NO_PINS])
