"""The playlist in a running controller, by the light that the twins give."""

import json
import shutil
from pathlib import Path

import pytest

from backlit import effects
from backlit_controller.settings import Settings
from backlit_tools import paths
from rigs.clips import flat_clip
from rigs.controller import flash_fixture  # noqa: F401
from rigs.scenes import Matrix, flat, matrix, runs

SETTINGS = "backlit_settings.json"


def started(scenes, **controller):
    return Matrix(matrix(scenes), **controller).past_the_soft_start()


def test_they_play_from_power_on_with_a_soft_start():
    board = Matrix(matrix([flat(200)]))
    levels = board.levels(1.3)
    assert levels == sorted(levels) and levels[10] < 20 and levels[-1] == 200
    board.run(1)  # the ramp's frames also carried currents
    status = board.status()
    assert status["state"] == "scenes" and 55 <= status["fps"] <= 63 and status["shown"] == 0


def test_they_take_turns_for_their_seconds():
    board = started([flat(50), flat(100, seconds=0.6), flat(150)])
    board.set(scene=1), board.set(scene=0), board.set(scene="auto"), board.run(0.03)
    levels = board.levels(1.4)
    assert runs(levels) == [50, 100, 150, 50]
    assert levels.count(100) == pytest.approx(30, abs=2)


def test_a_cross_fade_is_even_and_the_old_scene_moves_on_under_it():
    board = started([flat(40), flat(240, fade_s=0.4, seconds=9)])
    board.set(scene=0), board.run(0.1), board.set(scene=1)
    levels = board.levels(0.5)
    assert levels == sorted(levels) and levels[9] == pytest.approx(140, abs=15)
    assert levels[0] < 55 and levels[-1] == 240

    blinks = {"clip": flat_clip("blinks.clip", [0, 200]), "seconds": 9, "fade_s": 0}
    board = started([blinks, flat(0, fade_s=1, seconds=9)])
    board.set(scene=1)
    levels = runs(board.levels(0.6))
    assert levels.count(0) >= 3 and 0 < max(levels[-5:]) < 130


def test_without_seconds_a_clip_ends_with_a_whole_pass():
    clip = {"clip": flat_clip("long.clip", [100, 200], frame_s=3), "fade_s": 0}
    board = Matrix(matrix([clip, flat(7, fade_s=0.2)]))
    board.run(0.06), board.skip(11.7)
    levels = board.levels(0.44)
    assert levels[0] == 200 and levels[-1] == 7
    assert levels == sorted(levels, reverse=True) and len(set(levels)) > 8
    assert levels[levels.count(200)] > 150  # it did not start again, at 100


def test_a_sender_takes_over_at_once_and_the_scenes_come_back():
    board = started([flat(100)], hold_s=0.2)
    for level in range(201, 221):  # at every phase of the scenes' own frames
        board.send(level)
        assert round(255 * board.run(0.007)[0]) == level
    assert (board.status()["state"], board.status()["source"]) == ("stream", "tpm2")
    levels = board.levels(2.6)
    dark = levels.index(0)
    assert levels[:dark] == sorted(levels[:dark], reverse=True) and levels[0] == 220
    assert levels[dark:] == sorted(levels[dark:]) and levels[-1] == 100


def test_a_frame_that_comes_just_as_a_scene_is_due_is_not_drawn_over():
    board = started([flat(100)])
    board.circuit.advance_to(board.circuit.now_ns + 50_000_000)
    assert round(255 * board.show(30)[0]) == 30


def test_brightness_applies_and_never_shows_the_idle_light():
    board = started([flat(100)])
    seen = []
    board.set(brightness=0.5, idle_level=255)
    for _ in range(100):
        board.loop.step()
        seen.append(round(255 * board.circuit.light()[0]))
    assert max(seen) <= 100 and seen[-1] == 50


def test_max_ma_and_supervision_apply():
    board = Matrix(matrix([flat(255)], panel={"max_ma": 5})).past_the_soft_start()
    assert 4 < board.twin.supply_ma() <= 5 and board.status()["limiting"]
    board.twin.set_power(0, False), board.run(0.1), board.twin.set_power(0, True)
    board.skip(0.5), board.run(0.2)
    assert 4 < board.twin.supply_ma() <= 5
    board.twin.set_led(1, "open"), board.run(0.1)
    assert [(fault["kind"], fault["x"]) for fault in board.status()["faults"]] == [("open", 1)]


def test_the_enable_line_darkens_them_and_they_come_back_without_the_idle_light():
    board = started([flat(100)], enable={"pin": 10})
    board.run(0.6)
    assert board.levels(0.02) == [100]
    board.circuit.drive(10, 0)
    assert set(board.levels(0.2)) == {0}
    board.circuit.drive(10, 1)
    levels = board.levels(0.7)
    assert levels == sorted(levels) and levels[0] < 10 and levels[-1] == 100


