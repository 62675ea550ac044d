"""From the registers of a chain of APE503x to the settings that give them."""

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
        return part.fields[name].of(held[0][part.fields[name].address])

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
    if reader.knows(usual.part.GDAC if value("gdac_ctrl_en") else usual.part.IDAC_CH):
        _clone_current(usual.part, held, clone, bool(value("gdac_ctrl_en")))
    if reader.has_start:
        clone.settings |= _per_channel(part, held, value)
    if tried := try_out(reader.config, reader.index, clone, reader.has_start):
        _note_differences(reader, held, clone, reader.planned(tried))


def _clone_current(part: Any, held: Held, clone: Clone, is_global: bool) -> None:
    step_ma, rated_ma = part.DAC_MA / 1023, part.RATED_MA[0]
    addresses = [part.GDAC] * part.OUTPUTS if is_global else range(part.IDAC_CH, part.GBRI)
    codes = [max(registers[at], part.LOWEST_CODE) for registers in held for at in addresses]
    each_ma = [roundest(code * step_ma, (code + 1) * step_ma) for code in codes]
    each_ma = [min(ma, part.RATED_MA[-1]) for ma in each_ma]
    clone.current_ma = max(each_ma)
    if clone.current_ma > rated_ma:
        clone.settings["peak_current"] = True
    if len(set(codes)) > 1 or not is_global:
        clone.settings["channel_ma"] = one_or_list(each_ma, part.OUTPUTS)


def _per_channel(part: Any, held: Held, value: Any) -> dict[str, Any]:
    count, settings = part.channels, {}

    def switches(bitmap: str, every: str) -> list[int]:
        if value(every + "_ctrl_en"):
            return [value(every)] * count * len(held)
        first = part.bitmaps[bitmap]
        return [regs[first + at // 16] >> at % 16 & 1 for regs in held for at in range(count)]

    if not value("gcuron_ctrl_en") and any(lit := switches("cur_on", "gcuron")):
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
            clone.notes.append(f"the devices differ in {register.name}; this is the first one's")
