"""From the registers of a chain of APE503x to the settings that give them."""

import itertools
from typing import Any

from backlit_tools.captures.chips.cloning import (
    Clone,
    difference,
    one_or_list,
    read_fields,
    roundest,
    try_out,
)
from backlit_tools.captures.chips.reader import Reader

Held = list[dict[int, int]]  # each device's registers
_NOT_FOR_A_PANEL = ("invert", "dc_mode", "standby")


def clone_chain(reader: Reader, held: Held, clone: Clone) -> None:
    entry, part = reader.entry, reader.twin.map
    named, usual = (
        entry.get("settings", {}),
        reader.planned(entry | {"current_ma": 10, "settings": {}}),
    )
    from backlit.chips.ape503x.fields import _table

    def value(name: str) -> int:
        return _field(part, held[0], name)

    settings = read_fields(_table(usual.part), held[0], usual.registers, named, reader.knows)
    for name in _NOT_FOR_A_PANEL:
        settings.pop(name, None)
    for pin in (1, 2):  # a counter moves by itself unless it is held
        if not value(f"fbcounter_man_fb{pin}"):
            settings.pop(f"fb{pin}_ua", None)
    if reader.knows(usual.part.FAULT_1):  # the codes that mean the same as one of the driver's
        if not value("led_short_en"):
            settings["on_short"] = "ignore"
        if not value("open_en") or value("open_retrial"):
            settings["on_open"] = "retry" if value("open_en") else "ignore"
        if not usual.tends_opens and settings.get("on_open") == "retry" and "on_open" not in named:
            del settings["on_open"]
    source = part.fields["clk_sel0"].mask | part.fields["clk_sel1"].mask
    ctrl = usual.part.CTRL
    if reader.knows(ctrl) and (
        (held[0][ctrl] ^ usual.registers[ctrl]) & source or "clock" in named
    ):
        others = "hsync" if value("clk_sel0") else "oscillator"
        settings["clock"] = "dpll" if value("clk_sel1") else others
    clone.settings |= settings | ({"reads": named["reads"]} if "reads" in named else {})
    if "hdr_level" in settings or reader.has_start:
        _clone_hdr(part, held, clone)
    if reader.has_start:
        clone.settings |= _per_channel(part, held)
    each_own = range(usual.part.IDAC_CH, usual.part.GBRI)
    if reader.shows_current([usual.part.GDAC] if value("gdac_ctrl_en") else each_own):
        _clone_current(part, usual.part, held, clone)
    if tried := try_out(reader.config, reader.index, clone, reader.has_start):
        _note_differences(reader, held, clone, reader.planned(tried))


def _field(part: Any, registers: dict[int, int], name: str) -> int:
    return part.fields[name].of(registers[part.fields[name].address])


def _clone_hdr(part: Any, held: Held, clone: Clone) -> None:
    """A chain has one level, so it gets that of its dimmest device."""
    level = min(part.hdr_scale[_field(part, registers, "hdr_level")] for registers in held)
    if level < 1:
        clone.settings["hdr_level"] = round(level, 1)
    if clone.settings.get("hdr_pin"):
        clone.notes.append("pulses on the HDR pin, if the sender has any, lower its current")


def _clone_current(twins_part: Any, part: Any, held: Held, clone: Clone) -> None:
    step_ma, rated_ma = part.DAC_MA / 1023, part.RATED_MA[0]
    are_global = [_field(twins_part, registers, "gdac_ctrl_en") for registers in held]
    codes = [
        registers[part.GDAC if is_global else part.IDAC_CH + output]
        for registers, is_global in zip(held, are_global, strict=True)
        for output in range(part.OUTPUTS)
    ]
    if min(codes) < part.LOWEST_CODE:
        on = clone.settings.get("channel_on", True)
        on = itertools.cycle(on if isinstance(on, list) else [on])
        clone.settings["channel_on"] = one_or_list(
            [next(on) and code >= part.LOWEST_CODE for code in codes], part.OUTPUTS
        )
        clone.notes.append("channels with less than the lowest current_ma are switched off")
        codes = [max(code, part.LOWEST_CODE) for code in codes]
    each_ma = [roundest(code * step_ma, (code + 1) * step_ma) for code in codes]
    each_ma = [min(ma, part.RATED_MA[-1]) for ma in each_ma]
    clone.current_ma = max(each_ma)
    if clone.current_ma > rated_ma:
        clone.settings["peak_current"] = True
    if len(set(codes)) > 1 or not all(are_global):
        clone.settings["channel_ma"] = one_or_list(each_ma, part.OUTPUTS)


def _per_channel(part: Any, held: Held) -> dict[str, Any]:
    count, settings = part.channels, {}

    def switches(bitmap: str, every: str) -> list[int]:
        first = part.bitmaps[bitmap]
        return [
            _field(part, registers, every)
            if _field(part, registers, every + "_ctrl_en")
            else registers[first + at // 16] >> at % 16 & 1
            for registers in held
            for at in range(count)
        ]

    lit = switches("cur_on", "gcuron")
    if any(lit) and not (all(lit) and _field(part, held[0], "gcuron_ctrl_en")):
        settings["channel_on"] = one_or_list([bool(on) for on in lit], count)
    pairs = zip(switches("fb_on", "gfb_on"), switches("fb_sel", "gfb_sel"), strict=True)
    pins = [1 + second if on else None for on, second in pairs]
    if set(pins) != {1}:
        settings["feedback"] = one_or_list(pins, count)
    delays = [regs[part.words["del"] + at] for regs in held for at in range(count)]
    if delays == [int(at / count * 1023 + 0.5) for at in range(count)] * len(held):
        settings["delay"] = "stagger"
    elif any(delays):
        settings["delay"] = one_or_list([round(code / 1023, 4) for code in delays], count)
    return settings


def _note_differences(reader: Reader, held: Held, clone: Clone, ours: Any) -> None:
    part = reader.twin.map
    # These only say where a value comes from, or switch the outputs on.
    routes = [
        each for name, each in part.fields.items() if name.startswith(("gcuron", "gfb_", "gdac_"))
    ]
    for address, word in ours.registers.items():
        if address in (ours.part.GDAC, ours.part.GBRI) or not reader.knows(address):
            continue
        register = reader.registers[address]
        mask = register.steady & ~sum(each.mask for each in routes if each.address == address)
        clone.notes += difference(register, address, held[0][address] & mask, word & mask)
        if len({registers[address] & mask for registers in held}) > 1:
            clone.notes.append(f"the devices differ in {register.name}, and a chain has one")
