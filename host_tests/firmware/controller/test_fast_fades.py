"""Brightness that moves at 240 and 480 Hz, where a new current cannot wait for its moment."""

import numpy as np
import pytest

from rigs.controller import flash_fixture  # noqa: F401
from rigs.strobe import SET_MA, Monitor, monitor

pytestmark = pytest.mark.slow

JUMPS = (1, 0.04, 0.3, 0.1, 0.45, 0.02, 1)
FADE = tuple(np.concatenate([np.linspace(0.6, 0.03, 20), np.linspace(0.03, 0.6, 20)]))
LIMITED_MA = 5  # a string
RATES = pytest.mark.parametrize("hz", [240, 480])
LIMITS = pytest.mark.parametrize("limited", [False, True])


class Fader(Monitor):
    def __init__(self, hz, limited):
        panel = {"max_ma": 384 * LIMITED_MA} if limited else {}
        super().__init__(monitor({"hz": hz}, panel=panel))
        self._top_ma, self._asked = LIMITED_MA if limited else SET_MA, [1]

    def ma(self, brightness):
        return brightness * self._top_ma

    def go(self, brightness, seconds):
        """At no instant is a string brighter than the old brightness or the new."""
        self.loop.light.change({"brightness": float(brightness)})
        self._asked = [*self._asked[-1:], brightness]
        self.most_ma = 0
        self.run(seconds)
        assert self.most_ma <= self.ma(max(self._asked)) + 0.012, self._asked

    def assert_settled(self):
        frames = self.record(0.02)[1:]
        assert frames == pytest.approx(np.full_like(frames, self.ma(self._asked[-1])), abs=0.03)


@RATES
@LIMITS
def test_jumps_are_never_brighter_than_asked_and_settle(hz, limited):
    board = Fader(hz, limited)
    for brightness in JUMPS:
        board.go(brightness, 0.03)
        board.assert_settled()


@RATES
@pytest.mark.parametrize("brightness", [0.02, 0.15, 0.3])
def test_a_deep_fall_does_not_blink(hz, brightness):
    board = Fader(hz, False)
    board.go(1, 0.03)
    board.loop.light.change({"brightness": brightness})
    assert board.record(0.06).min() >= 0.5 * board.ma(brightness)


@RATES
@LIMITS
def test_a_fade_is_never_brighter_than_asked_and_settles(hz, limited):
    board = Fader(hz, limited)
    board.go(FADE[0], 0.03)
    for brightness in FADE:
        board.go(brightness, 0.016)
    board.assert_settled()


@RATES
@LIMITS
def test_lost_currents_never_pass_the_limit_and_are_put_right(hz, limited):
    board, writes = Fader(hz, limited), iter(range(10**6))
    board.twin.tamper = lambda device, data, is_frame: (
        data if device or is_frame or next(writes) % 3 else None
    )
    for brightness in JUMPS:
        board._asked = [1]  # a device that misses a lowering keeps its earlier brightness a while
        board.go(brightness, 0.1)
        board.assert_settled()


@RATES
def test_a_chain_that_is_lost_in_a_fade_comes_back_no_brighter_than_asked(hz):
    board = Fader(hz, True)
    board.go(0.4, 0.03)
    board.twin.set_power(1, False)
    for brightness in (0.3, 0.2, 0.1):
        board.go(brightness, 0.05)
    board.twin.set_power(1, True)
    board.go(0.1, 1)
    board.assert_settled()
    assert board.status()["restores"]


def test_a_rise_is_whole_and_chores_go_on_where_a_frame_fills_the_period():
    config = monitor({"hz": 240}, panel={"height": 8})
    chip = config["chips"][0]
    config["chips"] = [chip | {"devices": 4, "spi": chip["spi"] | {"hz": 2_000_000}}]
    board = Monitor(config)
    board.set(brightness=0.05)
    board.run(1.2)
    board.set(brightness=1)
    board.run(0.1)
    chain = board.loop.board.chips[0]
    polls = chain.upkeep.polls
    board.run(0.1)
    assert chain.upkeep.polls >= polls + 3 and min(board.circuit.twins[0].dimming()) == 1
