"""The APE503x's self-test, status and raw reads. Imported on first use."""

import time

from micropython import const

from backlit.checks import integer
from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.faults import Faults

_SHORT_BIST_ENABLE = const(0x30)  # in BIST_CONTROL1
_BIST_FAST_TIME = const(0x08)
_BIST_SELECT_TIME = const(0x04)


class Diagnostics(Faults):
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

    def _need_answer(self, device: int) -> None:
        if not self._chain.answers(device):
            raise self._chain.error(device, "answers only at times")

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
