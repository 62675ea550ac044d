"""Sends SPI frames in the background on an RP2040, with three DMA channels.

One feeds the bus. One discards what comes back, and so ends with the last bit. It then starts
the third, which raises chip select. DMA cannot reach a pin's ordinary output, so that stays high,
and chip select is low only while the pin's output override says so.
"""

import sys
from array import array

from machine import mem32
from micropython import const
from rp2 import DMA

from backlit import bind
from backlit.chips.spi import senders

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Pin, Spi

_SPI0_SSPDR = 0x4003C008
_SSPSR = const(4)  # from SSPDR. Read-only
_SSPSR_RNE = const(4)
_DREQ_SPI0_TX = const(16)
_DMA_CH0_READ_ADDR = 0x50000000
_DMA_MULTI_CHAN_TRIGGER = 0x50000430
_DMA_CH0_DBG_CTDREQ = 0x50000800
_GPIO0_CTRL_SET = 0x40016004
_GPIO0_CTRL_CLEAR = 0x40017004
_OUTOVER_MASK = b"\x00\x03\x00\x00"
_STALL_POLLS = const(2000)  # some milliseconds, in which any working bus moves a byte


_len = len  # found sooner here than among the built-ins


def attach(spi: "Spi") -> "_Sender | None":
    """The bus's one sender, to be closed after use, or None if it has to make do without."""
    sender = senders.get(spi)
    if not isinstance(sender, _Sender):
        name = repr(spi)
        # The RP2350 has other addresses, and access rules for DMA that its emulator lacks.
        if not (name.startswith("SPI(") and "bits=8," in name):
            return None
        if not getattr(sys.implementation, "_machine", "").endswith("RP2040"):
            return None
        channels = []
        try:
            for _ in range(3):
                channels.append(DMA())
        except OSError:
            for channel in channels:
                channel.close()
            return None
        sender = senders[spi] = _Sender(spi, int(name[len("SPI(")]), channels)
    sender.users += 1
    return sender


class _Sender:
    def __init__(self, spi: "Spi", bus: int, channels: "list[Any]") -> None:
        """`channels` are DMA objects, whose stub lacks their attributes."""
        from backlit.ports.rp2_kernels import launch_dma  # here, since it is only for ARM

        self.users, self._launch = 0, launch_dma
        self._spi = spi
        self._data_register = data = _SPI0_SSPDR + 0x4000 * bus
        self._feed, self._drain, self._release = feed, drain, release = channels
        self._plans: dict[Pin, array[int] | None] = {}
        self._cs: Pin | None = None
        self._plan: array[int] | None = None  # that chip select's
        self._buffer: bytearray | None = None  # kept, so that it is not collected on the wire
        self._mask = bytearray(_OUTOVER_MASK)  # unlike a constant, sure to be word-aligned
        bind(self, "start wait learn")
        self._stop()  # older firmware lets a transfer run on through a soft reset
        dreq = _DREQ_SPI0_TX + 2 * bus
        feed.config(write=data, ctrl=feed.pack_ctrl(size=0, inc_write=False, treq_sel=dreq))
        # Into a read-only register, since after a soft reset any RAM would be someone else's.
        drain.config(
            read=data,
            write=data + _SSPSR,
            ctrl=drain.pack_ctrl(
                size=0, inc_read=False, inc_write=False, high_pri=True,
                treq_sel=dreq + 1, chain_to=release.channel,
            ),
        )  # fmt: skip
        release.config(
            read=self._mask, count=1, ctrl=release.pack_ctrl(inc_read=False, inc_write=False)
        )

    def start(self, cs: "Pin", buffer: bytearray) -> None:
        """Send a buffer, which must not change until `wait()` or the next `start()` returns."""
        if cs is not self._cs:
            self._plan, self._cs = self.learn(cs), cs
        if self._plan is None:
            self._write(cs, buffer)
            return
        while not self._launch(self._plan, buffer, _len(buffer)):
            self.wait()
        self._buffer = buffer

    def wait(self) -> None:
        """Return once the bus is free and chip select is high."""
        drain = self._drain
        while drain.active():
            left = drain.count
            for _ in range(_STALL_POLLS):
                if not drain.active():
                    return
            if drain.count == left:
                self._stop()
                self._release.active(1)
                raise OSError("an SPI transfer stalled: was the bus used or set up meanwhile?")

    def close(self) -> None:
        if self.users:
            try:
                self.wait()
            finally:
                self.users -= 1
                if not self.users:
                    del senders[self._spi]
                    for channel in (self._feed, self._drain, self._release):
                        channel.close()

    def _stop(self) -> None:
        self._feed.active(0)
        self._drain.active(0)
        while mem32[self._data_register + _SSPSR] & _SSPSR_RNE:
            mem32[self._data_register]
        for channel in (self._feed, self._drain):  # or each may count on what the FIFOs had
            mem32[_DMA_CH0_DBG_CTDREQ + 64 * channel.channel] = 0

    def learn(self, cs: "Pin") -> "array[int] | None":
        """Call it ahead: left to the first `start`, it could push that frame across a VSYNC."""
        if cs not in self._plans:
            self._plans[cs] = self._plan_for(cs)
        return self._plans[cs]

    def _plan_for(self, cs: "Pin") -> "array[int] | None":
        name = repr(cs)
        if not (name.startswith("Pin(GPIO") and "mode=OUT" in name):
            return None
        cs(1)
        offset = 8 * int(name[len("Pin(GPIO") : name.index(",")])
        feed, drain, release = self._feed.channel, self._drain.channel, self._release.channel
        return array(
            "I",
            [_DMA_CH0_READ_ADDR + 64 * channel for channel in (feed, drain, release)]
            + [_GPIO0_CTRL_SET + offset, _GPIO0_CTRL_CLEAR + offset]
            + [_DMA_MULTI_CHAN_TRIGGER, 1 << feed | 1 << drain],
        )

    def _write(self, cs: "Pin", buffer: bytearray) -> None:
        """For a chip select that is not a plain output, such as a port expander's."""
        self.wait()
        cs(0)
        try:
            self._spi.write(buffer)
        finally:
            cs(1)
