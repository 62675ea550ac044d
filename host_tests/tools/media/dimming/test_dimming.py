"""The light model, the methods and the temporal filter, against plain references."""

import numpy as np
import pytest

from backlit_tools.media.dimming import methods, model, scenes
from backlit_tools.media.dimming.model import Backlight
from backlit_tools.media.dimming.temporal import VideoDimmer

pytestmark = pytest.mark.slow

GRID = Backlight(12, 8)
SCENES = dict(scenes.stills(480, 272))
BEYOND_REACH = ("sparse stars", "white letterbox")


def linear(codes):
    value = np.asarray(codes) / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def flat(code, width=240, height=160):
    return np.full((height, width, 3), code, np.uint8)


def reference_light(levels, width, height, padding="symmetric"):
    """Paint each zone's rectangle, then convolve with a sampled Gaussian."""
    light = levels.astype(float)
    for pixels in (height, width):
        pitch = pixels // len(light)
        offsets = np.arange(-3 * pitch, 3 * pitch + 1)
        kernel = np.exp(-0.5 * (offsets / (0.65 * pitch)) ** 2)
        padded = np.pad(light.repeat(pitch, 0), ((3 * pitch, 3 * pitch), (0, 0)), padding)
        light = np.array([np.convolve(line, kernel / kernel.sum(), "valid") for line in padded.T])
    return light


def reference_psnr(rgb, levels, padding="symmetric"):
    wanted = linear(rgb)
    light = reference_light(levels, rgb.shape[1], rgb.shape[0], padding)[..., None]
    shown = np.clip(wanted / np.maximum(light, 1e-12), 1 / 1000, 1) * light
    return -10 * np.log10(max(np.mean((shown - wanted) ** 2), 1e-10))


def baseline(rgb):
    zones = linear(rgb).reshape(8, len(rgb) // 8, 12, -1)
    return np.minimum(zones.max(axis=(1, 3)) + 0.05, 1)


@pytest.mark.parametrize(("edges", "padding"), [("mirror", "symmetric"), ("dark", "constant")])
def test_light_is_blurred_rectangles(edges, padding):
    levels = np.random.default_rng(1).random((8, 12))
    light = Backlight(12, 8, edges=edges).light(levels, 240, 128)
    assert light == pytest.approx(reference_light(levels, 240, 128, padding), abs=1e-3)


def test_no_blur_leaves_rectangles():
    light = Backlight(2, 1, blur=0).light(np.array([[0.25, 1]]), 4, 1)
    assert light.tolist() == [[0.25, 0.25, 1, 1]]


def test_figures_of_a_half_lit_picture():
    rgb = flat(0)
    rgb[:40] = 255
    quality = model.measure(rgb, np.full((8, 12), 0.75), GRID)
    assert quality.saving == pytest.approx(0.25)
    assert quality.clipped == 0.25
    assert quality.psnr_db == pytest.approx(-10 * np.log10(0.25**3 + 0.75 * 0.00075**2), abs=1e-3)


def test_black_leaks_a_thousandth_of_the_light():
    assert model.measure(flat(0), np.ones((8, 12)), GRID).psnr_db == pytest.approx(60, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "level"),
    [("maximum", 1), ("average", 0.25), ("error-correction", 0.25 + (0.75 + 0.75**2) / 2)],
)
def test_classic_methods_work_in_linear_light_on_the_brightest_colour(method, level):
    rgb = flat(0, 8, 4)
    rgb[:2, :2] = 0, 0, 255
    rgb[:, 4:] = 128
    levels = methods.zone_levels(rgb, Backlight(2, 1), method)
    assert levels[0] == pytest.approx([level, 0.21586], abs=1e-5)


@pytest.mark.parametrize("padding", ["symmetric", "edge"])
def test_default_method_meets_its_targets_under_either_reading_of_the_walls(padding):
    gains = []
    for name, rgb in SCENES.items():
        levels, plain = methods.zone_levels(rgb, GRID), baseline(rgb)
        assert levels.min() >= 0 and levels.max() <= 1, name
        assert levels.mean() < plain.mean(), name
        ours, theirs = reference_psnr(rgb, levels, padding), reference_psnr(rgb, plain, padding)
        if theirs < 55:
            gains.append(ours - theirs)
            assert gains[-1] >= (0.3 if name in BEYOND_REACH else 2), name
        else:
            assert ours > 55, name
    assert np.mean(gains) >= 6


@pytest.mark.parametrize("name", BEYOND_REACH)
def test_where_two_decibels_are_missed_no_levels_do_much_better(name):
    rgb = SCENES[name]
    levels, budget = methods.zone_levels(rgb, GRID), baseline(rgb).sum()
    limit = model.psnr_limit_db(rgb, levels, GRID, budget)
    assert 0 <= limit - model.measure(rgb, levels, GRID).psnr_db < 0.1
    assert model.psnr_limit_db(rgb, baseline(rgb), GRID, budget) >= limit - 0.1


