"""What `backlit check` says of a board file's strobe."""

import math
from collections.abc import Iterator
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config

_FEW_PULSES = 8  # of the PWM in a window: one more or fewer then shows
_FASTEST_PWM_HZ = 23040


def cautions(config: Config) -> Iterator[str]:
    if config["controller"].get("strobe", 1) == 1:
        return
    plan = boards.plan(config)
    from backlit.chips.ape503x import mprt
    from backlit_controller.features import strobe

    if plan.vsync.hz() < strobe.LEAST_HZ:
        yield f"strobe: it stays paused under {strobe.LEAST_HZ} Hz, and vsync.hz is less"
    settings = strobe.SETTINGS | config["controller"]
    lit, start, sweep = (settings[key] for key in ("strobe", "strobe_start", "strobe_sweep"))
    if not strobe.depths_of(plan.panel, plan.chips):
        if sweep:
            yield (
                "strobe: the map does not make the devices horizontal bands, so the light cannot"
                " sweep, and all flash together"
            )
        sweep = 0
    shape, frame = mprt.shape_of(lit, start, sweep), mprt.FRAME
    if lit + start + sweep > 1.002 and config["controller"].keys() & {
        "strobe_start",
        "strobe_sweep",
    }:
        asked = {"strobe_start": start, "strobe_sweep": sweep}
        given = shape.first / frame, (shape.last - shape.first) / frame
        changes = [
            f"{key} becomes {now:.2g}"
            for (key, before), now in zip(asked.items(), given, strict=True)
            if before - now > 0.001
        ]
        yield "strobe: a band would be lit past the frame's end, so " + " and ".join(changes)
    share, index = min(
        (mprt.most_light(chip, shape.lit), index) for index, chip in enumerate(plan.chips)
    )
    if share < 0.995:
        why = _ceiling(index, plan.chips[index])
        yield f"strobe: {share:.0%} of the light is left, since {why}"
    for index, entry in enumerate(config["chips"]):
        pwm_hz = entry.get("settings", {}).get("pwm_hz", _FASTEST_PWM_HZ)
        pulses = lit * pwm_hz / plan.vsync.hz()
        if pulses < _FEW_PULSES:
            mend = "a longer strobe" if pwm_hz == _FASTEST_PWM_HZ else "a higher pwm_hz"
            yield (
                f"strobe: chips[{index}] has only {pulses:.2g} PWM pulses in a flash, so its bands"
                f" may look uneven; give it {mend}"
            )


def _ceiling(index: int, chip: Any) -> str:
    """Why a chain's current cannot rise further."""
    from backlit.chips.ape503x import mprt

    if len(chip.part.RATED_MA) == 1:
        return f"an {chip.part.NAME} has no peak rating to win it back with"
    if chip.top_ma == chip.part.RATED_MA[0]:
        return f"chips[{index}] lacks the setting peak_current"
    if mprt.top_code(chip) * chip.part.DAC_MA / 1023 < chip.top_ma - 0.1:
        return f"peak_current needs MISO and vsync_detect on chips[{index}]"
    whole = math.ceil(100 * chip.sink_ma / chip.top_ma) / 100
    return (
        f"a flash can have no more than {chip.top_ma} mA; strobe {whole:g} or more keeps all of it"
    )
