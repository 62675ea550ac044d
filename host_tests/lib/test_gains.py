"""A panel's `gains`: the light that they give, and the mistakes in them."""

import pytest

from backlit.panel import layout
from rigs.benches import KINDS, Bench, config_of


@pytest.mark.parametrize("name", KINDS)
def test_gains_multiply_the_light_on_every_chip(name):
    kind = KINDS[name]
    gains = [(0.8, 1, 0.5, 0)[channel % 4] for channel in range(kind.channels)]
    bench = Bench(config_of(name, gains=gains))
    bench.panel.fill(200)
    bench.panel.brightness(0.9)
    bench.panel.show()
    wanted = [(200 / 255) ** 2.2 * 0.9 * gain for gain in gains]
    assert bench.light() == pytest.approx(wanted, abs=max(1 / kind.steps, 4e-5))


def test_a_lit_pixel_stays_lit_unless_its_gain_is_zero():
    bench = Bench(config_of("ape5035", width=3, gains=[0.01, 0, 1]))
    bench.panel.fill(1)
    bench.panel.show()
    assert [light > 0 for light in bench.light()[:4]] == [True, False, True, False]


def test_max_ma_and_the_estimate_count_the_gains():
    bench = Bench(config_of("ape5035", gains=[0.5] * 192, max_ma=1000))
    bench.panel.fill(255)
    bench.panel.show()
    assert not bench.panel.limiting and bench.supply_ma() == pytest.approx(960, rel=0.01)
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.01)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([1] * 5, "6, one for each pixel"),
        ([1, 1, 1, 1, 1.2, 1], "x 1, y 1"),
        ([1, 1, float("nan"), 1, 1, 1], "x 2, y 0"),
        ([1, True, 1, 1, 1, 1], "x 1, y 0"),
        ([[1, 1], [1, 1], [1, 1]], "the panel's height"),
        (0.5, "a list of factors"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_wrong_gains_are_refused_by_their_place(gains, words):
    with pytest.raises(ValueError, match=words):
        layout.gain_table(gains, 3, 2, 1)
