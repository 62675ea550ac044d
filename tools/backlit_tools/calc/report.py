"""A design's results as text."""

from backlit_tools.calc.equations import Design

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
    "rise_c": "Temperature rise",
    "junction_c": "Junction temperature",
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
_UNITS = {
    unit.lower(): unit for unit in ("kohm", "V", "mV", "A", "mA", "mW", "us", "Hz", "uH", "C")
}
_UNITS["percent"] = "%"


def lines(design: Design) -> list[str]:
    return [
        f"{_LABELS[name]:28}{float(f'{value:.4g}'):g} {_UNITS[name.rpartition('_')[2]]}"
        for name, value in design.results.items()
    ]
