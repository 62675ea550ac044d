"""The promise on current, for the controller: with wires, devices, buses and lines failing.

`PROMISE_SEEDS=50 pytest host_tests/firmware/controller/test_promise_controller.py` goes further.
"""

import os

import pytest

from backlit.chips.ape503x import APE503x
from backlit.chips.ape503x.mprt import Shape
from backlit.chips.ape503x.settings import Settings
from backlit.panel.limit import Limit
from backlit.panel.packer import Packer
from backlit_controller.features import ntc
from backlit_controller.supervisor import Watch
from bench import referee
from rigs.controller import flash_fixture  # noqa: F401
from rigs.promise_controller import BOARDS, run

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("PROMISE_SEEDS", 1)))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("board", BOARDS)
def test_no_loss_makes_the_panel_brighter_and_repair_puts_it_right(board, seed):
    ordeal = run(board, seed)
    assert not ordeal.referee.broken, "\n".join(map(": ".join, ordeal.referee.broken.items()))
    assert ordeal.violations == []
    assert ordeal.referee.seen["checks"] > 300 and ordeal.referee.seen[referee.LIT] == 2


def _more_current(settings, name, asked, code=Settings._dac_code):
    return code(settings, name, asked) + 3


SABOTAGES = {
    referee.CURRENT: (Settings, "_dac_code", _more_current),
    referee.TOTAL: (Limit, "scale", lambda self, demand, asked, share: asked),
    referee.DARK: (ntc._Ntc, "tend", lambda self, now_ms: None),
    referee.OFF: (APE503x, "switch_off", lambda self: None),
    referee.BRIGHTER: (Settings, "hdr_word", lambda self, _: self.registers[self.part.HDR_CTRL]),
    referee.STATUS: (Packer, "current_ma", lambda self: 0),
    referee.LIT: (Watch, "_take_back", lambda self: None),
}


@pytest.mark.parametrize("rule", referee.RULES)
def test_the_same_trial_catches_a_controller_that_breaks_each_rule(rule, monkeypatch):
    monkeypatch.setattr(*SABOTAGES[rule])
    trials = (run("lone_chain", seed, steps=6, until=[rule]) for seed in range(20))
    assert any(rule in ordeal.referee.broken for ordeal in trials)


def test_the_same_trial_catches_a_strobe_whose_current_does_not_wait_for_its_window(monkeypatch):
    monkeypatch.setattr(Shape, "approach", lambda self, goal: self.take(goal) or 400)
    trials = (run("strobing", seed, steps=6, until=[referee.CURRENT]) for seed in range(5))
    assert any(referee.CURRENT in ordeal.referee.broken for ordeal in trials)
