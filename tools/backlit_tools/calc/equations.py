"""The datasheets' design equations. Every name ends in its unit."""

from dataclasses import dataclass, field

from backlit_tools.errors import BadInput

_STANDARD_MA = (3, 5, 10, 15, 20, 30, 40, 50)
_HIGH_MA = (7.5, 12.5, 25, 37.5, 50, 75, 100)

# Each part's scan lines and maximum-current steps.
LP586X_PARTS: dict[str, tuple[int, tuple[float, ...]]] = {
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


# Each part's uA per feedback count, and its LED pins' rated and absolute highest voltage.
_APE503X_PARTS = {"APE5035": (1, 16, 18), "APE5039": (0.125, 45, 50)}
_JUNCTION_C = 125  # Anpec's recommended highest. TI gives only the absolute 150


@dataclass
class Design:
    """Results by name, and the datasheet limits that they or their inputs break."""

    results: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def expect(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        if value < low * (1 - 1e-9):
            self.warnings.append(f"{what} is {value:.4g} {unit}, below the limit of {low:.4g}")
        elif value > high * (1 + 1e-9):
            self.warnings.append(f"{what} is {value:.4g} {unit}, above the limit of {high:.4g}")

    def heat(
        self, dissipation_mw: float, c_per_w: float, ambient_c: float, coldest_c: float
    ) -> None:
        """`c_per_w` is from junction to air, on the datasheet's test board."""
        rise_c = dissipation_mw * c_per_w / 1000
        junction_c = ambient_c + rise_c
        self.results |= {
            "dissipation_mw": dissipation_mw,
            "rise_c": rise_c,
            "junction_c": junction_c,
        }
        if junction_c > _JUNCTION_C:
            self.warnings.append(
                f"the dissipation is {dissipation_mw / 1000:.2g} W with every LED on, a rise of "
                f"{rise_c:.0f} C: the junction reaches {junction_c:.0f} C, above {_JUNCTION_C}"
            )
        self.expect("the ambient temperature", ambient_c, coldest_c, 85, "C")


def _require_above(option: str, value: float, other_option: str, other: float) -> None:
    if value <= other:
        raise BadInput(
            f"{option}: {value:g} is not allowed; use more than {other_option}, which is {other:g}"
        )


def ape503x_feedback(
    *,
    part: str,
    led_min_v: float,
    led_max_v: float,
    feedback_v: float,
    ovp_v: float | None,
    short_level_v: float,
    led_ma: float | None,
    channels: int,
    pin_v: float,
    ambient_c: float,
) -> Design:
    """The divider through which an FB pin, sinking up to 255 uA, raises a converter's output."""
    _require_above("--led-max-v", led_max_v, "--led-min-v", led_min_v)
    _require_above("--led-min-v", led_min_v, "--feedback-v", feedback_v)
    step_ua, rated_v, absolute_v = _APE503X_PARTS[part]
    full_scale_ma, lowest_pin_v = 0.255, 0.25
    r1_kohm = (led_max_v - led_min_v) / full_scale_ma
    design = Design(
        {
            "r1_kohm": r1_kohm,
            "r2_kohm": r1_kohm * feedback_v / (led_min_v - feedback_v),
            "r3_kohm": feedback_v / full_scale_ma,
            "r3_with_headroom_kohm": max(feedback_v - lowest_pin_v, 0) / full_scale_ma,
            "step_mv": r1_kohm * step_ua,
        }
    )
    design.expect("the FB pin's voltage", feedback_v, lowest_pin_v, 7, "V")
    if ovp_v is not None and led_max_v >= ovp_v:
        design.warnings.append(
            f"the output reaches {led_max_v:g} V, which trips the protection at {ovp_v:g} V"
        )
    if led_max_v > rated_v:
        design.warnings.append(
            f"the output reaches {led_max_v:g} V, and a dark string passes that to its LED pin, "
            f"which is rated {rated_v} V ({absolute_v} V at most)"
        )
    if led_max_v - led_min_v >= short_level_v - 1e-9:
        design.warnings.append(
            f"the output's range of {led_max_v - led_min_v:.4g} V reaches short_level_v, "
            f"{short_level_v:g} V: when an open string or a self-test raises the supply, sound "
            "strings count as shorted"
        )
    if led_ma is not None:
        low_ma, high_ma = (1, 20) if part == "APE5035" else (10, 145.3125)
        design.expect("the LED current", led_ma, low_ma, high_ma, "mA")
        design.heat(channels * led_ma * pin_v, 25, ambient_c, -20)
    return design


def ap4201(
    *,
    led_ma: float | None,
    iset_kohm: float | None,
    pin_v: float | None,
    open_drain: bool,
    vin_v: float,
    ambient_c: float,
    channels: int,
    ldo_ma: float,
    supply_v: float | None,
) -> Design:
    """The current resistor (section 10.4) and the package's dissipation (notes 5 and 6)."""
    if open_drain and (iset_kohm is not None or pin_v is not None):
        raise BadInput("--open-drain: use it with --led-ma, not with --iset-kohm or --pin-v")
    if led_ma is None:
        assert iset_kohm is not None
        led_ma = 1000 / iset_kohm
    design = Design({"led_ma": led_ma})
    if open_drain:
        design.expect("the LED current", led_ma, 0, 100, "mA")
        pin_v, own_ma = led_ma * 9.3 / 1000, 2.0
    else:
        design.expect("the LED current", led_ma, 5, 50, "mA")
        # The datasheet gives two points: 0.8 V at 15 mA and 1.8 V at 50 mA.
        least_pin_v = 0.8 + max(led_ma - 15, 0) / 35
        design.results |= {"iset_kohm": 1000 / led_ma, "least_pin_v": least_pin_v}
        pin_v, own_ma = least_pin_v if pin_v is None else pin_v, 8.5
        design.expect("the LED pin's voltage", pin_v, least_pin_v, 24, "V")

    regulator_v = vin_v if vin_v <= 5.5 else 5.0  # on a 5 V supply VDC1 is tied to VIN
    logic_mw = (vin_v - regulator_v) * (ldo_ma + own_ma) + regulator_v * own_ma
    dissipation_mw = channels * led_ma * pin_v + logic_mw
    allowed_mw = max(1400 - 14 * max(ambient_c - 25, 0), 0)
    design.results |= {"pin_v": pin_v, "dissipation_mw": dissipation_mw, "allowed_mw": allowed_mw}
    design.expect("the dissipation", dissipation_mw, 0, allowed_mw, "mW")
    design.expect("the ambient temperature", ambient_c, 0, 70, "C")
    design.expect("the load on VDC1", ldo_ma, 0, 30, "mA")
    if supply_v is not None:
        design.expect("the LED supply, which a dark LED's pin sees,", supply_v, 0, 24, "V")
    if not (4.5 <= vin_v <= 5.5 or 8 <= vin_v <= 24):
        design.warnings.append(f"VIN is {vin_v:g} V, outside 4.5 to 5.5 and 8 to 24")
    return design


def lp586x(
    *,
    part: str,
    max_ma: float,
    color_current: int,
    dot_current: int,
    lines: int | None,
    pwm_hz: int,
    blank_us: float,
    phase_shift: bool,
    supply_v: float,
    forward_v: float,
    ambient_c: float,
) -> Design:
    """Scan timing and dot current, by equations 1 to 4, and the heat with every dot on."""
    _require_above("--supply-v", supply_v, "--forward-v", forward_v)
    most_lines, steps_ma = LP586X_PARTS[part]
    lines = lines or most_lines
    if lines > most_lines:
        raise BadInput(f"--lines: {lines} is not allowed; use 1 to {most_lines} on the {part}")
    if max_ma not in steps_ma:
        allowed = ", ".join(map(str, steps_ma))
        raise BadInput(f"--max-ma: {max_ma:g} is not allowed; use one of {allowed} on the {part}")
    peak_ma = max_ma * color_current / 127 * dot_current / 255
    line_us = 1e6 / pwm_hz + blank_us + 2 * 0.125 * phase_shift
    design = Design(
        {
            "peak_ma": peak_ma,
            "average_ma": peak_ma / lines,
            "line_peak_ma": 18 * peak_ma,
            "line_us": line_us,
            "scan_period_us": line_us * lines,
            "scan_hz": 1e6 / (line_us * lines),
        }
    )
    if part == "LP5868T":
        design.expect("the scan", lines, 6, 8, "lines")
    if peak_ma:
        design.expect("a dot's peak current", peak_ma, 0.1, float("inf"), "mA")
    design.expect("VLED", supply_v, 2.7, 5.5, "V")
    # What the LEDs do not drop is left on the line's switch and the sink, both in the chip.
    left_v, lit_share = supply_v - forward_v, 1e6 / pwm_hz / line_us
    switch_ohm = 0.31 if supply_v >= 5 else 0.38 if supply_v >= 3.8 else 0.45
    saturation_v = 0.5 if peak_ma <= 25 else 0.6 if peak_ma <= 75 else 0.7
    needed_v = saturation_v + switch_ohm * 18 * peak_ma / 1000
    design.expect("VLED less the LEDs' drop", left_v, needed_v, float("inf"), "V")
    design.heat(18 * peak_ma * left_v * lit_share, 31.4, ambient_c, -40)
    return design


def apw8739(
    *,
    vin_v: float,
    vout_v: float,
    led_ma: float,
    strings: int,
    switch_khz: float,
    switch_limit_a: float,
    inductor_uh: float | None,
    capacitor_uf: float,
    esr_ohm: float,
    efficiency: float,
    pin_v: float | None,
    ambient_c: float,
) -> Design:
    """The boost converter's inductor, peak current and output ripple."""
    _require_above("--vout-v", vout_v, "--vin-v", vin_v)
    load_a, period_us = strings * led_ma / 1000, 1000 / switch_khz
    duty, off_share = (vout_v - vin_v) / vout_v, vin_v / vout_v
    least_uh = (vout_v - vin_v) / 1.68
    # Conduction is continuous while half the inductor's ripple is less than its mean current.
    continuous_uh = vin_v * duty * off_share * period_us / (2 * load_a)
    inductor_uh = inductor_uh or max(least_uh, continuous_uh)
    half_ripple_a = vin_v * duty * period_us / (2 * inductor_uh)
    peak_a = vout_v * load_a / (efficiency * vin_v) + half_ripple_a
    charge_mv = 1000 * duty * load_a * period_us / (efficiency * capacitor_uf)
    esr_mv = 1000 * (load_a / off_share + half_ripple_a) * esr_ohm
    design = Design(
        {
            "duty_percent": 100 * duty,
            "least_inductor_uh": least_uh,
            "continuous_inductor_uh": continuous_uh,
            "inductor_uh": inductor_uh,
            "peak_a": peak_a,
            "charge_ripple_mv": charge_mv,
            "esr_ripple_mv": esr_mv,
            "ripple_mv": charge_mv + esr_mv,
        }
    )
    design.expect("VIN", vin_v, 6, 24, "V")
    design.expect("the output with its ripple", vout_v + (charge_mv + esr_mv) / 2000, 0, 65, "V")
    design.expect("the LED current", led_ma, 22.58, 180, "mA")
    design.expect("the switching rate", switch_khz, 200, 900, "kHz")
    design.expect("the switch's duty", 100 * duty, 0, 90, "%")
    design.expect("the inductor", inductor_uh, least_uh, float("inf"), "uH")
    # The 3.3 A setting may act from 2.8 A, and the other setting is two thirds of it.
    design.expect("the peak current", peak_a, 0, switch_limit_a * 2.8 / 3.3, "A")
    if inductor_uh < continuous_uh:
        design.warnings.append(
            f"below {continuous_uh:.4g} uH conduction is discontinuous, "
            "so the peak current and the ripple are only estimates"
        )
    if pin_v is not None:
        design.expect("the LED pins' voltage", pin_v, 0.5, 5.6, "V")  # from regulation to a short
        switch_w = 0.25 * duty * ((peak_a - half_ripple_a) ** 2 + half_ripple_a**2 / 3)
        design.heat(1000 * (switch_w + load_a * pin_v) + 3.3 * vin_v, 28.8, ambient_c, -40)
    return design
