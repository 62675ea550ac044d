"""Stands for the `rp2` module, without DMA, and for the PIO programs behind VSync.

It keeps their timing, but may notice an outside edge late, as `Pin.irq` does.
"""

from backlit.ports._watch import Watched

from . import clock, waves
from .pins import Pin

if False:  # for the type checker
    from typing import Any


class _Single(Watched):
    def __init__(self, pin: Pin, width_us: int) -> None:
        super().__init__(pin, width_us)
        self._wave = waves.wave_of(pin.number)

    def _start(self, period_ns: int, delay_ns: int) -> None:
        waves.start_wave(self._pin.number, period_ns, self._width_us * 1000, delay_ns)

    def _finish_pulse(self) -> None:
        now_ns = clock.now_ns()
        if self._wave.level(now_ns):
            clock.spend_ns(self._wave.next_edge_ns(now_ns) - now_ns + 1000)

    def wait(self) -> None:
        self._finish_pulse()

    def pulse(self) -> None:
        self._finish_pulse()
        self._start(0, 0)

    def deinit(self) -> None:
        self._finish_pulse()
        self._pin(0)


class _Running(_Single):
    wait = Watched.wait

    def __init__(self, pin: Pin, hz: float, width_us: int) -> None:
        super().__init__(pin, width_us)
        self._period_ns = round(1e9 / hz)
        self._start(self._period_ns, 0)

    def set_hz(self, hz: float) -> None:
        self._finish_pulse()
        self._period_ns = round(1e9 / hz)
        if self._wave.period_ns:
            now_ns = clock.now_ns()
            self._start(self._period_ns, self._wave.next_edge_ns(now_ns) - now_ns)


class _Following(_Single):
    """As on the PIO, a listener asks for each pulse, which is made once nothing holds it back."""

    wait, pulse = Watched.wait, Watched.pulse
    unmaskable = True

    def __init__(self, pin: Pin, hz: float, width_us: int, follow: Pin, delay_us: int) -> None:
        from backlit.ports import _follow  # which only a board that follows has installed

        super().__init__(pin, width_us)
        self._timing = _follow
        self._follow, self._delay_ns = follow, delay_us * 1000
        self._is_asked = self._is_delaying = self._has_seen_edge = False
        self._runs_out_ns = self._rested_ns = self._held_ns = clock.now_ns()
        self.set_hz(hz)
        self.fire()
        clock.alarms.append(self)
        self._watch = follow.irq(self._on_edge, Pin.IRQ_RISING)
        self._watch.unmaskable = self._watch.is_exact = True

    def set_hz(self, hz: float) -> None:
        self._period_ns = round(1e9 / hz)
        self._least_period_ns = 1000 * self._timing.least_period_us(hz, self._width_us)

    def hold(self, steps: int) -> None:
        clock.spend_ns(max(self._held_ns - clock.now_ns(), 0))
        self._finish_pulse()
        self.queue_hold(steps)

    def queue_hold(self, steps: int) -> None:
        if clock.now_ns() >= self._held_ns:  # or else the PIO would let a pulse through first
            self._held_ns = clock.now_ns() + steps * self._timing.HOLD_STEP_US * 1000

    def has_seen_edge(self) -> bool:
        seen, self._has_seen_edge = self._has_seen_edge, False
        return seen

    def _on_edge(self, _pin: Pin) -> None:
        self._is_asked |= self._is_delaying
        self._is_delaying = self._has_seen_edge = True
        self._runs_out_ns = clock.now_ns() + self._delay_ns
        self.fire()

    def fire(self) -> None:
        now_ns = clock.now_ns()
        if now_ns >= self._runs_out_ns:
            self._runs_out_ns += (
                self._timing.LOST_US * 1000 if self._is_delaying else self._period_ns
            )
            self._is_asked, self._is_delaying = True, False
        free_ns = max(self._rested_ns, self._held_ns)
        if self._is_asked and now_ns >= free_ns:
            self._is_asked, self._rested_ns = False, now_ns + self._least_period_ns
            self._start(0, 0)
        self.due_ns = min(self._runs_out_ns, free_ns) if self._is_asked else self._runs_out_ns

    def deinit(self) -> None:
        self._follow.irq(None)
        del self._watch.unmaskable
        self._watch.is_exact = False
        if self in clock.alarms:
            clock.alarms.remove(self)
        super().deinit()


def start(pin: "Any", hz: "float | None", width_us: int, follow: "Any", delay_us: int) -> "Any":
    if hz is None:
        return _Single(pin, width_us)
    if follow is None:
        return _Running(pin, hz, width_us)
    return _Following(pin, hz, width_us, follow, delay_us)
