"""Gives the light of an APE503x's `invert`, `dc_mode` and `global_duty` through Panel's tables.

In the chip these modes would light a dark panel, and ignore or reverse brightness and derating.
"""

from array import array

from backlit_controller.boardfile import parts

if False:  # for the type checker
    from backlit.chips.contract import Driver
    from backlit.panel.packer import Packer
    from backlit_controller.protocols import Section


def _duties(settings: "Section", gamma: float, gain: float) -> "array[int]":
    """For each level, at full brightness."""
    duties = array("H", range(256))
    for level in range(256):
        duty = settings.get("global_duty")
        if duty is None:
            duty = int((level / 255) ** gamma * gain * 65535 + 0.5)
        inverted = 65535 - duty if settings.get("invert") else duty
        duties[level] = 65535 if settings.get("dc_mode") else inverted
    return duties


def imitate(packer: "Packer", chips: "list[Driver]", entries: "list[Section]") -> None:
    runs, panel = [], packer.panel
    for run in packer.runs:
        index = chips.index(run.chip)
        if parts.imitates(entries[index]) and any(panel.in_use[index]):
            duties = _duties(entries[index]["settings"], panel.gamma, panel.white[run.color])
            runs.append((run, duties, bytearray(512)))

    def fill_tables(scale: int) -> None:
        for run, duties, table in runs:
            for level in range(256):
                if not level or duties[level] != duties[level - 1]:
                    code = run.chip.settings.code(duties[level] * (scale >> 2) >> 14)
                table[2 * level], table[2 * level + 1] = code[0], code[1]
            run.table = table

    packer.on_tables = fill_tables
    fill_tables(packer.scale)
