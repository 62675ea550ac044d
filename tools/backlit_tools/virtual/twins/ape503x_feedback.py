"""The counter behind one FB pin of an APE503x: regulation, decay and the self-test's ramp."""

from collections.abc import Callable
from math import inf
from typing import Literal

from backlit_tools.virtual.twins.ape503x_map import Part

_UP_US, _DOWN_US = (1024, 256, 64, 16), (512, 2048, 4096, 8192)
_DECAY_MS = (16, 32, 64, 128)
_TEST_US = (64, 128)


class Counter:
    """Moves in straight lines, so that any span of time takes a few steps to work out.

    `plan` picks the next line, and `run` follows it no further than the time that `plan` gave.
    """

    def __init__(self, part: Part, pin: int, field: Callable[[str], int]) -> None:
        self._pin, self._field, self._ua_per_code = pin, field, part.fb_ua_per_code
        self._top = part.fields[f"idac_fb{pin}_counter"].of(0xFFFF)
        self.code = 0.0
        self.test: Literal["rising", "waiting", "falling"] | None = None
        self._before_test = self._test_wait_ns = 0.0
        self._held_until_ns = 0.0  # by the decay time, or at the self-test's target
        self._from_ns = self._arrives_ns = self._goal = 0.0
        self._needed = False  # a string would starve on less

    @property
    def ua(self) -> float:
        return self.code * self._ua_per_code

    @property
    def at_top(self) -> bool:
        return self.code >= self._top

    @property
    def _manual(self) -> int:
        return self._field(f"fbcounter_man_fb{self._pin}")

    def start_test(self, vsync_hz: float | None) -> None:
        pulses = self._field("wait_sync_pulses")
        self._test_wait_ns = (pulses * 1e9 / vsync_hz if vsync_hz else inf) if pulses else 0
        self.test, self._before_test = "rising", self.code

    def stop_test(self) -> None:
        if self.test and self._manual:
            self.code = self._before_test
        self.test, self._held_until_ns = None, 0

    def plan(self, now_ns: float, wanted_ua: float | None) -> float:
        """When the course next changes by itself. Dark strings want None."""
        self._from_ns = self._arrives_ns = now_ns
        self._goal, self._needed = self.code, False
        if self.test == "waiting":
            return self._held_until_ns
        if self.test:
            target = self._field(f"bist_idac{self._pin}_val")
            return self._head_for(target if self.test == "rising" else self._before_test)
        if self._manual or (wanted_ua is None and self._field(f"fb{self._pin}_decay_off")):
            return inf
        goal = min(self._top, (wanted_ua or 0) / self._ua_per_code)
        self._needed = goal >= self.code
        if goal == self.code:
            return inf
        if goal < self.code and now_ns < self._held_until_ns:
            return self._held_until_ns
        return self._head_for(goal)

    def run(self, to_ns: float) -> None:
        arrived = to_ns >= self._arrives_ns
        if arrived:
            self.code = self._goal
        else:
            share = (to_ns - self._from_ns) / (self._arrives_ns - self._from_ns)
            self.code += (self._goal - self.code) * share
        if self._needed:
            self._held_until_ns = to_ns + _DECAY_MS[self._field("decay_time")] * 1e6
        elif self.test == "rising" and arrived:
            self.test, self._held_until_ns = "waiting", to_ns + self._test_wait_ns
        elif self.test == "waiting" and to_ns >= self._held_until_ns:
            self.test = "falling"
        elif self.test == "falling" and arrived:
            self.stop_test()

    def _head_for(self, goal: float) -> float:
        self._goal = goal
        self._arrives_ns += abs(goal - self.code) * 1000 * self._step_us(goal > self.code)
        return self._arrives_ns

    def _step_us(self, up: bool) -> int:
        field = self._field
        if self.test and not field("bist_select_time"):
            return _TEST_US[field("bist_fast_time")]
        if up:
            return _UP_US[field("fbcounter_up_time")] << field("fbcnt_up_xn_sel")
        return _DOWN_US[field("fbcounter_dn_time")] << field("fbcnt_dn_xn_sel")
