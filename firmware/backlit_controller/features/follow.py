"""Measures a followed VSYNC: its rate, whether that is steady, and whether it is there at all."""

from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

from backlit import bind

if False:  # for the type checker
    from typing import Any

    from backlit.protocols import Ticks
    from backlit_controller.protocols import Checks, Host, Part, Section

_SILENT_MS = const(45)
_SETTLE_MS = const(500)
_AFTER_SAVE_MS = const(100)
_DRIFT_SHIFT = const(5)  # a period within 1/32 of the last counts as the same
_JITTER_US = const(40)  # of the interrupt that times the pulses
_MEAN_US = const(250_000)
_AGE_MASK = const(0x1FFFFFFF)


def check(config: "Section", checks: "Checks") -> None:
    """Its key is checked with the rest of "vsync"."""


def imports(config: "Section") -> "list[str]":
    return ["backlit_controller.following"]


def start(host: "Host") -> "list[Part]":
    return [_Meter(host)]


class _Meter:
    """It works as a chore, so that the interrupt has only to note the time."""

    def __init__(self, host: "Host") -> None:
        vsync: Any = host.board.vsync
        window: Any = host.window
        self._window = window
        self._has_seen_edge, self._status = vsync.source.has_seen_edge, host.status
        self._has_signal = self._is_unsure = False
        self._edge_ms = self._moved_ms = ticks_ms()
        self._seen = self._intervals = window.intervals
        self._ended_us = window.ended_us
        self._sum_us = self._sixteenths = 0  # recent periods: their time, and how many
        self._doubt_us = 0
        self._expect(window.period_us)
        bind(self, "_measure _judge _off_us _on_same")

    def tend(self, now_ms: "Ticks") -> None:
        if self._has_seen_edge():
            self._has_signal, self._edge_ms = True, now_ms
        elif ticks_diff(now_ms, self._edge_ms) > _SILENT_MS:
            self._has_signal = False
        self._measure(now_ms)

    def report(self, status: "Section") -> None:
        period_us = 16 * self._sum_us / self._sixteenths if self._sum_us else self._window.period_us
        status["follows"] = True
        status["input_hz"] = round(1_000_000 / period_us, 1) if self._has_signal else None
        # Only a steady rate is measured well enough. The DPLL allows 3 %.
        status["above_hz"] = self._window.steady and period_us * self._window.hz() < 965_000

    def _measure(self, now_ms: "Ticks") -> None:
        window = self._window
        intervals, ended_us = window.intervals, window.ended_us
        # Unless there is no new pulse, or one has come between those two readings.
        if intervals != self._seen and intervals == window.intervals:
            self._seen = intervals
            count = intervals - self._intervals & 0xFFFF
            if self._judge(count, ended_us - self._ended_us & _AGE_MASK, now_ms):
                self._intervals, self._ended_us = intervals, ended_us
        # A strobe would leave the panel dark until the late pulse came.
        if window.steady and ticks_us() - ended_us & _AGE_MASK > self._overdue_us:
            self._on_move(now_ms)

    def _judge(self, count: int, span_us: int, now_ms: "Ticks") -> bool:
        """False if it takes another pulse to tell a new rate from an interrupt that came late."""
        off_us = self._off_us(count, span_us)
        self._is_unsure = (
            self._doubt_us <= off_us < self._window.period_us >> 2
            and self._window.steady
            and not self._is_unsure
        )
        if off_us < self._doubt_us:
            self._on_same(count, span_us, now_ms)
        elif not self._is_unsure:
            self._on_move(now_ms)
        return not self._is_unsure

    def _off_us(self, count: int, span_us: int) -> int:
        """How far the mean or the latest period is from what was expected."""
        period_us = self._window.period_us
        mean_us = span_us // count - period_us
        last_us = 0 if self._is_unsure else self._window.interval_us - period_us
        return max(mean_us, -mean_us, last_us, -last_us)

    def _on_same(self, count: int, span_us: int, now_ms: "Ticks") -> None:
        window = self._window
        if not window.steady:
            window.steady = ticks_diff(now_ms, self._moved_ms) >= _SETTLE_MS
        self._sum_us += span_us
        self._sixteenths += count << 4
        if self._sum_us > _MEAN_US:
            if window.steady:  # until then the first period stays, so that a sweep counts as moving
                self._expect((self._sum_us << 4) // self._sixteenths)
            self._sum_us >>= 1
            self._sixteenths >>= 1

    def _on_move(self, now_ms: "Ticks") -> None:
        saved_ms = self._status.saved_ms  # a save keeps interrupts waiting, and not the pulses
        if saved_ms is None or not 0 <= ticks_diff(now_ms, saved_ms) < _AFTER_SAVE_MS:
            self._window.steady, self._moved_ms = False, now_ms
            self._sum_us = self._sixteenths = 0
            self._expect(max(1, self._window.interval_us))

    def _expect(self, period_us: int) -> None:
        self._doubt_us = (period_us >> _DRIFT_SHIFT) + _JITTER_US
        self._overdue_us = period_us + (period_us >> 2) + self._doubt_us
        self._window.expect(period_us, self._doubt_us)
