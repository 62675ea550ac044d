"""How many new frames a second a board can light: by its buses, its input and its processor.

The times are an RP2040's, fitted to the benchmark. Other processors' are scaled by their clocks.
"""

from dataclasses import dataclass
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config

_RP2040_MHZ = 125
_MACHINE_CODE_SHARE = 0.8  # of the interpreter's time
_CHORES_SHARE = 1.1
# The interpreter's microseconds for each frame.
_LOOP_US, _CHIP_US, _LEVELS_US, _ZONES_US, _USB_US = 560, 190, 140, 410, 520
# Cycles for each byte that comes in.
_USB_CYCLES, _USB_PARSED_CYCLES, _CONSOLE_CYCLES = 22, 210, 1160
_USB_IN_PLACE_BYTES = 2100
_USB_BYTES_PER_US = 1.04
_ZONES_BITS_PER_US, _ZONES_GAP_US = 12, 300


@dataclass(frozen=True)
class Speed:
    highest_hz: float
    set_by: str
    has_slow_layout: bool = False

    def warning(self, vsync_hz: float | None) -> str | None:
        if not vsync_hz or vsync_hz <= self.highest_hz:
            return None
        cure = "a layout of 12 bits" if self.has_slow_layout else "a faster input"
        return (
            f"vsync.hz: {self.set_by} allows about {self.highest_hz:.0f} new frames a second, so "
            f"at {vsync_hz:g} Hz some pulses will show the last frame again. For more, use fewer "
            f"zones or {cure}"
        )


def needs_machine_code(config: Config) -> bool:
    """Only an RP2040 is known to, and only two inputs are that fast."""
    from backlit_controller import BRISK_HZ

    inputs, hz = config["inputs"], config.get("vsync", {}).get("hz") or 0
    is_fed = "zones" in inputs or bool(inputs.get("usb"))
    is_fast = is_fed and hz >= BRISK_HZ
    return config["mcu"] == "rp2040" and is_fast and not boards.uses_wifi(config)


def of(config: Config) -> Speed:
    """By the fastest of its inputs. A UART's or a network's rate is left to the sender."""
    plan, mcu = boards.plan(config), boards.mcu(config)
    python_us, input_cycles, input_us = _input(config, plan.panel.buffer_bytes)
    python_us += _LOOP_US + _CHIP_US * len(plan.chips)
    python_us += _LEVELS_US * ("zones" in config["inputs"] or "gains" in config["panel"])
    python_us *= _MACHINE_CODE_SHARE if needs_machine_code(config) else 1
    cycles = input_cycles + _packing_cycles(config, plan) * plan.panel.buffer_bytes
    busy_us = (python_us * _RP2040_MHZ + cycles) / mcu.cpu_mhz * _CHORES_SHARE
    waited_us = 0 if all(plan.by_dma) else plan.frame_us() - _CHIP_US * len(plan.chips)
    periods_us = {
        "the bus": 1e6 / plan.highest_hz(),
        "the input": input_us,
        "the processor": busy_us + waited_us,
    }
    slowest = max(periods_us, key=periods_us.__getitem__)
    shares_us = {"the bus": waited_us, "the input": input_cycles / mcu.cpu_mhz}
    mostly = [name for name, us in shares_us.items() if us > periods_us[slowest] / 2]
    set_by = mostly[0] if mostly else slowest
    has_slow_layout = "zones" in config["inputs"] and not (
        _has_plain_twelve(config) or config["panel"]["color"]
    )
    return Speed(1e6 / periods_us[slowest], set_by, has_slow_layout and set_by == "the processor")


def _input(config: Config, frame_bytes: int) -> tuple[float, float, float]:
    """For each frame: the interpreter's microseconds, other cycles, and the time on the wire."""
    inputs = config["inputs"]
    if "zones" in inputs:
        bits = config["panel"]["width"] * config["panel"]["height"] * _layout(config)["bits"]
        return _ZONES_US, 0, bits / _ZONES_BITS_PER_US + _ZONES_GAP_US
    if boards.has_second_port(config):
        each = _USB_CYCLES if frame_bytes < _USB_IN_PLACE_BYTES else _USB_PARSED_CYCLES
        return _USB_US, each * frame_bytes, frame_bytes / _USB_BYTES_PER_US
    has_only_console = inputs["serial"] is True and not (
        boards.uses_wifi(config) or "scenes" in config
    )
    is_measured = has_only_console and boards.mcu(config).port == "rp2"
    return 0, _CONSOLE_CYCLES * frame_bytes * is_measured, 0


def _layout(config: Config) -> Any:
    from backlit_controller.features.zones import layout_of

    return layout_of(config["inputs"]["zones"])


def _has_plain_twelve(config: Config) -> bool:
    layout = _layout(config)
    return bool(layout["bits"] == 12 and layout["full"] == 4095)


def _packing_cycles(config: Config, plan: Any) -> float:
    """For each channel."""
    panel = config["panel"]
    has_gains, has_limit = "gains" in panel, "max_ma" in panel
    in_words = all(entry["part"].startswith("APE") for entry in config["chips"])
    is_arm = boards.mcu(config).port == "rp2"
    coding = 17 if in_words and is_arm and not panel["color"] else 90
    if "zones" in config["inputs"]:
        if _has_plain_twelve(config) and not panel["color"]:
            return coding + 15
        layout = _layout(config)
        stretches = layout["bits"] % 8 or layout["full"] < (1 << layout["bits"]) - 1
        return coding + 45 + 45 * bool(stretches) + 30 * has_gains + 20 * has_limit
    if has_gains:
        return coding + (12 if is_arm else 45)
    return (21 if in_words and not plan.panel.by_channel else 70) + 30 * has_limit
