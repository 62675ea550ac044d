import colorsys
import itertools

import pytest

from backlit.colors import PALETTES, blend, fade, gradient, hsv


def test_hsv_is_the_standard_librarys():
    for h, s, v in itertools.product(range(256), (0, 90, 255), (0, 1, 170, 255)):
        wanted = [v * part for part in colorsys.hsv_to_rgb(h / 255, s / 255, 1)]
        assert list(hsv(h, s, v).to_bytes(3)) == pytest.approx(wanted, abs=1)


def test_hsv_has_pure_primaries_and_its_hue_goes_round():
    assert [hsv(h, 255, 255) for h in (0, 85, 170)] == [0xFF0000, 0x00FF00, 0x0000FF]
    assert hsv(256 + 30) == hsv(30 - 256) == hsv(30)


def test_a_gradient_runs_evenly_from_the_first_colour_to_the_last():
    assert list(gradient([0, 0xFFFFFF])) == pytest.approx(range(0, 1 << 24, 0x10101), abs=0x10101)
    colors = gradient([0xFF0000, 0x00FF00, 0x123456, 0x0000FF])
    assert list(colors[::85]) == [0xFF0000, 0x00FF00, 0x123456, 0x0000FF]
    assert set(gradient([0xABCDEF])) == {0xABCDEF}


@pytest.mark.parametrize("name", PALETTES)
def test_a_cyclic_gradient_has_no_seam(name):
    colors = [color.to_bytes(3) for color in gradient(name, cyclic=True)]
    assert len(set(colors)) > 200
    for one, other in itertools.pairwise(colors + colors[:1]):
        assert max(abs(a - b) for a, b in zip(one, other, strict=True)) <= 9


@pytest.mark.parametrize("amount", [0, 1, 100, 128, 254, 255])
def test_blend_and_fade_go_their_share_of_the_way(amount):
    start, other, share = bytes(range(256)), bytes(range(255, -1, -1)), amount / 255
    exact = amount in (0, 255)
    blend(mixed := bytearray(start), other, amount)
    wanted = [a + (b - a) * share for a, b in zip(start, other, strict=True)]
    assert list(mixed) == pytest.approx(wanted, abs=0 if exact else 1)
    fade(memoryview(faded := bytearray(start)), amount)
    assert list(faded) == pytest.approx([a * (1 - share) for a in start], abs=0 if exact else 1.5)


def test_the_least_fade_ends_in_black():
    pixel = bytearray(b"\xff")
    for _ in range(255):
        fade(pixel, 1)
    assert pixel == b"\0"


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (hsv, (0, 256, 0), "s: 256"),
        (hsv, (0, 0, -1), "v: -1"),
        (fade, (bytearray(3), 256), "amount: 256"),
        (fade, (bytearray(3), 0.5), "amount: 0.5"),
        (blend, (bytearray(3), bytearray(2), 1), "2 bytes, and buffer has 3"),
        (gradient, ("lava",), "'lava'.*one of 'rainbow'"),
        (gradient, ([],), "1 to 256 colours"),
        (gradient, (0xFF0000,), "a list"),
        (gradient, ([0, 1 << 24],), "16777216.*0xFFFFFF"),
        (gradient, ([-1],), "-1.*0xFFFFFF"),
        (gradient, (["red"],), "'red'.*0xFFFFFF"),
    ],
)
def test_a_wrong_value_is_named(call, arguments, message):
    with pytest.raises(ValueError, match=message):
        call(*arguments)


def test_bytes_are_not_written_to():
    with pytest.raises(TypeError):
        fade(b"abc", 0)


WLED = [0, 255, 40, 0, 128, 255, 200, 0, 255, 220, 0, 0]


@pytest.mark.parametrize(
    "palette",
    [WLED, tuple(WLED), [0, "ff2800", 128, "FFC800", 255, "DC000080"], {"palette": WLED}],
)
def test_a_wled_palette_has_each_colour_at_its_position(palette):
    colors = gradient(palette)
    assert [colors[at] for at in (0, 64, 128, 255)] == [0xFF2800, 0xFF7800, 0xFFC800, 0xDC0000]
    assert gradient(palette, cyclic=True)[255] == pytest.approx(0xFF2800, abs=0x100)


def test_wled_stops_may_share_a_position_and_stop_short_of_the_ends():
    colors = gradient({"palette": [9, "FF0000", 99, "FF0000", 99, "00FF00", 200, "00FF00"]})
    assert list(colors) == [0xFF0000] * 99 + [0x00FF00] * 157


@pytest.mark.parametrize(
    "blues", [[0, 255], [0, 64, 128, 255], [0, 32, 64, 96, 128, 160, 192, 255]]
)
def test_small_numbers_that_are_not_laid_out_as_wleds_are_colours(blues):
    colors = gradient(blues)
    assert (colors[0], colors[255], max(colors)) == (0, 255, 255)


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        (WLED[:-1], "up to 256 of WLED's stops"),
        ([9, "FF0000", 8, "00FF00"], r"palette\[2\], a position: 8 .* from 9 to 255"),
        ([0, "FF0000", 255, "green"], r"palette\[3\]: 'green'"),
        ([0, 1, 2, 256], r"palette\[3\]: 256"),
    ],
)
def test_a_mistake_in_a_wled_palette_is_named(stops, message):
    with pytest.raises(ValueError, match=message):
        gradient({"palette": stops})
