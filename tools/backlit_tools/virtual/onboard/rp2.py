"""Stands for the `rp2` module, without DMA, and for the PIO program behind VSync.

It keeps that program's timing, but may notice an outside edge late, as `Pin.irq` does.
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


class _Following(_Running):
    def __init__(self, pin: Pin, hz: float, width_us: int, follow: Pin, delay_us: int) -> None:
        super().__init__(pin, hz, width_us)
        self._follow, self._delay_ns = follow, delay_us * 1000
        self.due_ns = waves.NEVER_NS
        clock.alarms.append(self)
        follow.irq(self._on_edge, Pin.IRQ_RISING)

    def _on_edge(self, _pin: Pin) -> None:
        now_ns, wave = clock.now_ns(), self._wave
        if not wave.level(now_ns) and (wave.period_ns or now_ns > wave.rise_ns):
            self._start(0, self._delay_ns)
            self.due_ns = wave.rise_ns + 2 * self._period_ns - wave.high_ns

    def fire(self) -> None:
        """The outside signal has stopped."""
        self.due_ns = waves.NEVER_NS
        self._start(self._period_ns, 0)

    def deinit(self) -> None:
        self._follow.irq(None)
        if self in clock.alarms:
            clock.alarms.remove(self)
        super().deinit()


def start(pin: "Any", hz: "float | None", width_us: int, follow: "Any", delay_us: int) -> "Any":
    if hz is None:
        return _Single(pin, width_us)
    if follow is None:
        return _Running(pin, hz, width_us)
    return _Following(pin, hz, width_us, follow, delay_us)
