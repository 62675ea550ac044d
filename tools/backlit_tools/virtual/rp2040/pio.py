"""Runs rp2040py's PIO from alarms, one at each instruction.

Left to itself, rp2040py steps the PIO after every CPU instruction, which is slow, and only once
for a whole sleep, which loses time.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals.peripheral import ATOMIC_XOR

_SHIFTCTRL = (0xD0, 0xE8, 0x100, 0x118)
_INSTR = (0xD8, 0xF0, 0x108, 0x120)
_CYCLE_NS = 8
_NEVER_DUE = 1 << 62


class PioClock:
    """Stands on the bus in a PIO block's place, since a write or a read can wake a program."""

    def __init__(self, mcu: Any, pio: Any) -> None:
        self._pio, self._clock = pio, mcu.clock
        self._alarm = mcu.clock.create_alarm(self._step)
        self._cycle = 0
        self.diverted: dict[int, Callable[..., Any]] = {}  # registers that another model serves
        address = next(key for key, block in mcu.peripherals.items() if block is pio)
        mcu.peripherals[address] = self

    def read_uint32(self, offset: int) -> int:
        if offset in self.diverted:
            return self.diverted[offset]()
        self.catch_up()
        value = self._pio.read_uint32(offset)
        self.schedule()
        return value

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        if offset in self.diverted:
            self.diverted[offset](value)
            return
        self.catch_up()
        if offset in _INSTR:  # it breaks into a stall, which rp2040py would keep even after a jump
            self._pio.machines[_INSTR.index(offset)].waiting = False
        self._pio.write_uint32_atomic(offset, value, kind)
        if offset in _SHIFTCTRL and kind == ATOMIC_XOR:  # how the SDK empties the FIFOs
            machine = self._pio.machines[_SHIFTCTRL.index(offset)]
            machine.tx_fifo.reset()
            machine.rx_fifo.reset()
        self._pio.check_changed_pins()
        self.schedule()

    def catch_up(self) -> None:
        cycle = int(self._clock.nanos) // _CYCLE_NS
        self._pio.cycle_fp += (cycle - self._cycle) << 8
        self._cycle = cycle

    def schedule(self) -> None:
        pio = self._pio
        if pio.next_due_fp < _NEVER_DUE:
            cycles = max((pio.next_due_fp - pio.cycle_fp + 255) >> 8, 1)
            self._alarm.schedule((self._cycle + cycles) * _CYCLE_NS - self._clock.nanos + 0.001)

    def _step(self) -> None:
        self.catch_up()
        self._pio.advance(0)
        self.schedule()
