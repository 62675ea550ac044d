"""Lets a frame go at once, and not after the next VSYNC pulse, if it will be in before that."""

from time import sleep_us, ticks_add, ticks_us

from machine import Pin
from micropython import const

from backlit import bind
from backlit_controller import BRISK_HZ

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Sync

_MARGIN_US = const(200)  # for interrupts, which can come between the decision and the first bit
_PATIENCE_US = const(6700)  # two of the longest brisk periods
_EARLY_US = const(500)
_GLANCE_US = const(10)
_CLOSING_US = const(2500)  # the longest chore, and taking a frame in
_CHORE_US = const(780)  # the longest that is usual, an interrupt, and the way to the next `wait`
_JITTER_US = const(1000)
_UNWATCHABLE_US = const(120)  # a pulse this near its end would be over before a wait began
_LOST_US = const(500_000)  # with no interrupt for so long, MicroPython has removed it
_AGE_MASK = const(0x1FFFFFFF)  # faster than `ticks_diff`, and sums of ages stay small integers


class Window:
    """Stands before a VSync at a fixed rate, and times the pulses' ends in an interrupt."""

    def __init__(self, vsync: "Sync", pin: Pin, frame_us: int, by_dma: bool) -> None:
        self._await_pulse, self.hz, self.width_us = vsync.wait, vsync.hz, vsync.width_us
        self._pin, self.by_dma, self.follows = pin, by_dma, vsync.follows
        self._background_us = frame_us if by_dma else 0
        self._needed_us = frame_us + _MARGIN_US + vsync.width_us
        if not by_dma:  # I2C runs slower than its nominal clock
            self._needed_us += frame_us // 8
        self.period_us, self.steady = int(1_000_000 / (vsync.hz() or 1)), True
        self._room_us = self.period_us - self._needed_us
        # A frame may start until the last pulse's end is this old, and again from that age on.
        self._open_us, self._overdue_us = 0, _LOST_US
        self.pulses = 0
        self.sent_at = -1  # what `pulses` was when the last frame went
        self.once = False  # a frame that has been sent is not to be replaced before its pulse
        bind(self, "is_open is_closing has_time_first wait pulse _rest_until_open")
        vsync.wait()
        self.ended_us: Any = ticks_us()
        self._sent_us = self.ended_us
        self.watches = vsync.follows or self._room_us > 0
        self.is_brisk = self.watches and (vsync.hz() or 0) >= BRISK_HZ
        self._arm()

    def is_loaded(self) -> bool:
        """Whether a frame is known to be waiting in the chips for its pulse."""
        return self.sent_at == self.pulses and self.watches

    def is_open(self) -> bool:
        if self.once and self.is_loaded():
            return False
        now_us: Any = ticks_us()
        age_us = now_us - self.ended_us & _AGE_MASK
        busy_us = self._background_us - (now_us - self._sent_us & _AGE_MASK)
        if busy_us > 0:  # DMA may still be sending
            age_us += busy_us
        return age_us < self._open_us or self._overdue_us < age_us < _LOST_US

    def is_closing(self) -> bool:
        """Whether a chore that began now could cost a frame, which has yet to come, its pulse."""
        age_us = ticks_us() - self.ended_us & _AGE_MASK
        return age_us > _EARLY_US and 0 < self._open_us - age_us < _CLOSING_US

    def has_time_first(self, is_prompt: bool, sent_at: int) -> bool:
        """Whether a chore fits before a packed frame, which may be put off to the next pulse.

        Frames that come about as the window closes would be now late, now early, and so get lost.
        A prompt one was taken in as it came. The one before it went when `pulses` was `sent_at`.
        """
        age_us = ticks_us() - self.ended_us & _AGE_MASK
        left_us = self._open_us - age_us
        if left_us <= 0:  # it has to wait for a pulse anyway
            return is_prompt or (age_us < self.period_us and self.period_us + left_us > _CHORE_US)
        # `pulses` after the age, or one between the two would put off a frame that is just in time.
        may_wait = (is_prompt or self.pulses == sent_at) and self.steady
        if may_wait and left_us < _JITTER_US and left_us < self.period_us // 3:
            self.sent_at, self.once = self.pulses, True
            return True
        return is_prompt

    def wait(self) -> None:
        seen = self.pulses
        if self.is_open() or (self.is_brisk and self._rest_until_open(seen)):
            return
        age_us = ticks_us() - self.ended_us & _AGE_MASK
        if -_UNWATCHABLE_US < self.period_us - age_us < _UNWATCHABLE_US:
            sleep_us(_UNWATCHABLE_US)
        elif age_us >= _LOST_US and self.pulses == seen:  # a new pulse can give any age
            self._rearm()
        if self.pulses == seen or not self.is_open():
            self._await_pulse()
            self.pulses = self.pulses + 1 & 0xFFFF  # where there is no interrupt

    def pulse(self) -> None:
        """A frame has been sent, or DMA has begun to."""
        self.sent_at, self._sent_us = self.pulses, ticks_us()

    def close(self) -> None:
        self._pin.irq(None)

    def _rest_until_open(self, seen: int) -> bool:
        """By the interrupt, which cannot overlook a narrow pulse. False if pulses stay away."""
        ended_us = self.ended_us
        while self.pulses == seen:
            if ticks_us() - ended_us & _AGE_MASK > _PATIENCE_US:
                return False
            sleep_us(_GLANCE_US)  # `idle` could sleep through a pulse that came just before it
        return self.is_open()

    def _rearm(self) -> None:
        self.ended_us = ticks_add(ticks_us(), -_LOST_US)  # before its age wraps round
        self._arm()

    def _arm(self) -> None:
        if self.watches:
            try:
                self._pin.irq(self._on_pulse, Pin.IRQ_FALLING, hard=True)
            except TypeError:  # ESP32
                self._pin.irq(self._on_pulse, Pin.IRQ_FALLING)

    def _on_pulse(self, _pin: Pin) -> None:
        now_us = ticks_us()
        late_us = (now_us - self.ended_us & _AGE_MASK) - self.period_us
        self.ended_us = now_us
        self.pulses = self.pulses + 1 & 0xFFFF
        # The rate is fixed, so it is this interrupt that was late, or the one before.
        self._open_us = self._room_us - late_us if late_us > 0 else self._room_us + late_us
