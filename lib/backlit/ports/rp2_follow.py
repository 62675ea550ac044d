"""A following VSYNC from three PIO state machines, which talk through their block's flags.

The listener asks for each pulse, and so is never deaf while one is made or held back. The pulser
makes it, and the holder keeps it waiting while a frame is sent.
"""

# asm_pio gives a program its instructions as globals.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

import time

import machine
import rp2
from machine import mem32
from micropython import const

from backlit import bind
from backlit.ports._follow import LOST_US, least_period_us
from backlit.ports._rp2_pio import claim_together
from backlit.ports._watch import Watched

if False:  # for the type checker
    from typing import Any

    from machine import Pin

_PIO0_IRQ = 0x50200030  # these two are the same on RP2040 and RP2350
_PIO0_SM0_CLKDIV = 0x502000C8
_TICK_HZ = const(4_000_000)
_SEEN = const(5)  # flags: an edge has come
_ASKED = const(6)
_HELD = const(7)
_PULL = const(0x80A0)
_MOV_ISR_OSR = const(0xA0C7)
_MOV_X_OSR = const(0xA027)
_SET_Y_0 = const(0xE040)
_LEAST_DELAY_US = const(5)
_PERIOD_TICKS = const(13)  # what the instructions around the listener's loop add to it


def _listener() -> None:
    """Y counts down in steps of 2 us, and asks for a pulse as it runs out.

    An edge loads it with the delay, from ISR's low half. The high half comes next: how long to
    wait for another edge. After that it is always X, the board's own period. OSR holds the next
    count, and is "empty" only during the delay.
    """

    def run_out() -> "Any":
        irq(_ASKED)
        mov(y, osr)
        pull(noblock)  # a new period if there is one, or else X
        return mov(x, osr)

    label("high")
    jmp(pin, "still_high")
    label("low")
    jmp(pin, "edge")
    jmp(y_dec, "low")[6]
    run_out()
    jmp("low")
    label("edge")
    irq(_SEEN)
    jmp(not_osre, "delay")
    irq(_ASKED)  # the last edge's delay has outlasted the period
    label("delay")
    mov(osr, isr)[3]
    out(y, 16)
    label("still_high")
    jmp(y_dec, "high")[6]
    run_out()[1]


def _pulser() -> None:
    """ISR has the width in steps of 1 us, and X the least rest in steps of 2 us."""
    wait(1, irq, _ASKED)
    wait(0, irq, _HELD)
    mov(y, isr).side(1)[3]
    label("high")
    jmp(y_dec, "high")[3]
    mov(y, x).side(0)
    label("rest")
    jmp(y_dec, "rest")[7]


def _holder() -> None:
    """Each word is a time, in steps of 8 us."""
    out(y, 32)
    irq(_HELD)
    label("held")
    jmp(y_dec, "held")[31]
    irq(clear, _HELD)


class Following(Watched):
    def __init__(self, pin: "Pin", hz: float, width_us: int, follow: "Pin", delay_us: int) -> None:
        super().__init__(pin, width_us)
        pio: Any = rp2.asm_pio
        self._programs = programs = [
            pio(out_shiftdir=rp2.PIO.SHIFT_RIGHT, pull_thresh=16)(_listener),
            pio(sideset_init=rp2.PIO.OUT_LOW)(_pulser),
            pio(autopull=True)(_holder),
        ]
        claimed = claim_together("VSync", programs)
        self._block, index = divmod(claimed[0][1], 4)
        self._flags = _PIO0_IRQ + 0x100000 * self._block
        self._divider = _PIO0_SM0_CLKDIV + 0x100000 * self._block + 24 * index
        self._machines = [sm for sm, _ in claimed]
        listener, pulser, holder = self._machines
        listener.init(programs[0], _TICK_HZ, jmp_pin=follow)
        pulser.init(programs[1], _TICK_HZ, sideset_base=pin)
        holder.init(programs[2], _TICK_HZ)
        self.queue_hold = holder.put
        bind(self, "hold")
        mem32[self._flags] = 1 << _SEEN | 1 << _ASKED | 1 << _HELD  # a 1 clears
        listener.put(LOST_US // 2 << 16 | max(delay_us - _LEAST_DELAY_US, 0) // 2)
        pulser.put(width_us - 2)
        for sm in (listener, pulser):
            sm.exec(_PULL)
            sm.exec(_MOV_ISR_OSR)
        self.set_hz(hz)
        for instruction in (_PULL, _MOV_X_OSR, _SET_Y_0):
            listener.exec(instruction)
        for sm in (holder, pulser, listener):
            sm.active(1)

    def set_hz(self, hz: float) -> None:
        listener, pulser, _ = self._machines
        # Whole steps, rounded down, and then a slightly slower tick to make the rate exact.
        steps = (int(_TICK_HZ / hz) - _PERIOD_TICKS) // 8
        clock_hz: Any = machine.freq()
        mem32[self._divider] = round(clock_hz / (hz * (_PERIOD_TICKS + 8 * steps)) * 256) << 8
        if listener.tx_fifo() == 4:
            self.wait()  # `put` would wait for room too, but without a time-out
        listener.put(steps)
        pulser.put((least_period_us(hz, self._width_us) - self._width_us) // 2 - 2)
        pulser.exec(_PULL)
        pulser.exec(_MOV_X_OSR)

    def hold(self, steps: int) -> None:
        while True:
            while mem32[self._flags] & 1 << _HELD:  # a pulse that waits goes between two holds
                pass
            self.queue_hold(steps)
            if not self._pin():
                return
            self.wait()

    def has_seen_edge(self) -> bool:
        seen = mem32[self._flags] & 1 << _SEEN
        mem32[self._flags] = seen
        return bool(seen)

    def deinit(self) -> None:
        for sm in self._machines:
            sm.active(0)
        if self._pin():
            time.sleep_us(self._width_us)
        self._pin.init(machine.Pin.OUT, value=0)
        for program in self._programs:
            rp2.PIO(self._block).remove_program(program)  # type: ignore[arg-type]
