"""The APE503x's fault reports, self-test and raw access. Imported on first use."""

import time

from micropython import const

from backlit._check import integer
from backlit.chips._ape503x import registers as reg

if False:  # for the type checker
    from collections.abc import Callable, Iterator

    from backlit.chips._ape503x.link import Chain
    from backlit.chips._ape503x.settings import Settings
    from backlit.protocols import Fault

_SHORT_BIST_ENABLE = const(0x30)  # in BIST_CONTROL1
_BIST_FAST_TIME = const(0x08)
_BIST_SELECT_TIME = const(0x04)
_DEVICE_FAULTS = (
    (reg.STAT_OV_TEMP, "overtemperature"),
    (reg.STAT_OTW, "temperature_warning"),
    (reg.STAT_NOVSYNC, "no_vsync"),
)


class Diagnostics:
    def __init__(
        self, chain: "Chain", settings: "Settings", fault_bits: "Callable[[int], int | None]"
    ) -> None:
        """`fault_bits` gives a device's STATUS, or None if it is silent or has been reset."""
        self._chain, self._settings, self._fault_bits = chain, settings, fault_bits
        self._part = settings.part

    def faults(self) -> "list[Fault]":
        self._need_reads()
        found: list[Fault] = []
        seen = set()
        for kind, number in self._each_fault():
            if kind == "no_answer":
                raise self._chain.error(number, "answers only at times")
            if kind in ("open", "short"):
                found.append((kind, number))
            seen.add(kind)
        kinds = [kind for _, kind in _DEVICE_FAULTS] + ["reset"]
        return found + [(kind, None) for kind in kinds if kind in seen]

    def findings(self) -> "dict[str, bytearray | None]":
        """For each kind, a bitmap of channels or of devices; or None if every device has it."""
        settings = self._settings
        found: dict[str, bytearray] = {}
        counts: dict[str, int] = {}
        for kind, number in self._each_fault():
            of_leds = kind in ("open", "short")
            if kind not in found:
                found[kind] = bytearray(
                    (settings.channels if of_leds else settings.devices) + 7 >> 3
                )
            found[kind][number >> 3] |= 1 << (number & 7)
            counts[kind] = 0 if of_leds else counts.get(kind, 0) + 1
        return {
            kind: None if counts[kind] == settings.devices > 1 else found[kind] for kind in found
        }

    def _each_fault(self) -> "Iterator[tuple[str, int]]":
        """Its kind; and the channel of an LED's, or else the device."""
        part = self._part
        for device in range(self._settings.devices):
            bits = self._fault_bits(device)
            if bits is None:
                yield "reset" if self._chain.answers(device) else "no_answer", device
                continue
            # The datasheets do not say that STATUS latches, so the maps are read whatever it says.
            opens = self._flagged(part.OPENLED, device)
            shorts = self._flagged(part.SHORTLED, device) + self._flagged(part.BIST_SHORT, device)
            if (opens or shorts) and not self._chain.answers(device):  # MISO has just stuck high
                yield "no_answer", device
                continue
            for channel in opens:
                yield "open", channel
            for channel in sorted(set(shorts)):
                yield "short", channel
            for bit, kind in _DEVICE_FAULTS:
                if bits & bit:
                    yield kind, device

    def clear_faults(self, channel: "int | None") -> None:
        part = self._part
        for flags in (part.SHORTLED, part.OPENLED, part.BIST_SHORT):
            if channel is None:
                self._clear(flags)
            else:
                integer("channel", channel, 0, self._settings.channels - 1)
                device, output = divmod(channel, part.OUTPUTS)
                self._chain.put(flags + output // 16, 1 << output % 16, device)

    def status(self, device: int) -> "dict[str, object]":
        part, chain = self._part, self._chain
        wide = part.COUNTER_STEPS > 256  # a register for each counter, not a byte
        counters = self.read(part.IDAC_FB_COUNTER, 2, device)
        bits = chain.read(part.STATUS, 1, device)[0]
        return {
            "revision": chain.read(part.ASICID, 1, device)[0] & 15,
            "power_good": bool(bits & reg.POWER_GOOD),
            "dpll_locked": bool(bits & reg.CLKDCO_LOCK),
            "fb1_ua": counters[0] / 8 if wide else counters[0] & 0xFF,
            "fb2_ua": counters[1] / 8 if wide else counters[0] >> 8,
            "starved": self._flagged(part.COMP_REG, device),
        }

    def self_test(self, vsync_runs: bool) -> "list[int]":
        self._need_reads()
        part, chain, devices = self._part, self._chain, range(self._settings.devices)
        idle = control = self._settings.registers[part.BIST_CONTROL1]
        if not vsync_runs:
            control &= ~reg.WAIT_SYNC_PULSES  # none would come
        self._clear(part.BIST_SHORT)
        try:
            chain.put(part.BIST_CONTROL1, control | _SHORT_BIST_ENABLE)
            self._await_test(self._longest_test_ms(control))
        finally:
            chain.put(part.BIST_CONTROL1, idle)
        for device in devices:  # an untested device must not pass for a clean one
            if self._fault_bits(device) is None:
                self._need_answer(device)
                raise OSError("%s: device %d has lost its settings" % (part.NAME, device + 1))
        return [channel for device in devices for channel in self._flagged(part.BIST_SHORT, device)]

    def read(self, register: int, count: int, device: int) -> "list[int]":
        integer("register", register, 0, 0xFFF)
        integer("count", count, 1, 255)
        integer("device", device, 0, self._settings.devices - 1)
        self._need_reads()
        return self._chain.read(register, count, device)

    def _need_reads(self) -> None:
        if not self._settings.reads:
            raise OSError("%s: cannot be read, since reads=False" % self._part.NAME)

    def _need_answer(self, device: int) -> None:
        if not self._chain.answers(device):
            raise self._chain.error(device, "answers only at times")

    def _flagged(self, flags: int, device: int) -> "list[int]":
        """The channels of the chain whose bit is set in one of a device's maps."""
        outputs = self._part.OUTPUTS
        first, channels = device * outputs, []
        for word in self._chain.read(flags, (outputs + 15) // 16, device):
            if word:
                channels += [first + bit for bit in range(16) if word >> bit & 1]
            first += 16
        return channels

    def _clear(self, flags: int) -> None:
        for first in range(0, self._part.OUTPUTS, 16):
            self._chain.put(flags + first // 16, (1 << min(16, self._part.OUTPUTS - first)) - 1)

    def _longest_test_ms(self, control: int) -> int:
        """The counters' whole way up and down on a slow oscillator, and three frames at 40 Hz."""
        io = self._settings.registers[self._part.IO_CTRL]
        step_us = 256 if control & _BIST_FAST_TIME else 128
        if control & _BIST_SELECT_TIME:
            step_us = (1024, 256, 64, 16)[io & 3] << (io >> 10 & 3)
            step_us += (512, 2048, 4096, 8192)[io >> 2 & 3] << (io >> 12 & 3)
        return self._part.COUNTER_STEPS * step_us // 900 + 100

    def _await_test(self, longest_ms: int) -> None:
        """Whether the start bits clear themselves is not stated, so a time-out is no error."""
        device, control = 0, self._part.BIST_CONTROL1
        for _ in range(longest_ms // 10):
            time.sleep_ms(10)
            while not self._chain.read(control, 1, device)[0] & _SHORT_BIST_ENABLE:
                device += 1
                if device == self._settings.devices:
                    return
