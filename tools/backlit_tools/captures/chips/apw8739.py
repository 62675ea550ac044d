"""The APW8739's traffic. Its datasheet names fields, but gives registers only numbers."""

from collections.abc import Iterable
from typing import Any

from backlit_tools.captures.bus import Transfer
from backlit_tools.captures.chips.cloning import Clone, difference, read_fields, roundest, try_out
from backlit_tools.captures.chips.reader import Access, Reader, Register

_ADDRESS = 0x31
_DIMMING, _BOOST, _CURRENT, _PROTECTION, _BRIGHTNESS, _ID = 0, 1, 2, 3, 4, 6
_POWER_ON_NS = 500_000_000  # for which it may refuse everything
_MAP = (
    Register(_DIMMING, "00h", {"OVP Reset": (7, 7), "OCP Fault": (4, 4),
                               "LED Brightness Selection": (2, 2),
                               "Dimming Mode Selection": (1, 0)}, steady=0x97),
    Register(_BOOST, "01h", {"Over Voltage Protection Selection": (6, 5),
                             "Switching Current Limitation Selection": (4, 4),
                             "Boost Switching Frequency": (3, 0)}, steady=0x7F),
    Register(_CURRENT, "02h", {"LED Current Setting": (7, 0)}),
    Register(_PROTECTION, "03h", {"Fault Function enable": (7, 7), "Fault Flag Clear": (3, 3),
                                  "Short LED Protection": (2, 2),
                                  "Short LED Protection Latch Selection": (1, 1),
                                  "Fault Flag": (0, 0)}, steady=0x86),
    Register(_BRIGHTNESS, "04h", {"LED Brightness Control": (7, 0)}),
    Register(_ID, "06h", {"LED Current Check": (7, 7), "Vendor ID": (6, 4)}, steady=0xF0),
)  # fmt: skip


class APW8739Reader(Reader):
    def map(self) -> Iterable[Register]:
        return _MAP

    def is_addressed(self, transfer: Transfer) -> bool:
        return transfer.address == _ADDRESS

    def survey(self, transfers: Iterable[Transfer], mode: int | None) -> None:
        self._written: set[int] = set()
        self._has_pointer = False
        self.has_start |= any(each.mosi[1:] and each.mosi[0] == _CURRENT for each in transfers)
        if not self.has_start:  # it was running: as the board file has it
            self.twin.registers[:_BRIGHTNESS] = self.planned(self.entry).registers

    def take(self, transfer: Transfer, hz: int, mode: int) -> list[dict[str, Any]]:
        twin = self.twin
        if transfer.acknowledged:
            twin._ready_ns = min(twin._ready_ns, twin.circuit.now_ns)
        elif twin.circuit.now_ns < twin._ready_ns + _POWER_ON_NS:
            return []
        if not self.check_acknowledge(transfer, hz):
            return []
        if transfer.reads and self._has_pointer:
            access = Access(True, twin._pointer, transfer.miso or b"")
            reply = twin.i2c_read(_ADDRESS, len(access.values), hz) or b""
            self.compare(transfer.start_ns, access, reply[:1])
            return list(self.describe(access))
        self._has_pointer |= bool(transfer.mosi) and twin.i2c_write(_ADDRESS, transfer.mosi, hz)
        if len(transfer.mosi) < 2:
            return []
        access = Access(False, transfer.mosi[0], transfer.mosi[1:])
        self.note_write(access)
        self._written.add(access.address)
        return list(self.describe(access))

    def after(self) -> None:
        if self.twin.registers[_CURRENT]:
            self.hold(bytes(self.twin.registers), self.twin._duty() > 0)

    def learn(self, device: int, address: int, value: int) -> bool:
        if address != _ID:
            self.twin.registers[address] = value & self.registers[address].steady
        return address != _ID

    def assumption(self, address: int, real: int) -> str:
        if address == _ID:
            return "the vendor is 110, and bit 7 says whether the current is 0"
        if address in self._written:
            return "settings read back as written, until EN goes low"
        if address == _DIMMING:
            return "the mode after a reset is 01; the datasheet also gives it as 00"
        return "EN low resets the registers"

    def clone(self) -> Clone:
        held, named = bytearray(self.held or self.twin.registers), self.entry.get("settings", {})
        usual = self.planned(self.entry | {"settings": {}}).registers
        from backlit.chips.apw8739 import _FIELDS

        held[_BOOST] += min(max(held[_BOOST] & 15, 2), 9) - (held[_BOOST] & 15)  # the same rate
        clone = Clone(read_fields(_FIELDS, held, usual, named, self.knows))
        if self.knows(_CURRENT) and not self.is_garbled and (code := held[_CURRENT]):
            low_ma, high_ma = (
                each * 18000 // 255 / 100 for each in (max(code, 32), max(code, 32) + 1)
            )
            clone.current_ma = roundest(low_ma, high_ma)
        if "pwm" in self.entry:
            period_ns = self.twin._meter._period_ns if self.twin._meter else 0
            hz = round(1e9 / period_ns) if period_ns else 0
            if 198 <= hz <= 1010 and (hz < 990 or "pwm_hz" in named):
                clone.settings["pwm_hz"] = min(max(hz, 200), 1000)
            elif "pwm_hz" in named:
                clone.settings["pwm_hz"] = named["pwm_hz"]
        if tried := try_out(self.config, self.index, clone, self.has_start):
            ours = self.planned(tried).registers
            for at in filter(self.knows, (_DIMMING, _BOOST, _PROTECTION)):
                register = self.registers[at]
                clone.notes += difference(register, at, held[at] & register.steady, ours[at])
        return clone
