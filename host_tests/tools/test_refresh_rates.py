"""What `check` says of a followed VSYNC, and how `sim` drives one."""

from itertools import pairwise

import pytest

from backlit_tools import refresh
from backlit_tools.errors import BadInput
from backlit_tools.virtual import lines, wiring
from rigs.benches import load
from rigs.emulated import record_edges
from rigs.support import board_file


def following(hz, name="pico_ape5035", **settings):
    board = board_file(name)
    board["chips"][0]["settings"] = settings
    pin, follow = (board["vsync"]["pin"], 34) if "esp32" in name else (22, 27)
    board["vsync"] = {"pin": pin, "follow": follow, "hz": hz}
    return load(board)


@pytest.mark.parametrize("hz", [50, 60, 75, 120, 144, 165, 240])
def test_up_to_240_hz_the_obvious_board_file_follows_any_rate(hz):
    config = following(hz)
    assert refresh.ranges_hz(config) == [(40, hz)]
    assert f"any rate from 40 to {hz} Hz" in refresh.describe(config)
    assert not list(refresh.cautions(config))


def test_above_that_it_says_which_rates_the_chips_can_follow():
    config = following(480)
    assert refresh.ranges_hz(config)[-2:] == [(232.8, 247.2), (465.6, 494.4)]
    assert "steady 50, 60, 120, 144, 165, 240 or 480 Hz" in refresh.describe(config)
    assert "240 or less, the chips follow any rate from 40 to 240" in refresh.describe(config)
    with pytest.raises(ValueError, match=r"40 to 240 on the oscillator, or within 3 %"):
        following(360)


def test_other_chips_follow_any_rate_and_other_boards_get_no_line():
    assert refresh.ranges_hz(following(120, "pico_lp5868t")) == [(24, 120)]
    assert refresh.describe(load(board_file())) is None


@pytest.mark.parametrize(
    ("name", "hz", "settings", "words"),
    [
        ("pico_ape5035", 120, {"clock": "dpll"}, "only a steady 50, 60 or 120 Hz"),
        ("pico_ape5035", 165, {"pwm_restart": True}, "pwm_restart: it cuts"),
        ("pico_ape5035", 165, {"mprt": True}, "mprt: its times"),
        ("esp32_ape5035", 480, {}, "an ESP32 follows too unevenly"),
    ],
)
def test_settings_that_spoil_a_variable_rate_are_named(name, hz, settings, words):
    [caution] = refresh.cautions(following(hz, name, **settings))
    assert words in caution


def test_rates_as_people_type_them():
    steps = lines.read_rates("59.94Hz, 165 - 40, 48 to 144 hz,OFF")
    assert steps == [(59.94, 59.94), (40, 165), (48, 144), None]
    for text in ("", "fast", "0", "1000", "40-", "60,,off", "-60", "nan"):
        with pytest.raises(BadInput, match="allowed: a rate from 24 to 960"):
            lines.read_rates(text)


@pytest.mark.parametrize("name", ["pico_ape5035", "pico_ape5035_zones"])
def test_the_steps_take_turns_whatever_a_video_chip_does(name):
    circuit, outside = wiring.wire_with_lines(following(165, name))
    edges = record_edges(circuit, 27)
    outside.vsync.set(lines.read_rates("100,off,40-165"))
    if circuit.video:
        circuit.video.show_ramp()
    circuit.advance_to(7_000_000_000)
    periods_ms = [(b - a) / 1e6 for a, b in pairwise(at for at, level in edges if level)]
    assert periods_ms[:201] == pytest.approx([10] * 200 + [2000])
    varying = periods_ms[201:-100]
    assert 6 < min(varying) < 7 and 20 < max(varying) < 25
    assert periods_ms[-50:] == pytest.approx([10] * 50)
    outside.vsync.set([None])
    count = len(edges)
    circuit.advance_to(8_000_000_000)
    assert len(edges) == count and outside.vsync.rates() is None
