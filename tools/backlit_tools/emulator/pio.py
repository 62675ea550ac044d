"""Keeps rp2040py's PIO on time while the CPU sleeps.

rp2040py jumps a sleeping CPU to the next alarm, and runs one PIO instruction for the whole jump.
An alarm at each PIO instruction keeps the jumps short enough.
"""

import math
from typing import Any

_CYCLE_NS = 8
_SHORTEST_NS = 200  # a faster program loses time, rather than make sleep dearer than work
_LONGEST_NS = 1e9


class PioPacer:
    """Stands on the bus in a PIO block's place, since a write or a read can wake a program."""

    def __init__(self, mcu: Any, pio: Any) -> None:
        self._pio = pio
        self._alarm = mcu.clock.create_alarm(self._on_alarm)
        self._settled = False
        address = next(key for key, block in mcu.peripherals.items() if block is pio)
        mcu.peripherals[address] = self

    def read_uint32(self, offset: int) -> int:
        due = self._pio.next_due_fp
        value = self._pio.read_uint32(offset)
        if self._pio.next_due_fp != due:
            self.wake()
        return value

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self._pio.write_uint32_atomic(offset, value, kind)
        self.wake()

    def wake(self) -> None:
        # The block is stepped only after the alarms of a jump have run, so look a cycle later.
        if not self._pio.stopped:
            self._settled = True
            self._alarm.schedule(_CYCLE_NS)

    def _on_alarm(self) -> None:
        if not self._settled:
            self.wake()
            return
        self._settled = False
        cycles = math.ceil((self._pio.next_due_fp - self._pio.cycle_fp) / 256) - 1
        if cycles * _CYCLE_NS < _LONGEST_NS:
            self._alarm.schedule(max(cycles * _CYCLE_NS, _SHORTEST_NS))
