"""Panel's light: gamma, brightness, white balance, the current limit and dithering."""

import random

import pytest

from backlit.panel import Panel
from rigs.benches import KINDS, Bench, config_of

EVERY_WIDTH = ["ape5035", "ape5039_plain", "lp_i2c_mode1", "lp_i2c_mode3", "lp_spi_mode3", "ap4201"]


def show(bench, levels):
    bench.panel.buffer[:] = bytes(levels)
    bench.panel.show()
    return bench.light()


@pytest.mark.parametrize("name", EVERY_WIDTH)
@pytest.mark.parametrize(("gamma", "brightness"), [(2.2, 1), (1, 1), (2.8, 0.37)])
def test_light_is_gamma_times_brightness(name, gamma, brightness):
    bench, kind = Bench(config_of(name, gamma=gamma)), KINDS[name]
    bench.panel.brightness(brightness)
    levels = [0, 255, *random.Random(2).choices(range(1, 256), k=kind.channels - 2)]
    floor = kind.shortest / kind.steps
    expected = [level and max(floor, (level / 255) ** gamma * brightness) for level in levels]
    assert show(bench, levels) == pytest.approx(expected, abs=0.5 / kind.steps + 3 / 65536)
    assert bench.panel.brightness() == pytest.approx(brightness, abs=1e-5)


@pytest.mark.parametrize("name", EVERY_WIDTH)
def test_a_lit_pixel_never_rounds_to_black_and_full_is_full(name):
    bench, kind = Bench(config_of(name)), KINDS[name]
    assert set(show(bench, [255] * kind.channels)) == {1}
    bench.panel.brightness(1e-6)
    assert set(show(bench, [1] * kind.channels)) == {kind.shortest / kind.steps}
    bench.panel.brightness(0)
    assert not any(show(bench, [255] * kind.channels))


def test_the_panel_follows_a_change_of_the_chips_encoding():
    bench = Bench(config_of("ape5035", gamma=1))
    bench.chip.configure(dither=False)
    assert show(bench, [51] * 192)[0] == 205 / 1024


@pytest.mark.parametrize("order", ["RGB", "RBG", "GRB", "GBR", "BRG", "bgr"])
@pytest.mark.parametrize("name", ["ap4201", "ape5035"])
def test_colour_order_and_white_balance(order, name):
    pixels = KINDS[name].channels // 3
    bench = Bench(config_of(name, width=pixels, color=order, gamma=1, white=[1, 0.5, 0.25]))
    light = show(bench, [10, 120, 200] * pixels)
    duties = {"R": 10 / 255, "G": 60 / 255, "B": 50 / 255}
    assert light == pytest.approx([duties[c] for c in order.upper()] * pixels, abs=1e-4)


