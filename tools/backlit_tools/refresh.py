"""Which rates of a followed VSYNC a board's chips can take, for `backlit check`."""

from collections.abc import Iterator
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config

_LOWEST_HZ = 24  # of a VSync
_OSCILLATOR_HZ = (40, 240)  # the APE503x's datasheets give these two
_DPLL_SHARE = 0.03


def ranges_hz(config: Config) -> list[tuple[float, float]] | None:
    """The lowest and highest rate of each range, up to `vsync.hz`. None if it does not follow."""
    if "follow" not in config.get("vsync", {}):
        return None
    top_hz, chains = _top_hz(config), list(_chains(config))
    if not chains:
        return [(_LOWEST_HZ, top_hz)]
    if not any(_on_dpll(chip) for _, _, chip in chains):
        return [(_OSCILLATOR_HZ[0], top_hz)]
    return [
        (round(hz * (1 - _DPLL_SHARE), 2), round(hz * (1 + _DPLL_SHARE), 2))
        for hz in _dpll_rates_hz(config)
    ]


def describe(config: Config) -> str | None:
    if (ranges := ranges_hz(config)) is None:
        return None
    if not any(_on_dpll(chip) for _, _, chip in _chains(config)):
        return f"any rate from {ranges[0][0]:g} to {ranges[0][1]:g} Hz, steady or not"
    how = "with vsync.hz at 240 or less" if _top_hz(config) > 240 else "on their oscillator"
    return f"only {_steady_rates(config)}; {how}, the chips follow any rate from 40 to 240 Hz"


def cautions(config: Config) -> Iterator[str]:
    if "follow" not in config.get("vsync", {}):
        return
    top_hz = _top_hz(config)
    for index, settings, chip in _chains(config):
        where = f"chips[{index}].settings"
        if _on_dpll(chip) and boards.mcu(config).port == "esp32":
            yield (
                f"{where}.clock: an ESP32 follows too unevenly for the DPLL. Keep to the "
                "oscillator's 40 to 240 Hz, or wire the outside VSYNC straight to the chips"
            )
        elif _on_dpll(chip) and top_hz <= _OSCILLATOR_HZ[1]:
            yield (
                f"{where}.clock: the DPLL follows only {_steady_rates(config)}. Leave it out, and "
                f"the chips follow any rate from 40 to {top_hz:g} Hz"
            )
        if _on_dpll(chip):
            continue
        if settings.get("pwm_restart"):
            yield (
                f"{where}.pwm_restart: it cuts each frame's last PWM period short, so the "
                "brightness changes with the rate. Leave it out"
            )
        if settings.get("mprt"):
            yield (
                f"{where}.mprt: its times do not fit a period that has just changed, so the "
                "brightness jumps with the rate. Use controller.strobe, which then pauses"
            )


def _top_hz(config: Config) -> float:
    return boards.plan(config).vsync.hz()


def _chains(config: Config) -> Iterator[tuple[int, Config, Any]]:
    """Of APE503x. The other chips take a frame whenever a pulse comes."""
    for index, chip in enumerate(boards.plan(config).chips):
        if (entry := config["chips"][index])["part"].startswith("APE"):
            yield index, entry.get("settings", {}), chip


def _on_dpll(chip: Any) -> bool:
    from backlit.chips.ape503x.registers import CLK_SEL1

    return bool(chip.registers[chip.part.CTRL] & CLK_SEL1)


def _dpll_rates_hz(config: Config) -> list[int]:
    chips, top_hz = [chip for _, _, chip in _chains(config)], _top_hz(config)
    shared = set.intersection(*(set(chip.part.DPLL_HZ) for chip in chips))
    if not all(map(_on_dpll, chips)):
        top_hz = min(top_hz, _OSCILLATOR_HZ[1])
    return sorted(hz for hz in shared if hz * (1 - _DPLL_SHARE) <= top_hz)


def _steady_rates(config: Config) -> str:
    *others, last = map(str, _dpll_rates_hz(config))
    rates = f"{', '.join(others)} or {last}" if others else last
    return f"a steady {rates} Hz, within 3 %"
