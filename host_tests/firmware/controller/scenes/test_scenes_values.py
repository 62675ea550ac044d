"""Values, notices and `set text=` in a running controller."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from backlit.fonts import small
from backlit_controller.features.scenes import MOST_NOTICES, MOST_VALUES
from backlit_controller.features.scenes.values import fill
from backlit_tools.link import control
from rigs.clips import flat_clip
from rigs.controller import flash_fixture  # noqa: F401
from rigs.scenes import deployed, save
from rigs.support import Sim, eventually

pytestmark = pytest.mark.slow


def tiny_board(scenes, width=18, **keys):
    return deployed(scenes, width, 5, **keys)


def flash():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_value_redraws_in_place_moves_no_playlist_and_writes_no_flash():
    board = tiny_board([{"template": "{t}°", "seconds": 9}, {"text": "Hi", "seconds": 99}])
    before = flash()
    assert board.shows("--°")
    assert board.command(values={"t": 21.5})["values"] == {"t": 21.5} and board.shows("21.5°")
    board.skip(8.5), board.command(values={"t": "7"}), board.skip(70)
    assert board.shows("Hi") and flash() == before


def test_a_value_goes_to_dashes_when_it_is_stale_or_forgotten():
    board = tiny_board([{"template": "{a} {b}", "stale_s": 60}])
    board.command(values={"a": 1}), board.skip(30), board.command(values={"b": 2}), board.skip(29)
    assert board.shows("1 2")
    board.skip(1.5)
    assert board.shows("-- 2")
    board.command(values={"a": 1, "b": None})
    assert board.shows("1 --")


@pytest.mark.parametrize(
    ("form", "value", "shown"),
    [
        ("{v}{w}", "{w}%H", "{w}%H5"), ("{{v}} {v}", "}}", "{v} }}"), ("{v}", "a\nb", "a b"),
        ("{v:.1f}", "21.456", "21.5"), ("{v:.0f}", -0.2, "0"), ("{v:.0f}", "off", "off"),
        ("{v:.0f}", "nan", "nan"), ("{x:.1f}", 1, "--"), ("{v}", True, "true"), ("{v}", 0, "0"),
    ],
)  # fmt: skip
def test_a_value_is_never_expanded(form, value, shown):
    assert fill(form, {"v": value, "w": 5}) == shown


def test_values_beyond_the_limits_are_refused_and_nothing_is_lost():
    board = tiny_board([{"template": "{v0}"}])
    held = {f"v{n}": n for n in range(MOST_VALUES)}
    board.command(values=held)
    for values, message in (
        ({"one_more": 1}, "the board holds 32"), ({"v1": "x" * 65}, "up to 64 letters"),
        ({"x" * 25: None}, "a name of up to 24"), ({"a b": None}, "a name"), ({"v1": []}, "v1: []"),
    ):  # fmt: skip
        assert message in board.command(values={"v0": 9} | values)["error"]
    assert board.status()["values"] == held
    status = board.command(values={"v1": None, "one_more": float("nan")})
    assert json.dumps(status["values"], allow_nan=False).endswith('"one_more": "nan"}')
    assert "no template or script" in tiny_board([{"text": "a"}]).command(values={"a": 1})["error"]


def test_a_text_with_braces_stays_text():
    board = tiny_board([{"text": "{a}"}, {"template": "{a}"}])
    board.command(values={"a": 1})
    assert board.shows("{a}")
    board.command(set={"text": "{a}{"})
    assert board.shows("{a}{")


def test_texts_that_keep_coming_do_not_hide_the_clock():
    board = tiny_board([{"clock": "%H:%M", "seconds": 2}, {"text": "Hi", "seconds": 2}])
    seen = []
    for n in range(16):
        board.command(set={"text": str(n)})
        seen.append(board.status()["scenes"]["kind"])
        assert seen[-1] == "clock" or board.shows(str(n))
        board.skip(0.4)
    assert seen[0] == "text" and seen.count("clock") == pytest.approx(8, abs=1)


def test_notices_interrupt_a_held_scene_in_turn_and_it_goes_on_where_it_was():
    clip = flat_clip("slow.clip", range(1, 99), 18, 5, frame_s=0.5)
    board = tiny_board([{"text": "Hi"}, {"clip": clip, "name": "Count"}])
    board.command(set={"scene": "count"}), board.skip(2.1)
    level = board.picture().max()
    board.command(notify={"text": "One", "seconds": 2})
    assert board.command(notify="Two")["scenes"]["notices"] == 2
    board.skip(1.7)
    assert board.shows("One") and board.status()["scenes"]["notice"] == "One"
    board.skip(0.2), board.skip(4.6)
    assert board.shows("Two")
    board.skip(0.4)
    assert (board.picture() == level).all() and board.status()["scenes"]["held"] == 1


def test_a_long_notice_is_shown_whole_with_its_colour_and_icon():
    Image.new("L", (2, 2), 255).save("dot.png")
    board = deployed([{"text": "1"}], icons={"dot": "dot.png"}, notices={"speed": 50})
    board.command(notify={"text": "Doorbell", "seconds": 0.1, "icon": "dot", "color": "#004000"})
    columns = []
    while board.status()["scenes"]["notices"]:
        picture = board.picture()
        assert (picture[3:5, :2] == 255).all() and set(picture[:, 2:].ravel()) <= {0, 0x40}
        columns.append(picture[:, 3:].any(axis=0))
        board.run(0.1)
    assert len(columns) == pytest.approx((15 + small.width("Doorbell")) / 5, abs=1)
    assert np.flatnonzero(columns[-1]).max(initial=0) < 6 and board.shows("1", small)


def test_a_sender_outranks_a_notice_which_then_shows_from_its_start():
    board = tiny_board([{"text": "1"}], controller={"hold_s": 0.2})
    board.command(notify={"text": "Hi", "seconds": 2}), board.skip(1.5)
    board.show(9), board.command(notify="Next")
    assert (board.picture() == 9).all() and board.status()["scenes"]["notices"] == 2
    board.skip(0.3), board.skip(1.1), board.run(0.1), board.skip(1.5)
    assert board.shows("Hi")


def test_notices_beyond_the_limits_are_refused_and_nothing_is_lost():
    board = tiny_board([{"effect": "comet"}])
    for notice, message in (
        ("x" * 201, "1 to 200 letters"), (" ", "notify.text"), ({"txt": "a"}, "txt: unknown"),
        ({"text": "a", "icon": "bell"}, "it has none"), ({"text": "a", "seconds": 0}, "to 3600"),
        ({"text": "a", "color": "#12345"}, "#RRGGBB"), ({"text": "a", "icon": []}, "notify.icon"),
    ):  # fmt: skip
        assert message in board.command(notify=notice)["error"]
    for n in range(MOST_NOTICES):
        board.loop.answer({"notify": {"text": str(n), "seconds": 1}})
    assert "8 notices are waiting" in board.command(notify="more")["error"]
    for n in range(MOST_NOTICES):
        assert board.shows(str(n))
        board.skip(1)


def test_a_notice_whose_icon_is_gone_still_shows_its_words():
    Image.new("L", (2, 2), 255).save("dot.png")
    board = tiny_board([{"text": "1"}], icons={"dot": "dot.png"})
    next(Path("backlit_clips").iterdir()).unlink()
    board.command(notify={"text": "Hi", "icon": "dot"})
    assert board.shows("Hi") and "cannot read" in board.status()["scenes"]["failed"][0]["why"]


def test_the_night_holds_its_scene_and_gives_the_users_back():
    night = {"from": "22:00", "to": "06:00", "brightness": 0.1, "scene": 0}
    board = tiny_board([{"clock": "%H:%M"}, {"text": "A"}, {"text": "B"}], night=night)
    board.command(set={"scene": 2}), board.command(set={"night": True})
    board.command(set={"text": "C"})
    assert board.status()["scenes"]["index"] == 0
    board.command(set={"night": False})
    assert board.shows("B")


@pytest.mark.parametrize(("alphabets", "lit"), [(["cyrillic"], 11), (["greek"], 20)])
def test_sim_has_only_the_alphabets_that_a_deploy_would_install(alphabets, lit):
    """Г has 11 pixels, and the box that stands for it 20."""
    entry = {"template": "{a}", "font": "small", "fade_s": 0}
    with Sim(save([entry], alphabets=alphabets)) as sim:
        status = control.ask_board(sim.listening["serial"], {"values": {"a": "Г"}})
        eventually(lambda: sim.status()["scenes"]["drawn"] > status["scenes"]["drawn"] + 20)
        assert sum(level > 0 for level in sim.stop()["light"]) == lit
