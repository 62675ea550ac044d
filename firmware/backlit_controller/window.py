"""Lets a frame go at once, and not after the next VSYNC pulse, if it will be in before that."""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from machine import Pin
from micropython import const

from backlit import bind

if False:  # for the type checker
    from backlit.protocols import Sync

_MARGIN_US = const(200)  # for interrupts, which can come between the decision and the first bit
_EARLY_US = const(500)
_CLOSING_US = const(2500)  # the longest chore, and taking a frame in
_UNWATCHABLE_US = const(120)  # a pulse this near its end would be over before a wait began
_LOST_US = const(500_000)  # with no interrupt for so long, MicroPython has removed it


class Window:
    """Stands before a VSync that runs by itself, and times the pulses' ends in an interrupt.

    If it `follows`, the next is expected after the shortest recent period, so that a rate which
    varies only costs lag. Otherwise a short period means only that an interrupt came late.
    """

    def __init__(self, vsync: "Sync", pin: Pin, frame_us: int, by_dma: bool, follows: bool) -> None:
        self._await_pulse, self.hz, self.width_us = vsync.wait, vsync.hz, vsync.width_us
        self._pin, self.by_dma, self._follows = pin, by_dma, follows
        self._background_us = frame_us if by_dma else 0
        self._needed_us = frame_us + _MARGIN_US + vsync.width_us
        if not by_dma:  # I2C runs slower than its nominal clock
            self._needed_us += frame_us // 8
        self._period_us = int(1_000_000 / (vsync.hz() or 1))
        self._span_us = self.pulses = 0  # from the last pulse's end to the next's, if known
        self.sent_at = -1  # what `pulses` was when the last frame went
        self.once = False  # a frame that has been sent is not to be replaced before its pulse
        bind(self, "is_open is_closing wait pulse")
        vsync.wait()
        self._ended_us = self._free_us = ticks_us()
        self._watches = self._needed_us < self._period_us
        if self._watches:
            self._arm()

    def is_loaded(self) -> bool:
        """Whether a frame is known to be waiting in the chips for its pulse."""
        return self.sent_at == self.pulses and self._span_us > 0

    def is_open(self) -> bool:
        if self.once and self.is_loaded():
            return False
        start_us = ticks_us()
        if ticks_diff(self._free_us, start_us) > 0:  # DMA may still be sending
            start_us = self._free_us
        # Without the interrupt, the last pulse's time grows so old that it wraps round.
        return 0 < ticks_diff(start_us, self._ended_us) + self._needed_us < self._span_us

    def is_closing(self) -> bool:
        """Whether a chore that began now could cost a frame, which has yet to come, its pulse."""
        age_us = ticks_diff(ticks_us(), self._ended_us)
        return age_us > _EARLY_US and 0 < self._span_us - self._needed_us - age_us < _CLOSING_US

    def wait(self) -> None:
        seen = self.pulses
        if self.is_open():
            return
        age_us = ticks_diff(ticks_us(), self._ended_us)
        if abs(self._span_us - age_us) < _UNWATCHABLE_US:
            sleep_us(_UNWATCHABLE_US)
        elif self._watches and not 0 <= age_us < _LOST_US:
            self._span_us, self._ended_us = 0, ticks_add(ticks_us(), -_LOST_US // 2)  # not wrapped
            self._arm()
        if self.pulses == seen or not self.is_open():
            self._await_pulse()
            self.pulses = self.pulses + 1 & 0xFFFF  # where there is no interrupt

    def pulse(self) -> None:
        """A frame has been sent, or DMA has begun to."""
        self.sent_at, self._free_us = self.pulses, ticks_add(ticks_us(), self._background_us)

    def close(self) -> None:
        self._pin.irq(None)

    def _arm(self) -> None:
        try:
            self._pin.irq(self._on_pulse, Pin.IRQ_FALLING, hard=True)
        except TypeError:  # ESP32
            self._pin.irq(self._on_pulse, Pin.IRQ_FALLING)

    def _on_pulse(self, _pin: Pin) -> None:
        now_us = ticks_us()
        interval_us = ticks_diff(now_us, self._ended_us)
        late_us = interval_us - self._period_us
        self._ended_us = now_us
        self.pulses = self.pulses + 1 & 0xFFFF
        # If it seems late, it may be this interrupt that was, and not the pulse.
        self._span_us = interval_us if late_us <= 0 else self._period_us - late_us
        if self._follows:
            self._period_us += late_us if late_us < interval_us >> 6 else interval_us >> 6
