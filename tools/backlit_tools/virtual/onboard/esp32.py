"""The `esp32` module of the virtual board: RMT, for trains that hold at most one pulse."""

from . import clock, waves
from .pins import Pin

if False:  # for the type checker
    from typing import Any

_LONGEST_TICKS = 32767
channels_in_use: "set[int]" = set()


class RMT:
    def __init__(self, channel: int, *, pin: Pin, clock_div: int = 8) -> None:
        if not 1 <= clock_div <= 255:
            raise ValueError("clock_div must be between 1 and 255")
        if channel in channels_in_use:
            raise OSError(-259, "ESP_ERR_INVALID_STATE")
        pin.init(Pin.OUT, value=0)
        channels_in_use.add(channel)
        self._channel, self._pin, self._clock_div = channel, pin, clock_div
        self._done_ns = 0
        waves.wave_of(pin.number)  # now, so that no pulse allocates

    def write_pulses(self, durations: "Any", level: int = 1) -> None:
        """Waits for the train before, as the real one does."""
        if len(durations) > 2 + (not level):
            raise NotImplementedError("an RMT train of more than one pulse is not modelled")
        clock.spend_ns(max(self._done_ns - clock.now_ns(), 0) + 1000)
        elapsed_ns = 0
        for index in range(len(durations)):
            ticks = durations[index] & _LONGEST_TICKS
            if not ticks:
                break
            length_ns = ticks * self._clock_div * 25 // 2
            if (index + level) & 1:
                waves.start_wave(self._pin.number, 0, length_ns, elapsed_ns)
            elapsed_ns += length_ns
        self._done_ns = clock.now_ns() + elapsed_ns

    def wait_done(self) -> bool:
        return clock.now_ns() >= self._done_ns

    def deinit(self) -> None:
        channels_in_use.discard(self._channel)
