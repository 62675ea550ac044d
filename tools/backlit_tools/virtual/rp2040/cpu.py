"""Runs rp2040py's CPU, with short cuts past its slowest paths. None changes what firmware sees."""

import operator
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.timer import TIMERAWH, TIMERAWL
from rp2040py.simulator import Simulator
from rp2040py.utils.logging import ConsoleLogger, LogLevel


class Cpu:
    def __init__(self) -> None:
        self._simulator = Simulator()
        mcu: Any = self._simulator.rp2040
        self.mcu = mcu
        mcu.logger = _ErrorsOnly(LogLevel.ERROR)
        mcu.load_bootrom(BOOTROM_B1)
        mcu.clk_peri = 48_000_000  # as MicroPython sets it; rp2040py does not follow
        mcu.on_break = self._on_breakpoint
        mcu.core.bl_taken = operator.is_  # a debugger's hook, run at each call: any C function
        self._read_timer_slowly = mcu.timer.read_uint32
        mcu.timer.read_uint32 = self._read_timer
        self._timer, self._clock, self._pio = mcu.timer, mcu.clock, mcu.pio
        self._begin = mcu.clock.create_alarm(self._on_begin)
        self._was_waiting = False

    def run(self) -> None:
        """Run until `stop()`, or for 5 ms of wall time."""
        # rp2040py's loop takes the list of PIO blocks once, to step them. PioClock does that, so
        # show it none, and hold the CPU until an alarm has put them back.
        mcu = self.mcu
        mcu.clock.tick(0)
        self._was_waiting, mcu.core.waiting, mcu.pio = mcu.core.waiting, True, []
        self._begin.schedule(0)
        self._simulator.stopped = False
        execute_batch(self._simulator, 1)

    def stop(self) -> None:
        self._simulator.stop()

    def jump_timer(self, seconds: float) -> None:
        self._timer._epoch_nanos -= seconds * 1e9

    def _on_begin(self) -> None:
        self.mcu.core.waiting, self.mcu.pio = self._was_waiting, self._pio

    def _on_breakpoint(self, _code: int) -> None:
        raise RuntimeError(f"hard fault or panic at {self.mcu.core.pc:#x}")

    def _read_timer(self, offset: int) -> int:
        if offset == TIMERAWH:
            return int(self._clock.nanos - self._timer._epoch_nanos) // 1000 >> 32
        if offset == TIMERAWL:
            return int(self._clock.nanos - self._timer._epoch_nanos) // 1000 & 0xFFFFFFFF
        return self._read_timer_slowly(offset)


class _ErrorsOnly(ConsoleLogger):
    def debug(self, component_name: str, message: str) -> None:
        pass

    info = warning = debug
