"""Receives SPI transfers with one PIO state machine and one DMA channel, on any three pins.

The program stores a transfer's first bits and only counts the rest, so no length overruns anything.
When chip select rises, an interrupt starts it again, and it first reports its count.
"""

# asm_pio gives a program its instructions as globals.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"

import machine
import rp2
from micropython import const

from backlit.ports._rp2_pio import claim

if False:  # for the type checker
    from collections.abc import Callable
    from typing import Any

_PULL = const(0x80A0)
_MOV_Y_OSR = const(0xA047)
_COUNT_MASK = const(0xFFFFFF)  # so that the count is a small int
_DREQ_PIO0_RX0 = const(4)
_DMA_CH0_DBG_CTDREQ = 0x50000800  # the same on RP2040 and RP2350


def _assemble(sck: int, cs: int, mode: int) -> "list[Any]":
    sampled_at = int(mode in (0, 3))

    def program() -> None:
        in_(x, 24)
        mov(x, y)
        wait(1, gpio, cs)  # never from the middle of a transfer
        wait(0, gpio, cs)
        for loop in ("store", "count"):
            label(loop)
            wait(1 - sampled_at, gpio, sck)
            wait(sampled_at, gpio, sck)
            jmp(pin, "halt")  # this clock is for another device
            if loop == "store":
                in_(pins, 1)
            jmp(x_dec, loop)
        label("halt")
        pull()

    return rp2.asm_pio(autopush=True, push_thresh=8)(program)  # type: ignore[return-value]


class SpiSlave:
    def __init__(
        self, mosi: int, sck: int, cs: int, mode: int, size: int,
        on_end: "Callable[[int], bytearray]", first: bytearray,
    ) -> None:  # fmt: skip
        """Store the first `size` bytes of a transfer in `first`, and call `on_end` with its length
        in bits, from a hard interrupt. That returns the buffer for the next, and calls no Python,
        since it has only the stack that is left. The length is -1 if transfers came too close
        together to be told apart.
        """
        pins = machine.Pin
        self._last_bit, self._on_end = 8 * size - 1, on_end
        self.cs = pins(cs, pins.IN, pins.PULL_UP)
        pins(sck, pins.IN, pins.PULL_UP if mode & 2 else pins.PULL_DOWN)
        data_pin = pins(mosi, pins.IN, pins.PULL_DOWN)
        self._program = _assemble(sck, cs, mode)
        dma: Any = rp2.DMA()
        dma.active(0)  # before 1.27 it runs on through a soft reset, and would take a report
        try:
            self._sm, self._number = claim(
                "SPI input", self._program, -1, in_base=data_pin, jmp_pin=self.cs
            )
        except OSError:
            dma.close()
            raise
        sm, self._dma = self._sm, dma
        sm.put(self._last_bit)
        sm.exec(_PULL)
        sm.exec(_MOV_Y_OSR)
        dreq = _DREQ_PIO0_RX0 + 8 * (self._number >> 2) + (self._number & 3)
        # On an RP2350 the defaults for the ring and the chain are wrong before MicroPython 1.26.
        control = dma.pack_ctrl(
            size=0, inc_read=False, treq_sel=dreq, ring_size=0, chain_to=dma.channel
        )
        dma.config(read=sm, write=first, count=size, ctrl=control)
        # Looking these up each time would double the interrupt's length.
        self._run_dma, self._restart, self._waiting, self._get = (
            dma.active, sm.restart, sm.rx_fifo, sm.get,
        )  # fmt: skip
        # The channel counts the words that it expects in the FIFO, of which the CPU takes some.
        self._memory, self._credits = machine.mem32, _DMA_CH0_DBG_CTDREQ + 64 * dma.channel
        state = machine.disable_irq()  # first: a handler that ran too soon would fail
        self._irq: Any = self.cs.irq(self._on_deselect, pins.IRQ_RISING, hard=True)
        sm.active(1)
        sm.get()  # the first report, of nothing
        self._memory[self._credits] = 0
        dma.active(1)
        self._armed = self.cs()
        machine.enable_irq(state)

    def keep_armed(self) -> None:
        """MicroPython removes a hard interrupt that raises, as when the stack is nearly full."""
        if not self._irq.trigger():
            self._armed = 0  # transfers have been missed
            self.cs.irq(self._on_deselect, machine.Pin.IRQ_RISING, hard=True)

    def close(self) -> None:
        self.cs.irq(None)
        self._sm.active(0)
        self._dma.active(0)
        self._dma.close()
        rp2.PIO(self._number >> 2).remove_program(self._program)  # type: ignore[arg-type]

    def _on_deselect(self, cs: machine.Pin) -> None:
        apart, left = cs() and self._armed, 0
        self._run_dma(0)
        self._restart()
        while self._waiting():
            left = self._get()
        self._dma.write = self._on_end(self._last_bit - left & _COUNT_MASK if apart else -1)
        self._memory[self._credits] = 0
        self._run_dma(1)  # with the same count as before
        self._armed = cs()  # or the next transfer's first bits may have been lost
