"""The way back from registers to a board file's settings, by the drivers' own tables."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from backlit_tools import boards, compat
from backlit_tools.boards import Config

# Without one of these, the same current would drive the LEDs harder than in the capture.
_LIMITS = ("channel_", "hdr_level", "mprt", "dot_", "color_", "brightness", "group", "lines")


@dataclass
class Clone:
    settings: dict[str, Any] = field(default_factory=dict)
    current_ma: float | None = None
    notes: list[str] = field(default_factory=list)


def plan_chip(entry: Config, vsync: Any) -> Any:
    """The driver's settings, as the controller makes them."""
    compat.install()
    from backlit_controller.boardfile import parts

    kind, given = parts.kind(entry), parts.arguments(entry)
    usual = kind.driver().plan(dict(given), entry, vsync if kind.takes_vsync else None)
    if polled := parts.when_polled(entry):
        return type(usual)(usual.part, vsync, given, **polled)
    return usual


def roundest(low: float, high: float) -> float:
    """The number with the fewest decimals from `low` up to, but without, `high`."""
    candidates = (math.ceil(low * 10**places - 1e-9) / 10**places for places in range(8))
    number = next((each for each in candidates if each < high - 1e-9), low)
    return int(number) if number == int(number) else number


def read_fields(
    table: Mapping[str, Any], held: Any, usual: Any, named: Config, knows: Callable[[int], bool]
) -> dict[str, Any]:
    """The settings that are not as `usual`, and those that the board file has `named` anyway."""
    settings = {}
    for name, each in table.items():
        address, mask = each._register, each._mask
        if knows(address) and ((held[address] ^ usual[address]) & mask or name in named):
            code = (held[address] & mask) // (mask & -mask)
            if each._step:
                settings[name] = min(each._high, round(code * each._step, 4))
            elif code < len(each._values) and each._values[code] is not Ellipsis:
                settings[name] = each._values[code]
    return settings


def one_or_list(values: list[Any], each: int) -> Any:
    """The shortest form of a value for every channel: one, one device's, or all."""
    if all(value == values[0] for value in values):
        return values[0]
    return values[:each] if values == values[:each] * (len(values) // each) else values


def try_out(config: Config, index: int, clone: Clone, whole: bool) -> Config | None:
    """The chip's entry with the clone in it, less the settings that `check` would refuse.

    A `whole` clone replaces the board file's settings, and another adds to them.
    """
    while True:
        trial = copy.deepcopy(config)
        entry = trial["chips"][index]
        entry["settings"] = ({} if whole else entry.get("settings", {})) | clone.settings
        entry["current_ma"] = clone.current_ma or entry["current_ma"]
        try:
            boards.plan(trial)
        except ValueError as error:
            name = str(error).partition(":")[0].removeprefix(f"chips[{index}].settings.")
            if name not in clone.settings:
                clone.notes.append(f"with these, the board file needs another change: {error}")
                return None
            del clone.settings[name]
            if name.startswith(_LIMITS):
                clone.current_ma = None
            clone.notes.append(f"{name} is left out, since a board file refuses it: {error}")
        else:
            return entry


def difference(register: Any, address: int, held: int, given: int) -> list[str]:
    """A note for a register that the settings do not bring about."""
    got, ours = register.split(held), register.split(given)
    fields = [f"{name} {got[name]}, not {ours[name]}" for name in got if got[name] != ours[name]]
    detail = "; ".join(fields) or f"{held:X}h, not {given:X}h"
    note = f"no setting gives the capture's {register.name_at(address)}: {detail}"
    return [note] * (held != given)
