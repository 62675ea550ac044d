"""The promise on current, under random calls, lost and corrupted writes, and power cuts.

`PROMISE_SEEDS=200 pytest host_tests/lib/test_promise.py` searches further.
"""

import contextlib
import os
from collections import Counter

import pytest

from backlit.chips import Chip, apw8739
from backlit.chips.ape503x import upkeep as ape503x
from backlit.chips.lp586x import upkeep as lp586x
from rigs.promise import BOARDS, Broken, Trial

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("PROMISE_SEEDS", 3)))


@pytest.mark.parametrize("with_panel", [False, True])
@pytest.mark.parametrize("board", BOARDS)
def test_no_channel_and_no_panel_carries_more_than_was_asked(board, with_panel):
    seen = sum((Trial(board, seed, with_panel).run(40) for seed in SEEDS), Counter())
    assert seen["checks"] > 100 and seen["refusals"] and seen["lost"] + seen["corrupted"]


@pytest.mark.parametrize(
    ("board", "with_panel", "flaw", "complaint"),
    [
        ("ape5039", False, (ape503x.Upkeep, "_has_current", lambda *_: True), "carries"),
        ("lp_i2c", False, (lp586x.Upkeep, "_holds", lambda *_: True), "carries"),
        ("apw8739", False, (apw8739.Link, "settle", apw8739.Link.put), "carries"),
        ("ape5039", True, (Chip, "recode", lambda *_: None), "the panel draws"),
        ("three_at_once", True, (Chip, "recode", lambda *_: None), "the panel draws"),
    ],
)
def test_the_same_trial_catches_a_flawed_driver(monkeypatch, board, with_panel, flaw, complaint):
    monkeypatch.setattr(*flaw)
    with pytest.raises(Broken, match=f"^.*{complaint}"):
        for seed in range(100):
            with contextlib.suppress(OSError):
                Trial(board, seed, with_panel).run(40)
