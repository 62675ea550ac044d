"""Night, and the setting `on`."""

import json
import os
from itertools import pairwise
from pathlib import Path

import pytest

from backlit_tools import boards
from backlit_tools.errors import BadInput
from backlit_tools.virtual import wiring
from rigs.benches import load
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.scenes import Matrix, flat, matrix, unix_ms
from rigs.support import board_file, run_on_micropython

BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"
NIGHT = {"from": "22:30", "to": "06:30", "brightness": 0.04}
SETTINGS = Path("backlit_settings.json")
DIM, DAY = pytest.approx(0.04, abs=0.004), pytest.approx(0.8, abs=0.004)


def config(**night):
    """It has no scenes."""
    panel = {"width": 4, "height": 1, "gamma": 1}
    return board_file("pico_lp5868t", panel=panel, night=NIGHT | night, time={"zone": BERLIN})


class Lamp(Matrix):
    def __init__(self, given=None, **controller):
        super().__init__(given or config(), **{"brightness": 0.8} | controller)
        self.past_the_soft_start()

    def after(self, seconds):
        self.skip(seconds)
        return self.run(0.06)[0]

    def at(self, when):
        """The light, once it has settled."""
        self.set(time=unix_ms(when if "T" in when else f"2027-01-10T{when}+01:00"))
        return self.after(4.2)


@pytest.mark.parametrize(
    ("night", "dim", "bright"),
    [
        ({}, ["22:30", "23:59", "00:00", "06:29"], ["06:30", "12:00", "22:29"]),
        ({"from": "01:00", "to": "05:00"}, ["01:00", "04:59"], ["23:00", "00:59", "05:00"]),
    ],
)
def test_it_dims_between_two_local_times_and_saves_no_brightness(night, dim, bright):
    lamp = Lamp(config(**night))
    assert [lamp.at(when) for when in dim + bright] == [DIM] * len(dim) + [DAY] * len(bright)
    assert lamp.at(dim[0]) == DIM and lamp.status()["night"]["active"]
    assert lamp.status()["settings"]["brightness"] == 0.8 and not SETTINGS.exists()


@pytest.mark.parametrize(("when", "sign"), [("22:29:55", -1), ("06:29:55", 1)])
def test_it_eases_in_and_out(when, sign):
    lamp = Lamp()
    lights = [lamp.at(when)] + [lamp.after(0.1) for _ in range(26)]
    steps = [sign * (after - before) for before, after in pairwise(lights)]
    assert sorted([lights[0], lights[-1]]) == [DIM, DAY] and 0 <= min(steps) <= max(steps) < 0.1


@pytest.mark.parametrize(
    ("night", "first", "expected"),
    [
        # Half hours from 01:15. In March 02:00 is 03:00, and in October 03:00 is 02:00 again.
        ({"from": "02:30"}, "2027-03-28T00:15Z", "ddNNN"),
        ({"to": "02:30"}, "2027-03-28T00:15Z", "NNddd"),
        ({"from": "02:30"}, "2027-10-30T23:15Z", "dddNNNN"),
        ({"to": "02:30"}, "2027-10-30T23:15Z", "NNNdddd"),
        ({"to": "03:00"}, "2027-10-30T23:15Z", "NNNNNNd"),
    ],
)
def test_daylight_saving_neither_skips_nor_repeats_a_change(night, first, expected):
    lamp, seen = Lamp(config(**night)), ""
    lamp.at(first)
    for _ in expected:
        seen += "N" if lamp.after(4.2) == DIM else "d"
        lamp.skip(1795)
    assert seen == expected


def test_it_is_a_ceiling_on_settings_and_senders_alike():
    lamp = Lamp(brightness=0.01)
    assert lamp.at("23:00") == pytest.approx(0.01, abs=0.004)
    assert lamp.set(brightness=0.8)["settings"]["brightness"] == 0.8
    assert lamp.after(0) == DIM and lamp.show()[0] == DIM
    assert lamp.set(hold_s=None) and lamp.at("07:00") == DAY


def test_it_can_be_ended_or_begun_until_the_clock_next_passes_a_change():
    lamp = Lamp()
    lamp.at("23:00"), lamp.set(night=False)
    assert [lamp.after(5), lamp.at("03:00"), lamp.at("12:00")] == [DAY] * 3
    assert lamp.at("22:30") == DIM and lamp.at("12:00") == DAY
    assert lamp.set(night=True)["night"]["active"] and lamp.after(5) == DIM
    assert lamp.set(night="auto") and lamp.after(5) == DAY
    assert "night: 1 is not allowed" in lamp.set(night=1)["error"]


def test_without_the_time_it_keeps_its_state_through_power_cuts():
    Lamp().at("23:00")
    for _ in range(2):
        board = Board(config(), brightness=0.8)
        assert board.status()["time"]["local"] is None
        assert max(board.run(0.02)[0] for _ in range(60)) == DIM
    lamp = Lamp()
    assert lamp.after(86400) == DIM and lamp.at("12:00") == DAY
    assert Lamp().after(0) == DAY


def test_no_flood_of_commands_wears_the_flash(monkeypatch):
    lamp, removed, remove = Lamp(), [], os.remove
    monkeypatch.setattr(os, "remove", lambda path: (removed.append(path), remove(path)))
    for count in range(40):
        lamp.set(night=count % 2 == 0), lamp.after(4.2)
    assert 1 <= len(removed) <= 5 and not SETTINGS.exists()


