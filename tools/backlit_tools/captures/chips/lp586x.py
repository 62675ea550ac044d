"""The LP586x's traffic, on I2C or SPI."""

from collections.abc import Iterable, Iterator
from typing import Any

from backlit_tools.captures.bus import Transfer
from backlit_tools.captures.chips.cloning import (
    Clone,
    difference,
    read_fields,
    roundest,
    try_out,
)
from backlit_tools.captures.chips.reader import (
    LIGHT,
    RESET,
    SET_UP,
    SILENT,
    Access,
    Reader,
    Register,
)
from backlit_tools.virtual.twins import lp586x_matrix as reg

_DOTS = 198
_CONFIGURATION = (
    Register(0, "Chip_en", {"Chip_EN": (0, 0)}),
    Register(1, "Dev_initial", {"Max_Line_Num": (6, 3), "Data_Ref_Mode": (2, 1),
                                "PWM_Fre": (0, 0)}),
    Register(2, "Dev_config1", {"SW_BLK": (3, 3), "PWM_Scale_Mode": (2, 2),
                                "PWM_Phase_Shift": (1, 1), "CS_ON_Shift": (0, 0)}),
    Register(3, "Dev_config2", {"Comp_Group3": (7, 6), "Comp_Group2": (5, 4), "Comp_Group1": (3, 2),
                                "LOD_removal": (1, 1), "LSD_removal": (0, 0)}),
    Register(4, "Dev_config3", {"Down_Deghost": (7, 6), "Up_Deghost": (5, 4),
                                "Maximum_Current": (3, 1), "Up_Deghost_enable": (0, 0)}),
)  # fmt: skip
_DIMMERS = ("brightness", "group1_brightness", "group2_brightness", "group3_brightness")
_RANGE = 0b1110  # Maximum_Current
_BROADCAST = 0b10101


