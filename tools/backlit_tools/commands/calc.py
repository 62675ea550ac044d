"""`backlit calc`: the datasheets' design equations, with one sub-command for each chip."""

import argparse
import inspect
import json
import sys
from collections.abc import Callable
from typing import Any

from backlit_tools import equations

_LABELS = {
    "r1_kohm": "R1, output to feedback",
    "r2_kohm": "R2, feedback to ground",
    "r3_kohm": "R3, feedback to FB pins",
    "r3_with_headroom_kohm": "R3 that leaves 0.25 V",
    "step_mv": "Output step per count",
    "led_ma": "LED current",
    "iset_kohm": "ISET resistor",
    "least_pin_v": "Least LED pin voltage",
    "pin_v": "LED pin voltage",
    "dissipation_mw": "Dissipation",
    "allowed_mw": "Allowed dissipation",
    "peak_ma": "Peak current of a dot",
    "average_ma": "Average current of a dot",
    "line_peak_ma": "Peak current of a line",
    "line_us": "Time per line",
    "scan_period_us": "Scan period",
    "scan_hz": "Scan rate",
    "duty_percent": "Switch duty",
    "least_inductor_uh": "Least stable inductor",
    "continuous_inductor_uh": "Continuous conduction from",
    "inductor_uh": "Inductor",
    "peak_a": "Peak inductor current",
    "charge_ripple_mv": "Ripple from charge",
    "esr_ripple_mv": "Ripple from ESR",
    "ripple_mv": "Output ripple",
}
_UNITS = {unit.lower(): unit for unit in ("kohm", "V", "mV", "A", "mA", "mW", "us", "Hz", "uH")}
_UNITS["percent"] = "%"


def _option(
    parser: Any,
    name: str,
    summary: str,
    low: float = 0.001,
    high: float = 10_000,
    kind: type = float,
    **details: Any,
) -> None:
    """A number. The range keeps the arithmetic sound; a datasheet's limits only earn warnings."""

    def parse(text: str) -> float:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(
            f"{text!r} is not allowed; use {what} from {low:g} to {high:g}"
        )

    if "default" in details:
        summary += " (default: %(default)s)"
    parser.add_argument(name, type=parse, metavar="N", help=summary, **details)


def _ape503x_options(parser: argparse.ArgumentParser) -> None:
    _option(parser, "--led-min-v", "the lowest LED supply wanted", required=True)
    _option(parser, "--led-max-v", "the highest LED supply wanted", required=True)
    _option(parser, "--feedback-v", "the converter's feedback reference", required=True)
    _option(parser, "--ovp-v", "the converter's over-voltage level")


def _ap4201_options(parser: argparse.ArgumentParser) -> None:
    given = parser.add_mutually_exclusive_group(required=True)
    _option(given, "--led-ma", "the current of one channel")
    _option(given, "--iset-kohm", "the resistor on an ISET pin")
    _option(parser, "--pin-v", "LED supply minus the LEDs' drop (default: the least that works)")
    parser.add_argument("--open-drain", action="store_true", help="DRSET is grounded")
    _option(parser, "--vin-v", "the chip's supply", default=12)
    _option(parser, "--ambient-c", "the ambient temperature", -273, 1000, default=25)
    _option(parser, "--channels", "how many are lit at once", 1, 27, int, default=27)
    _option(parser, "--ldo-ma", "the outside load on VDC1", 0, default=0)


def _lp586x_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--part", type=str.upper, choices=equations.LP586X_PARTS, default="LP5868T",
        help="default: %(default)s",
    )  # fmt: skip
    _option(parser, "--max-ma", "the maximum-current step, MC", required=True)
    _option(parser, "--color-current", "the colour group's code, CC", 0, 127, int, default=127)
    _option(parser, "--dot-current", "the dot's code, DC", 0, 255, int, default=255)
    _option(parser, "--lines", "scan lines in use (default: all)", 1, 11, int)
    parser.add_argument(
        "--pwm-hz", type=int, choices=(125_000, 62_500), default=125_000, help="default: 125000"
    )
    parser.add_argument("--blank-us", type=float, choices=(1, 0.5), default=1, help="default: 1")
    parser.add_argument("--phase-shift", action="store_true", help="PWM phase shift is on")


def _apw8739_options(parser: argparse.ArgumentParser) -> None:
    _option(parser, "--vin-v", "the lowest input", required=True)
    _option(parser, "--vout-v", "the highest output", required=True)
    _option(parser, "--led-ma", "the current of one string", required=True)
    _option(parser, "--strings", "strings in use", 1, 4, int, default=4)
    _option(parser, "--switch-khz", "the switching rate", default=400)
    parser.add_argument(
        "--switch-limit-a", type=float, choices=(2.2, 3.3), default=3.3, help="default: 3.3"
    )
    _option(parser, "--inductor-uh", "default: the least that is stable and continuous")
    _option(parser, "--capacitor-uf", "the output capacitor", default=47)
    _option(parser, "--esr-ohm", "the output capacitor's resistance", 0, default=0.1)
    _option(parser, "--efficiency", "the converter's efficiency", 0.1, 1, default=0.9)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    chips = parser.add_subparsers(metavar="CHIP", required=True)

    def add(
        name: str, summary: str, options: Callable[[argparse.ArgumentParser], None], **fixed: Any
    ) -> None:
        chip = chips.add_parser(name, aliases=[name.upper()], help=summary, description=summary)
        options(chip)
        chip.add_argument("--json", action="store_true", help="print one JSON object")
        chip.set_defaults(**fixed)

    feedback = equations.ape503x_feedback
    add("ape5035", "feedback resistors", _ape503x_options, solve=feedback, step_ua=1)
    add("ape5039", "feedback resistors", _ape503x_options, solve=feedback, step_ua=0.125)
    add("ap4201", "current resistor and dissipation", _ap4201_options, solve=equations.ap4201)
    add("lp586x", "average current and scan period", _lp586x_options, solve=equations.lp586x)
    add("apw8739", "inductor, peak current and ripple", _apw8739_options, solve=equations.apw8739)


def run(args: argparse.Namespace) -> int:
    inputs = {name: getattr(args, name) for name in inspect.signature(args.solve).parameters}
    design = args.solve(**inputs)
    if args.json:
        print(json.dumps({**design.results, "warnings": design.warnings}))
        return 0
    for name, value in design.results.items():
        print(f"{_LABELS[name]:28}{float(f'{value:.4g}'):g} {_UNITS[name.rpartition('_')[2]]}")
    for warning in design.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0