def test_a_knob_moves_the_light_from_where_it_is_and_never_glares():
    lamp = Board(config(), start=False, knob=26)
    Path("backlit_night").touch()
    lamp.circuit.analog[26] = 58_000
    lamp.controller._start()
    assert lamp.run(1.3)[0] == DIM
    lights = []
    for reading in (54_000, 58_000, 62_000):
        lamp.circuit.analog[26] = reading
        lights.append(lamp.run(0.5)[0])
    assert 0.01 < lights[0] < 0.03 and lights[1] == DIM and 0.06 < lights[2] < 0.08


def press(board, pin, seconds):
    board.circuit.drive(pin, 0), board.run(seconds), board.circuit.drive(pin, 1)
    return board.run(0.1)[0]


def test_buttons_move_only_this_nights_brightness():
    lamp = Lamp(up=2, down=3)
    lamp.at("23:00")
    assert 0.06 < press(lamp, 2, 0.2) < 0.12 and press(lamp, 3, 0.3) < 0.035
    assert lamp.at("12:00") == DAY and lamp.at("23:00") == DIM


def test_its_scene_is_held_over_the_users_and_let_go_at_dawn():
    scenes = [flat(50), flat(150), flat(250)]
    night = NIGHT | {"brightness": 1, "scene": 2}
    lamp = Lamp(matrix(scenes, night=night, time={"zone": BERLIN}), brightness=1)
    lamp.set(scene=1)
    assert [round(255 * lamp.at(when)) for when in ("12:00", "23:00", "07:00")] == [150, 250, 150]
    lamp.at("23:00")
    assert json.loads(SETTINGS.read_text())["settings"] == {"scene": 1}
    after_a_cut = Lamp(matrix(scenes, night=night), brightness=1)
    assert set(after_a_cut.levels(0.7)) == {250}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [("6:30", "06:30"), ("10:30 PM", "22:30"), ("12am", "00:00"), ("24:00", "00:00"),
     ("22.30", "22:30"), (" 22:30:00", "22:30")],
)  # fmt: skip
def test_times_as_people_type_them(typed, plain):
    Path("b.json").write_text(json.dumps(config(**{"from": typed, "to": "7", "brightness": "2%"})))
    assert boards.load("b.json")[1]["night"] == {"from": plain, "to": "07:00", "brightness": 0.02}


@pytest.mark.parametrize(
    ("night", "words"),
    [
        ({"from": "24:30"}, "night.from: '24:30' is not allowed; use a time of day"),
        ({"to": "13 pm"}, "night.to"), ({"to": 6.3}, "night.to"), ({"to": "22:30"}, "another time"),
        ({"brightness": 2}, "night.brightness"), ({"brightness": None}, "brightness is missing"),
        ({"scene": 0}, 'there are no "scenes"'),
    ],
)  # fmt: skip
def test_a_bad_night_is_refused(night, words):
    Path("b.json").write_text(json.dumps(config(**night)))
    with pytest.raises(BadInput, match=words):
        boards.load("b.json")


ON_MICROPYTHON = """
import micropython, time
from backlit_controller.app import Controller
controller = Controller()
print(controller.command({"set": {"time": %d, "brightness": 1}})["night"]["active"])
host = controller._host
(night,) = host.running["night"]
for _ in range(50):
    time.sleep_ms(100)
    micropython.heap_lock()
    night.tend(time.ticks_ms()) if 2 < _ < 30 else None
    micropython.heap_unlock()
    controller.step()
print(host.light.ceiling)
controller.close()
"""


@pytest.mark.slow
def test_on_micropython_it_eases_without_the_heap():
    plain = load(config(**{"from": "10:30 pm"}))
    files = {"board.json": json.dumps(plain | {"night": config()["night"]}).encode()}
    source = ON_MICROPYTHON % unix_ms("2027-01-10T23:00Z")
    assert run_on_micropython(source, wiring.wire(plain), files=files).split()[-2:] == [
        "True",
        "2622",
    ]


def test_off_is_dark_whatever_is_sent_and_after_a_restart():
    lamp = Lamp()
    lamp.set(on=False)
    assert not any(lamp.show()) and not lamp.at("23:00") and not lamp.at("12:00")
    assert lamp.set(brightness=0.8, idle_level=255) and not lamp.after(3) and not lamp.after(1)
    lamp = Lamp()
    assert not lamp.after(0) and not any(lamp.show()) and not lamp.status()["settings"]["on"]
    lamp.after(11), lamp.after(2)
    assert lamp.set(on=True) and lamp.past_the_soft_start().after(0) == DAY


def test_on_does_not_light_a_board_whose_brightness_nobody_has_chosen():
    board = Board(config())
    assert board.set(on=True) and not any(board.run(0.3))


def test_the_up_button_switches_it_on_at_the_saved_brightness():
    lamp = Lamp(up=2, down=3, on=False)
    assert not press(lamp, 3, 0.2) and press(lamp, 2, 0.2) == DAY


def test_off_is_saved_at_once_however_often_the_settings_have_changed():
    lamp = Lamp()
    for count in range(7):
        lamp.set(hold_s=count), lamp.after(3)
    lamp.set(on=False), lamp.after(3)
    assert json.loads(SETTINGS.read_text())["settings"]["on"] is False


def test_a_damaged_file_never_switches_it_on():
    text = json.dumps({"format": 1, "settings": {"brightness": 1, "idle_level": 9, "on": False}})
    damaged = [text[:-cut] for cut in (1, 3, 9, 14)]
    damaged += [text.replace("false", word) for word in ("fals", "0", '"off"', "null")]
    for each in [*damaged, text.replace('"on"', "on")]:
        SETTINGS.write_text(each)
        board = Board(config(), knob=26)
        board.circuit.analog[26] = 0
        assert not any(board.show()) and board.status()["settings"]["on"] is False, each