def test_a_held_scene_and_a_text_survive_a_power_cut():
    config = matrix([{"effect": "comet"}, {"text": "Hi", "fade_s": 0}], width=12, height=5)
    shutil.copy(paths.ROOT / "host_tests/release/fixtures/flash" / SETTINGS, SETTINGS)
    board = Matrix(config)
    assert board.set(scene=1, text="é°!")["scenes"]["held"] == 1
    board.skip(3.1)

    board = Matrix(config)
    board.run(0.06), board.skip(30)
    assert board.shows("é°!") and board.status()["settings"]["brightness"] == 0.25
    assert json.loads(Path(SETTINGS).read_text()) == {
        "format": 1,
        "settings": {
            "brightness": 0.25, "idle_level": 128, "hold_s": None, "scene": 1, "text": "é°!",
        },
    }  # fmt: skip
    assert Settings(SETTINGS, {})["idle_level"] == 128  # as a board without scenes reads it
    board.set(text=""), board.run(0.05)
    assert board.shows("Hi")


def test_a_new_text_is_shown_at_once():
    board = Matrix(matrix([{"effect": "comet"}, {"text": "Hi", "fade_s": 0}], width=12, height=5))
    board.run(0.05), board.set(text="42"), board.run(0.05)
    assert board.shows("42") and board.status()["scenes"]["held"] is None


@pytest.mark.parametrize("saved", [{"scene": 5, "text": "gone"}, {"scene": [], "text": 3}])
def test_choices_that_no_longer_apply_are_passed_over(saved):
    Path(SETTINGS).write_text(json.dumps({"format": 1, "settings": saved | {"brightness": 0.5}}))
    board = started([flat(100)])
    assert board.levels(0.02) == [50] and board.status()["scenes"]["held"] is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scene": 2}, "scene: 2 is not allowed; use auto, or a number from 0 to 1"),
        ({"scene": True}, "scene: True"),
        ({"text": "x"}, "has no text"),
        ({"time": 1_800_000_000_000}, 'has no "time"'),
        ({"scene": 1, "hold_s": -1}, "hold_s"),
    ],
)
def test_a_refusal_changes_nothing(settings, message):
    board = Matrix(matrix([flat(1), flat(2)]))
    assert message in board.set(brightness=0.1, **settings)["error"]
    status = board.status()
    assert status["settings"]["brightness"] == 1 and status["scenes"]["held"] is None


def test_the_button_holds_the_next_scene_and_a_long_press_lets_go():
    board = started([flat(50), {"clip": "gone.clip"}, flat(150)], next=15)
    board.set(scene=0)

    def press(seconds):
        for level in (0, None, 0):  # it bounces
            board.circuit.drive(15, level), board.run(0.004)
        board.run(seconds), board.circuit.drive(15, None), board.run(0.08)
        return board.status()["scenes"]["held"]

    assert press(0.08) == 2 and set(board.levels(0.5)) == {150}
    assert press(0.08) == 0
    board.skip(3.1)
    assert json.loads(Path(SETTINGS).read_text())["settings"]["scene"] == 0
    assert press(1.1) is None and set(board.levels(0.7)) == {50, 150}


def test_a_scene_that_fails_is_skipped_and_reported_until_it_works():
    damaged = Path(flat_clip("damaged.clip", [90, 91, 92]))
    good = damaged.read_bytes()
    damaged.write_bytes(good[:31] + b"\0" + good[32:])
    scenes = [flat(50), {"clip": "gone.clip"}, flat(90, clip=str(damaged)), flat(150)]
    board = started(scenes)
    board.set(scene=3), board.set(scene=0), board.set(scene="auto"), board.run(0.03)
    assert runs(board.levels(0.9)) == [50, 90, 150, 50]
    gone, broken = board.status()["scenes"]["failed"]
    assert gone["scene"] == 1 and "gone.clip (No such file" in gone["why"]
    assert broken["scene"] == 2 and "frame 1 fails its check" in broken["why"]
    damaged.write_bytes(good)
    board.run(1)
    assert board.status()["scenes"]["failed"] == [gone]


def test_with_every_scene_failing_it_is_dark_rests_and_serves_senders(monkeypatch):
    tries = []

    def no_room(*_, **__):
        tries.append(1)
        raise MemoryError

    monkeypatch.setattr(effects, "Effect", no_room)
    board = started([{"effect": "fire"}])
    assert set(board.levels(0.5)) == {0} and len(tries) == 2
    assert board.status()["scenes"]["failed"] == [{"scene": 0, "why": "too little heap"}]
    assert board.show()[0] == 1