@pytest.mark.parametrize("still", [True, False])
@pytest.mark.parametrize("code", [0, 1, 30, 128, 250, 255])
def test_flat_picture_gives_flat_light_that_does_not_clip(code, still):
    levels = methods.zone_levels(flat(code), GRID, still=still)
    assert np.ptp(levels) < 1e-3
    assert levels.mean() <= linear(code) * 1.021 + 0.0021 * bool(code)
    assert model.measure(flat(code), levels, GRID).clipped == 0


@pytest.mark.parametrize("method", methods.METHODS)
@pytest.mark.parametrize("size", [(1, 1), (5, 3), (13, 9), (3000, 2), (2, 3000)])
def test_any_size_and_aspect(size, method):
    levels = methods.zone_levels(flat(128, *size), GRID, method, still=False)
    assert levels == pytest.approx(np.full((8, 12), 0.216), abs=0.01)
    assert model.measure(flat(128, *size), levels, GRID).psnr_db > 55


@pytest.mark.parametrize("method", methods.METHODS)
def test_neighbours_make_up_for_a_dead_zone(method):
    broken = Backlight(12, 8, dead=((5, 3),))
    levels = methods.zone_levels(flat(128), broken, method)
    assert levels[3, 5] == 0
    assert levels[3, 4] > 1.2 * levels[7, 11]
    assert reference_light(levels, 240, 160).min() > 0.98 * linear(128)


def test_swallowing_walls_get_brighter_edge_zones():
    walls = Backlight(12, 8, edges="dark")
    aware, unaware = (methods.zone_levels(flat(90), grid) for grid in (walls, GRID))
    gain = reference_psnr(flat(90), aware, "constant") - reference_psnr(
        flat(90), unaware, "constant"
    )
    assert gain > 6


def filtered_and_raw(frames, method):
    dimmer = VideoDimmer(GRID, method)
    filtered = [dimmer.levels(rgb, 1 / 60) for rgb in frames]
    raw = [methods.zone_levels(rgb, GRID, method, still=False) for rgb in frames]
    return np.array(filtered), np.array(raw)


@pytest.mark.parametrize("method", ["spread", "maximum"])
@pytest.mark.parametrize("code", [4, 100, 220])
def test_noise_does_not_flicker(code, method):
    random = np.random.default_rng(2)
    frames = [random.normal(code, 5, (96, 144, 3)).clip(0, 255).astype(np.uint8) for _ in range(20)]
    filtered, raw = filtered_and_raw(frames, method)
    assert np.abs(np.diff(filtered, axis=0)).mean() < np.abs(np.diff(raw, axis=0)).mean() / 4


@pytest.mark.parametrize("method", ["spread", "maximum"])
@pytest.mark.parametrize("size", [1, 6])
def test_a_light_crossing_zone_borders_fades_across(size, method):
    frames = [flat(0) for _ in range(40)]
    for step, rgb in enumerate(frames):
        rgb[70 : 70 + size, 90 + step : 90 + step + size] = 255
    filtered, raw = filtered_and_raw(frames, method)
    assert np.abs(np.diff(raw, axis=0)).max() > 0.3
    assert np.abs(np.diff(filtered, axis=0)).max() < 0.25


def test_a_cut_passes_at_once():
    names = ["moon", "photograph", "subtitles", "stars", "sparse stars", "window", "gradient"]
    filtered, raw = filtered_and_raw([flat(0)] + [SCENES[n] for n in names] + [flat(0)], "spread")
    assert (filtered == raw).all()


def test_a_small_change_arrives_in_the_same_time_at_any_frame_rate():
    reached = []
    for rate in (10, 60):
        dimmer = VideoDimmer(GRID, "maximum")
        dimmer.levels(flat(100), 1 / rate)
        reached.append([dimmer.levels(flat(103), 1 / rate) for _ in range(rate)][-1][0, 0])
    assert reached[0] == pytest.approx(reached[1], abs=1e-4)
    assert linear(102) < reached[0] < linear(103)


def test_demo_moves_and_can_be_played_again():
    source = scenes.demo(90, 60)
    frames = list(source)
    assert sum(frame.seconds for frame in frames) == pytest.approx(4)
    assert (frames[10].rgb != frames[40].rgb).any()
    assert (next(iter(source)).rgb == frames[0].rgb).all()


def test_video_levels_stay_even_where_the_picture_is_even():
    sky = np.full((360, 480, 3), 14, np.uint8)
    sky[20:23, 30:33] = 255  # a star makes the solver take long strides
    levels = methods.zone_levels(sky, Backlight(48, 36), still=False)
    assert levels[2, 3] > 0.9
    assert np.ptp(levels[10:]) < 0.05 * levels[10:].mean()