def test_a_pixel_may_straddle_chips_of_different_kinds():
    bench = Bench(config_of("ape5039", "lp_i2c_mode1", width=74, color="RGB", gamma=1))
    levels = random.Random(3).randbytes(222)
    assert show(bench, levels) == pytest.approx([v / 255 for v in levels] + [0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("names", "panel"),
    [
        (["ape5035"], {}),
        (["ape5035"], {"width": 16, "map": [-1, *range(15)]}),
        (["ape5039_plain"], {"gamma": 3}),
        (["lp_i2c_mode1"], {"dither": True}),
        (["ap4201"], {"width": 18, "color": "GRB", "white": [1, 0.6, 0.8], "dither": True}),
        (["ape5039", "lp_i2c_mode1"], {}),
        (["apw8739"], {}),
    ],
)
def test_max_ma_holds_on_every_frame_and_is_well_used(names, panel):
    free = Bench(config_of(*names, **panel))
    size = len(free.panel.buffer)
    show(free, [255] * size)
    budget_ma = 0.3 * free.supply_ma()
    assert free.panel.current_ma() == pytest.approx(budget_ma / 0.3, rel=0.02)
    assert not free.panel.limiting

    bench = Bench(config_of(*names, max_ma=budget_ma, **panel))
    show(bench, [255] * size)
    assert bench.panel.limiting and 0.95 * budget_ma < bench.supply_ma() <= budget_ma
    chance = random.Random(4)
    for _ in range(40):
        # Many barely lit pixels beside bright ones are the hardest case for rounding.
        show(bench, chance.choices([0, 1, 2, 180, 255], [chance.random() for _ in "12345"], k=size))
        assert bench.supply_ma() <= budget_ma
    show(bench, [60] * size)
    assert not bench.panel.limiting


def test_max_ma_follows_a_change_of_current():
    bench = Bench(config_of("ape5035", max_ma=2000))
    show(bench, [255] * 192)
    assert not bench.panel.limiting
    bench.chip.current_ma(20)
    show(bench, [255] * 192)
    assert 1950 < bench.supply_ma() <= 2000


def test_a_limit_that_cannot_hold_is_refused():
    with pytest.raises(ValueError, match=r"max_ma: 1 is not allowed; use more than 2\.1"):
        config_of("ape5035", max_ma=1)
    bench = Bench(config_of("ape5035", max_ma=500))
    with pytest.raises(ValueError, match="max_ma"):
        bench.chip.configure(dc_mode=True)
    show(bench, [255] * 192)
    assert 450 < bench.supply_ma() <= 500


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1", "ap4201"])
def test_channels_without_a_pixel_go_dark(name):
    bench = Bench(config_of(name))
    bench.chip.fill(65535)
    Panel(bench.chip, 2, 2, max_ma=5).show()
    assert not any(bench.light())


def test_a_panel_keeps_its_limit_after_another_has_used_its_chip():
    bench = Bench(config_of("lp_i2c_mode1", max_ma=100))
    Panel(bench.chip, 18, 8).show()
    bench.chip.current_ma(100)
    bench.panel.fill(255)
    bench.panel.show()
    assert 85 < bench.supply_ma() <= 100


@pytest.mark.parametrize(
    ("name", "max_ma", "too_much_ma"),
    [("ape5035", 3, 20), ("lp_i2c_mode1", 3, 100), ("apw8739", 2, 180)],
)
def test_a_current_that_the_limit_cannot_hold_is_refused_before_any_write(
    name, max_ma, too_much_ma
):
    bench = Bench(config_of(name, max_ma=max_ma))
    before = bench.chip.current_ma(), bench.circuit.transfers
    with pytest.raises(ValueError, match="max_ma"):
        bench.chip.current_ma(too_much_ma)
    assert (bench.chip.current_ma(), bench.circuit.transfers) == before
    assert all(show(bench, [255] * len(bench.chip))) and bench.supply_ma() <= max_ma


def test_dithering_gives_every_level_of_a_dim_fade_its_own_light():
    def mean_light(dither):
        bench = Bench(config_of("ap4201", dither=dither))
        frames = [show(bench, range(8, 62)) for _ in range(256 if dither else 1)]
        return [sum(duties) / len(frames) for duties in zip(*frames, strict=True)]

    assert len(set(mean_light(False))) < 13
    exact = [(level / 255) ** 2.2 for level in range(8, 62)]
    assert mean_light(True) == pytest.approx(exact, abs=1.1 / 255 / 256)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"width": 0}, "width: 0"),
        ({"height": 1.5}, "height: 1.5"),
        ({"width": 193}, "193 x 1.*at most the 192"),
        ({"color": "RGBW"}, "color: 'RGBW'.*'GRB'"),
        ({"gamma": 0}, "gamma: 0"),
        ({"white": (1, 1, 1)}, "white.*colour panel"),
        ({"color": "RGB", "white": (1, 2, 1)}, "white: 2"),
        ({"max_ma": -5}, "max_ma: -5"),
        ({"dither": "yes"}, "dither: 'yes'"),
        ({"rotate": 45}, "rotate: 45.*90"),
        ({"chips": []}, "chips"),
    ],
)
def test_bad_arguments(arguments, message):
    bench = Bench(config_of("ape5035"))
    before = bench.circuit.transfers
    with pytest.raises(ValueError, match=message):
        Panel(**{"chips": bench.chip, "width": 4, "height": 1} | arguments)
    with pytest.raises(ValueError, match=r"brightness: 1\.1"):
        bench.panel.brightness(1.1)
    assert bench.circuit.transfers == before
