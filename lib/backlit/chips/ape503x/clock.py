"""Chooses the APE503x's clock for a VSYNC rate. Imported on first use."""

from backlit.checks import choice, refuse
from backlit.chips.ape503x import registers as reg

if False:  # for the type checker
    from backlit.chips.ape503x.part import Part

_CLOCKS = ("auto", "oscillator", "dpll")
_DPLL_HZ = (50, 60, 120, 144, 165, 240, 480)


def with_clock(ctrl: int, part: "Part", asked: object, vsync_hz: "float | None") -> int:
    """CTRL, with its clock bits set."""
    clocks = _CLOCKS + ("hsync",) * (part.NAME == "APE5035")
    dpll_hz = _DPLL_HZ + (960,) * (part.NAME == "APE5039")
    clock, hz = clocks[choice("clock", asked, clocks)], vsync_hz
    if hz:
        near = [rate for rate in dpll_hz if abs(hz - rate) <= rate * 0.03001]
        if near and clock != "oscillator":
            clock, hz = "dpll" if clock == "auto" else clock, near[0]
        elif clock == "dpll" or not 40 <= hz <= 240:
            allowed = "40 to 240 on the oscillator, or within 3 %% of one of %s on the DPLL"
            refuse("vsync hz", hz, allowed % (dpll_hz,))
        # With fewer than three PWM periods in a frame the chip picks a rate of its own.
        pwm_hz = 23040 >> ((ctrl & reg.PWM_FREQ_SEL) >> 12)
        if pwm_hz < 3 * hz:
            refuse("pwm_hz", pwm_hz, "at least three times the VSYNC rate")
    source = {"dpll": reg.CLK_SEL1, "hsync": reg.CLK_SEL0}.get(clock, 0)
    return ctrl & ~(reg.CLK_SEL1 | reg.CLK_SEL0) | source
