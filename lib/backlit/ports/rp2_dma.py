"""Sends SPI frames in the background on an RP2040, with three DMA channels.

One feeds the bus. One discards what comes back, and so ends with the last bit. It then starts
the third, which raises chip select. DMA cannot reach a pin's ordinary output, so that stays high,
and chip select is low only while the pin's output override says so.
"""

import sys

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
_DMA_CH0_DBG_CTDREQ = 0x50000800
_GPIO0_CTRL_SET = 0x40016004
_GPIO0_CTRL_CLEAR = 0x40017004
_OUTOVER_LOW = const(0x200)
_OUTOVER_MASK = b"\x00\x03\x00\x00"
_SET = const(0)  # in an override. Unpacked, they would move `start`'s variables to the heap
_CLEAR = const(1)
_STALL_POLLS = const(2000)  # some milliseconds, in which any working bus moves a byte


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
        self.users = 0
        self._spi = spi
        self._data_register = data = _SPI0_SSPDR + 0x4000 * bus
        self._feed, self._drain, self._release = feed, drain, release = channels
        self._overrides: dict[Pin, tuple[int, int] | None] = {}  # where to set, and where to clear
        self._buffer: bytearray | None = None
        self._mask = bytearray(_OUTOVER_MASK)  # unlike a constant, sure to be word-aligned
        bind(self, "start wait")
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
        override = self._overrides.get(cs) or self.learn(cs)
        if not override:
            self._write(cs, buffer)
            return
        feed, drain, count = self._feed, self._drain, len(buffer)
        self.wait()
        # Ctrl-C strikes only at a branch, so it cannot come between these lines.
        self._buffer = feed.read = buffer
        feed.count = drain.count = count
        self._release.write = override[_CLEAR]
        mem32[override[_SET]] = _OUTOVER_LOW
        drain.active(1)
        feed.active(1)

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

    def learn(self, cs: "Pin") -> "tuple[int, int] | None":
        """Call it ahead: left to the first `start`, it could push that frame across a VSYNC."""
        if cs not in self._overrides:
            name = repr(cs)
            self._overrides[cs] = None
            if name.startswith("Pin(GPIO") and "mode=OUT" in name:
                offset = 8 * int(name[len("Pin(GPIO") : name.index(",")])
                self._overrides[cs] = _GPIO0_CTRL_SET + offset, _GPIO0_CTRL_CLEAR + offset
                cs(1)
        return self._overrides[cs]

    def _write(self, cs: "Pin", buffer: bytearray) -> None:
        """For a chip select that is not a plain output, such as a port expander's."""
        self.wait()
        cs(0)
        try:
            self._spi.write(buffer)
        finally:
            cs(1)