class LP586xReader(Reader):
    def map(self) -> Iterator[Register]:
        yield from _CONFIGURATION
        yield Register(reg.GLOBAL_BRI, "Global_bri")
        for group, color in enumerate("RGB"):
            yield Register(reg.GLOBAL_BRI + 1 + group, f"Group{group}_bri")
            fields = {f"CC_Group{group + 1}": (6, 0)}
            yield Register(reg.COLOR_CURRENT + group, f"{color}_current_set", fields)
        yield Register(reg.DOT_GRP_SEL, "Dot_grp_sel", count=55)
        yield Register(reg.DOT_ONOFF, "Dot_onoff", count=33)
        fields = {"Global_LOD": (1, 1), "Global_LSD": (0, 0)}
        yield Register(reg.FAULT_STATE, "Fault_state", fields, steady=0)
        yield Register(reg.DOT_LOD, "Dot_lod", count=33, steady=0)
        yield Register(reg.DOT_LSD, "Dot_lsd", count=33, steady=0)
        yield Register(reg.LOD_CLEAR, "LOD_clear", {"LOD_Clear": (3, 0)}, steady=0)
        yield Register(reg.LSD_CLEAR, "LSD_clear", {"LSD_Clear": (3, 0)}, steady=0)
        yield Register(reg.RESET, "Reset", steady=0)
        yield Register(reg.DC, "DC", count=_DOTS)
        yield Register(reg.PWM, "pwm_bri", count=2 * _DOTS)

    def is_addressed(self, transfer: Transfer) -> bool:
        own = 0b10000 | self.entry.get("address", 0)
        return transfer.address is None or transfer.address >> 2 in (own, _BROADCAST)

    def _access(self, transfer: Transfer) -> Access | None:
        mosi = transfer.mosi
        if transfer.address is None:
            if len(mosi) < 2:
                return None
            reads = not mosi[1] & 0x20
            data = (transfer.miso or b"") if reads else mosi
            return Access(reads, mosi[0] << 2 | mosi[1] >> 6, data[2:])
        if transfer.reads:
            return Access(True, self.twin._pointer, transfer.miso or b"")
        return Access(False, (transfer.address & 3) << 8 | mosi[0], mosi[1:]) if mosi[1:] else None

    def survey(self, transfers: Iterable[Transfer], mode: int | None) -> None:
        self._has_pointer = False
        self.find_start(map(_kind, filter(None, map(self._access, transfers))))
        usual = b"" if self.has_start else self.planned(self.entry).registers
        for address, value in enumerate(usual):  # it was running: as the board file has it
            self.learn(0, address, value)

    def take(self, transfer: Transfer, hz: int, mode: int) -> list[dict[str, Any]]:
        twin, access = self.twin, self._access(transfer)
        if transfer.address is None:
            reply = (twin.spi_exchange(transfer.mosi, hz, mode) or b"")[2:]
        elif not self.check_acknowledge(transfer, hz):
            return []
        elif transfer.reads:
            if not self._has_pointer:
                return []
            reply = twin.i2c_read(transfer.address, len(transfer.miso or b""), hz) or b""
        else:
            self._has_pointer |= bool(transfer.mosi) and twin.i2c_write(
                transfer.address, transfer.mosi, hz
            )
        if not access:
            return []
        if not access.reads:
            self.note_write(access)
        elif transfer.address is None and _is_flat(transfer.miso, reply):
            self.contradict(transfer.start_ns, SILENT, "MISO does not change")
        else:
            self.compare(transfer.start_ns, access, reply)
        return list(self.describe(access))

    def after(self) -> None:
        registers = self.twin.registers
        if registers[reg.CHIP_EN]:
            held = bytearray(registers[: reg.PWM])
            held[reg.DEV_CONFIG3] = self.twin.applied_config3  # a new range may still be waiting
            if held != self.held or not self._held_ma:
                self.hold(held, any(registers[reg.PWM :]))

    def learn(self, device: int, address: int, value: int) -> bool:
        if address == reg.DEV_INITIAL:
            self.twin._store_dev_initial(value)
        elif self.registers.get(address, _CONFIGURATION[0]).steady:
            self.twin.registers[address] = value
        if address == reg.DEV_CONFIG3:
            self.twin.applied_config3 = value
        return True

    def assumption(self, address: int, real: int) -> str:
        if not self.twin.registers[reg.CHIP_EN]:
            return "standby serves no register but Chip_EN, and drops other writes"
        if address >= reg.PWM:
            return "the frame reads back as written, and survives a toggle of Chip_EN"
        if reg.DEV_INITIAL <= address <= reg.DEV_CONFIG3:
            return "the bit positions in registers 1 to 4, and that any line count works"
        return "settings read back as written, even before Chip_EN is toggled"

    def clone(self) -> Clone:
        clone, named = Clone(), self.entry.get("settings", {})
        held = bytearray(self.held or self.twin.registers[: reg.PWM])
        plain = self.planned(self.entry)
        from backlit.chips.lp586x.fields import _table

        usual = self.planned(self.entry | {"settings": {}}).registers
        settings = clone.settings = {key: named[key] for key in ("sinks", "reads") if key in named}
        lines, mode = held[reg.DEV_INITIAL] >> 3, min(3, 1 + (held[reg.DEV_INITIAL] >> 1 & 3))
        lines = lines if 1 <= lines <= self.twin._switches else self.twin._switches
        if self.knows(reg.DEV_INITIAL):
            settings |= {"lines": lines} if lines < self.twin._switches or "lines" in named else {}
            if (mode > 1) != bool(self.vsync):
                clone.notes.append(
                    f'mode {mode} needs a board file with{"out" * (mode == 1)} "vsync"'
                )
            elif mode == 2 or "bits" in named:
                settings["bits"] = 16 if mode == 3 else 8
        settings |= read_fields(_table(), held, usual, named, self.knows)
        settings.pop("standby", None)
        for address, name in enumerate(_DIMMERS, reg.GLOBAL_BRI):
            if self.knows(address) and (held[address] < 255 or name in named):
                settings[name] = round(held[address] / 255, 3)
        if self.shows_current((reg.DEV_CONFIG3, reg.COLOR_CURRENT)):
            self._clone_current(held, clone)
        if self.has_start:
            settings |= _per_dot(held, lines, plain.sinks)
        if tried := try_out(self.config, self.index, clone, self.has_start):
            ours = self.planned(tried).registers
            # The driver picks a range of its own for the same current.
            held[reg.DEV_CONFIG3] ^= (held[reg.DEV_CONFIG3] ^ ours[reg.DEV_CONFIG3]) & _RANGE
            for address in filter(self.knows, range(reg.DEV_INITIAL, reg.COLOR_CURRENT)):
                if mode == 3 and address == reg.DEV_INITIAL:
                    held[address] &= ~0b010  # both codes mean mode 3
                register = self.registers[address]
                clone.notes += difference(register, address, held[address], ours[address])
        return clone

    def _clone_current(self, held: bytearray, clone: Clone) -> None:
        ranges_ma, codes = self.twin._steps_ma, held[reg.COLOR_CURRENT : reg.DOT_GRP_SEL]
        range_ma = ranges_ma[min(held[reg.DEV_CONFIG3] >> 1 & 7, len(ranges_ma) - 1)]
        step_ma, top = range_ma / 127, max(codes)
        if not top:
            return

        def just_over(code: int, unit_ma: float) -> float:
            """A finer range would turn a whole step of rounding into current."""
            return roundest(
                code * step_ma / unit_ma, min(code + 1, code * 1.02) * step_ma / unit_ma
            )

        clone.current_ma = ma = min(range_ma, just_over(top, 1))
        if len(set(codes)) > 1:
            shares = [just_over(code, ma) for code in codes]
            clone.settings["color_current"] = [min(1, share) for share in shares]


def _kind(access: Access) -> str | None:
    if access.reads:
        return None
    if access.address == reg.RESET:
        return RESET
    if access.address == reg.CHIP_EN and 1 in access.values[:1]:
        return SET_UP
    return LIGHT if access.address >= reg.PWM and any(access.values) else None


def _is_flat(miso: bytes | None, reply: bytes) -> bool:
    return miso is not None and set(miso) in ({0}, {0xFF}) and len({*reply, miso[0]}) > 1


def _per_dot(held: bytearray, lines: int, sinks: int) -> dict[str, Any]:
    """Each as a list, or by channel if few dots are unusual."""
    dots = [(line, sink) for line in range(lines) for sink in range(sinks)]
    codes = [held[reg.DC + 18 * line + sink] for line, sink in dots]
    every: dict[str, tuple[Any, list[Any]]] = {
        "dot_current": (1, [roundest(code / 255, (code + 1) / 255) for code in codes]),
        "dot_on": (
            True,
            [bool(held[reg.DOT_ONOFF + 3 * y + x // 8] >> x % 8 & 1) for y, x in dots],
        ),
        "dot_group": (
            0,
            [held[reg.DOT_GRP_SEL + 5 * y + x // 4] >> x % 4 * 2 & 3 for y, x in dots],
        ),
    }
    settings = {}
    for name, (usual, values) in every.items():
        if unusual := {str(at): value for at, value in enumerate(values) if value != usual}:
            settings[name] = unusual if len(unusual) < len(values) / 3 else values
    return settings
