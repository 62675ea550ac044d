"""Panel's light: gamma, brightness, white balance, the current limit and dithering."""

import itertools
import random
import time

import pytest

from backlit.panel import Panel
from rigs.benches import I2C, KINDS, RUNNING, Bench, config_of, load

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
    light = show(bench, levels)
    floor = kind.shortest / kind.steps * bench.twin.dimming()[0]
    expected = [level and max(floor, (level / 255) ** gamma * brightness) for level in levels]
    assert light == pytest.approx(expected, abs=0.5 / kind.steps + 3 / 65536)
    assert bench.panel.brightness() == pytest.approx(brightness, abs=1e-5)


@pytest.mark.parametrize("name", EVERY_WIDTH)
def test_a_lit_pixel_never_rounds_to_black_and_full_is_full(name):
    bench, kind = Bench(config_of(name)), KINDS[name]
    assert set(show(bench, [255] * kind.channels)) == {1}
    bench.panel.brightness(1e-6)
    show(bench, [1] * kind.channels)
    assert set(bench.twin.light()) == {kind.shortest / kind.steps}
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


def dithered(fps, levels, frames=64, **panel):
    """Each channel's codes, frame by frame, once the panel has found its pace."""
    bench = Bench(config_of("ap4201", dither=True, **panel))
    bench.panel.buffer[:] = bytes(levels)
    codes, due_ns = [], bench.circuit.now_ns
    for _ in range(100 + frames):
        bench.panel.show()
        codes.append([round(255 * duty) for duty in bench.twin.light()])
        due_ns += 1e9 / fps
        time.sleep_us(int(due_ns - bench.circuit.now_ns) // 1000)
    return list(zip(*codes[100:], strict=True))


@pytest.mark.parametrize("panel", [{}, {"gains": [1] * 54}])
@pytest.mark.parametrize(("fps", "frames"), [(40, 1), (85, 1), (100, 2), (240, 4), (1000, 16)])
def test_dithering_is_as_fine_as_the_frame_rate_hides(fps, frames, panel):
    levels = range(8, 62)
    for level, codes in zip(levels, dithered(fps, levels, **panel), strict=True):
        assert codes[frames:] == codes[:-frames] and (frames == 1 or fps / frames >= 50)
        exact = max(255 * (level / 255) ** 2.2, 1 / frames)
        assert sum(codes) / len(codes) == pytest.approx(exact, abs=0.5 / frames + 0.01)


def test_dithering_follows_the_rate_down_but_not_one_late_frame():
    bench = Bench(config_of("ap4201", dither=True, gamma=1))
    bench.panel.fill(1)
    bench.panel.brightness(0.25)

    def lit_share(pauses_ms):
        lit = []
        for pause_ms in pauses_ms:
            bench.panel.show()
            lit.append(bench.twin.light()[0] > 0)
            time.sleep_ms(pause_ms)
        return sum(lit[-16:]) / 16

    assert lit_share([0] + [1000] * 16) == 1  # a clock, after it has cleared the panel
    assert lit_share([3] * 80) == lit_share([100] + [3] * 16) == 0.25
    assert lit_share([25] * 18) == 1


def four_matrices(max_ma):
    chips = [{"part": "LP5868T", "current_ma": 20, "i2c": I2C, "address": at} for at in range(4)]
    panel = {"width": 36, "height": 16, "max_ma": max_ma}
    return Bench(load({"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel}))


def test_a_budget_that_is_not_near_costs_no_extra_frame():
    def frames_sent(bench):
        before = sum(twin.frames for twin in bench.circuit.twins)
        for x in range(35, 25, -1):
            bench.panel.fill(0)
            bench.panel.vline(x, 0, 16, 255)
            bench.panel.line(x, 0, 0, x - 20, 255)
            bench.panel.show()
        return sum(twin.frames for twin in bench.circuit.twins) - before

    assert frames_sent(four_matrices(700)) == 40


def test_several_matrices_at_their_budget_never_pass_it_on_the_way():
    bench, chance, drawn_ma = four_matrices(300), random.Random(7), []
    write = bench.circuit.i2c_write

    def byte_by_byte(bus, address, data, hz):
        for at in range(0, len(data) - 1, 12):
            write(bus, address, bytes([data[0] + at]) + data[1 + at : 13 + at], hz)
            drawn_ma.append(sum(twin.supply_ma() for twin in bench.circuit.twins))
        return True

    bench.circuit.i2c_write = byte_by_byte
    for _ in range(12):
        lit = [chance.choice([0, 10, 40, 144]) for _ in range(4)]
        rows = [chance.choice([sorted, reversed])([0] * (144 - n) + [255] * n) for n in lit]
        show(bench, itertools.chain(*rows))
    assert 290 < max(drawn_ma) <= 300


def ape_with(settings, current_ma=10, vsync=None, **panel):
    chip = KINDS["ape5035"].entry | {"current_ma": current_ma, "settings": settings}
    panel = {"width": 192, "height": 1} | panel
    return Bench(
        load({"format": 1, "mcu": "rp2040", "chips": [chip], "vsync": vsync, "panel": panel})
    )


def mean_ma(bench):
    bench.light()
    return bench.twin.light()[0] * bench.twin.channel_ma()[0]


@pytest.mark.parametrize("panel", [{}, {"gains": [1] * 192}, {"color": "RGB", "width": 64}])
def test_a_channels_mean_stays_within_the_continuous_rating(panel):
    bench = ape_with({"peak_current": True}, 30, **panel)
    show(bench, [255] * 192)
    assert 19.9 < mean_ma(bench) <= 20 and bench.chip.current_ma() > 29.9
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.002)


def test_a_lit_panel_is_dimmed_before_its_current_passes_the_rating():
    bench = ape_with({"peak_current": True}, 15)
    show(bench, [255] * 192)
    bench.chip.current_ma(30)
    assert 19.9 < mean_ma(bench) <= 20


def test_black_insertion_leaves_room_for_the_peak_current_until_it_is_switched_off():
    bench = ape_with({"peak_current": True, "mprt": True, "mprt_active": 0.5}, 30, RUNNING)
    show(bench, [255] * 192)
    assert mean_ma(bench) == pytest.approx(15, rel=0.01)
    bench.chip.configure(mprt=False)
    assert 19.9 < mean_ma(bench) <= 20


@pytest.mark.parametrize(
    ("settings", "drawn_ma"),
    [
        ({"mprt": True, "mprt_active": 0.25}, 400),
        ({"mprt": True, "mprt_blank": 0.9}, 191),
        ({"hdr_level": 0.5}, 200),  # half of `max_ma`, which holds even if that does nothing
        ({"standby": True}, 0),
    ],
)
def test_the_estimate_and_the_limit_allow_for_the_chips_own_dimming(settings, drawn_ma):
    bench = ape_with({}, vsync=RUNNING, max_ma=400)
    bench.chip.configure(**settings)
    show(bench, [255] * 192)
    assert bench.supply_ma() == pytest.approx(drawn_ma, rel=0.01) and bench.supply_ma() <= 400
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.01)
    bench.chip.configure(mprt=False, hdr_level=1, standby=False)
    assert bench.supply_ma() <= 400


def test_the_black_insertion_that_the_limit_counts_on_is_read_back():
    bench = ape_with({"mprt": True, "mprt_active": 0.5}, vsync=RUNNING, max_ma=400)
    spoiled = []

    def spoil_two(device, data, is_frame):
        if device == 1 and data == b"\x01\x00" and len(spoiled) < 2:
            spoiled.append(data)
            return b"\x03\xff"
        return data

    bench.twin.tamper = spoil_two
    bench.chip.configure(mprt_active=0.25)
    show(bench, [255] * 192)
    assert len(spoiled) == 2 and 390 < bench.supply_ma() <= 400


def test_the_estimate_is_right_for_weak_channels_beside_a_strong_one():
    chips = [KINDS["apw8739"].entry | {"current_ma": 180, "en": None}, KINDS["lp_spi_mode3"].entry]
    panel = {"width": 145, "height": 1}
    bench = Bench(load({"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel}))
    show(bench, [0] + [255] * 144)
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.01)


@pytest.mark.parametrize(("strong_ma", "weak_ma"), [(30, 20), (180, 20), (180, 3)])
def test_weak_channels_beside_a_strong_one_get_all_of_the_limit(strong_ma, weak_ma):
    strong = KINDS["apw8739"].entry | {"current_ma": strong_ma, "en": None}
    chips = [strong, KINDS["lp_spi_mode3"].entry | {"current_ma": weak_ma}]
    max_ma = 0.9 * 18 * weak_ma
    panel = {"width": 145, "height": 1, "max_ma": max_ma}
    bench = Bench(load({"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel}))
    show(bench, [0] + [255] * 144)
    kept_ma = 4 * strong_ma / KINDS["apw8739"].steps  # for the rounding of its duty
    assert 0.98 * (max_ma - kept_ma) < bench.supply_ma() <= max_ma
    show(bench, [255] * 145)
    assert bench.supply_ma() <= max_ma


def test_a_chip_out_of_reach_is_limited_by_its_most_and_estimated_by_its_likely_current():
    bench = Bench(config_of("ape5039", "lp_i2c_mode1", max_ma=200))
    panel, (lost, sound) = bench.panel, bench.circuit.twins
    panel.packer.set_aside(panel._chips[0], 150, 15)
    show(bench, [0] * len(lost.light()) + [255] * 144)
    assert 45 < sound.supply_ma() <= 50
    assert panel.current_ma() == pytest.approx(sound.supply_ma() + 15, rel=0.03)


def test_the_estimate_allows_for_an_lp586xs_own_brightness():
    bench = Bench(config_of("lp_i2c_mode1"))
    bench.chip.configure(brightness=0.2)
    show(bench, [255] * 144)
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.01)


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
