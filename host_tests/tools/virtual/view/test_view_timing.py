"""The live page's drawing of one frame."""

import numpy as np
import pytest
from playwright.sync_api import expect
from view_page import LIT, level

from rigs.strobe import monitor

pytestmark = pytest.mark.slow

BARS = """(lane) => [...lane.querySelectorAll("i")].map((bar) => {
  const whole = lane.getBoundingClientRect(), { left, right } = bar.getBoundingClientRect();
  return [left, right].map((x) => (x - whole.left) / whole.width);
})"""


def test_it_draws_vsync_the_transfers_and_each_band_from_the_top_down(page, watch):
    strobe = {"strobe": 0.4, "strobe_start": 0.1, "strobe_sweep": 0.3}
    board = monitor({"hz": 60}, panel={"flip_y": True}) | {"controller": strobe}
    simulation = watch(board, np.full((8, 48, 3), 255, np.uint8))
    expect(page.locator("#timing-note")).to_contain_text("16.7 ms, 60 Hz · lit for 40 % at 29.9 mA")

    def bars(lane):
        return np.array(page.locator(f"#lane-{lane}").evaluate(BARS))

    assert bars("lit") == pytest.approx(np.add.outer([0.1, 0.2, 0.3, 0.4], [0, 0.4]), abs=0.01)
    assert bars("vsync") == pytest.approx(np.array([[0, 0.015]]), abs=0.003)
    assert len(bars("transfer")) == 2
    assert min(simulation.light()) > 0.99 and level(page, 0, 0) > LIT  # the mean, not the duty
