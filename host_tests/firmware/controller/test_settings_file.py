"""A settings file that is not as it was saved."""

import json
import time
from pathlib import Path

import pytest

from backlit_controller.settings import Settings
from backlit_tools.virtual.circuit import Circuit
from rigs.controller import Board
from rigs.controller import flash_fixture as flash_fixture
from rigs.support import run_on_micropython

FILE = Path("backlit_settings.json")
GOOD = {"hold_s": 25, "brightness": 1e-05, "text": 'a, "hold_s": 1}', "idle_level": 40}


class Texts:
    SETTINGS = {"text": None}  # noqa: RUF012

    @staticmethod
    def check_setting(key, value, where):
        if not isinstance(value, str):
            raise ValueError(where)


def stored(**values):
    return json.dumps({"format": 1, "settings": values})


def opened(data, from_board=None):
    FILE.write_bytes(data if isinstance(data, bytes) else data.encode())
    settings = Settings(str(FILE), from_board or {}, Texts.SETTINGS)
    settings.adopt(Texts)
    return settings


def test_as_an_editor_saves_it(circuit):
    settings = opened(stored(**GOOD).replace("{", "{\r\n").encode("utf-8-sig"))
    assert {key: settings[key] for key in GOOD} == GOOD and settings.problem() is None


def test_cut_anywhere_it_keeps_what_is_whole_and_is_never_brighter(circuit):
    text = stored(**GOOD)
    for length in range(len(text)):
        settings = opened(text[:length], {"brightness": 0.5})
        for key, lost in (("brightness", 0), ("idle_level", 0), ("hold_s", 10), ("text", None)):
            member = json.dumps({key: GOOD[key]})[1:-1]
            is_whole = text.index(member) + len(member) < length
            assert settings[key] == (GOOD[key] if is_whole else lost), text[:length]
            if lost == 0:
                assert (key in (settings.problem() or "")) != is_whole


@pytest.mark.parametrize("key", GOOD)
@pytest.mark.parametrize("bad", ["-1.5", "true", "[1]", "5 mA", "-0,05", "NaN"])
def test_one_bad_value_is_named_and_the_others_are_kept(circuit, key, bad):
    settings = opened(stored(**GOOD | {key: "BAD"}).replace('"BAD"', bad))
    lost = {"brightness": 0, "idle_level": 0, "hold_s": 10, "text": None}[key]
    assert {each: settings[each] for each in GOOD} == GOOD | {key: lost}
    assert f"no good value for {key}" in settings.problem()


@pytest.mark.parametrize(
    "typed",
    ['"brightness": 0,05', '"brightness": 1, 5', "brightness: 0.05", '"Brightness" : 5 %',
     '"brightness": 0.05, "brightness": 1', '"brightness": 1 000'],
)  # fmt: skip
def test_a_brightness_that_is_not_plain_means_dark(circuit, typed):
    settings = opened('{"format": 1, "settings": {%s, "hold_s": 3}}' % typed)  # noqa: UP031
    assert (settings["brightness"], settings["hold_s"]) == (0, 3)


@pytest.mark.parametrize("data", [b"", b"{}", b"[]", b"null", b"\xff" * 60, bytes(60), b"[" * 9999])
def test_a_file_with_nothing_in_it_means_dark(circuit, data):
    assert opened(data, {"brightness": 0.5})["brightness"] == 0


def test_a_lost_brightness_is_dark_and_named_until_it_is_set():
    FILE.write_text(stored(hold_s=3, brightness=0.05)[:-4])
    board = Board(knob=26)
    board.set(hold_s=4)
    board.run(3.1)
    board = Board(knob=26)
    assert not any(board.run(1.2) + board.show())
    status = board.status()
    assert status["settings"]["hold_s"] == 4 and "brightness is 0 until" in status["problem"]
    assert board.set(brightness=0.5)["problem"] is None and set(board.show()) == {0.5}
    board.run(3.1)
    assert json.loads(FILE.read_text())["settings"] == {"hold_s": 4, "brightness": 0.5}


def test_of_a_save_that_was_cut_before_its_rename_the_dimmer_counts(circuit):
    for old, new in ((0.8, 0.05), (0.05, 0.8)):
        Path(f"{FILE}.new").write_text(stored(brightness=new))
        settings = opened(stored(brightness=old))
        settings.save()
        assert settings["brightness"] == 0.05 and not Path(f"{FILE}.new").exists()


def test_a_much_dimmer_light_does_not_wait_a_minute_to_be_saved(circuit):
    settings = Settings(str(FILE), {})
    for brightness in (0.9, 0.8, 0.9, 0.8, 0.9, 0.8, 0.05, 0.04):
        settings.update({"brightness": brightness})
        time.sleep_ms(3000)
        if settings.take_turn_to_save(time.ticks_ms()):
            settings.save()
    assert Settings(str(FILE), {})["brightness"] == 0.05


def test_on_micropython_whose_parser_takes_more():
    text = stored(brightness=0.25, hold_s=3, idle_level=40)
    files = [
        b"\xef\xbb\xbf" + text.encode(),
        text.replace("0.25", "1,5").encode(),
        text[:-3].encode(),
        b"",
        b"\xff" * 40,
        stored(brightness="25%", hold_s="3 s", idle_level=40.0).encode(),
    ]
    source = """
from backlit_controller.settings import Settings
for name in "0123456":
    settings = Settings(name + ".json", {})
    print(settings["brightness"], settings["hold_s"], settings["idle_level"])
"""
    named = {f"{index}.json": data for index, data in enumerate(files)}
    printed = run_on_micropython(source, Circuit(), files=named).splitlines()
    assert printed == [
        "0.25 3 40",
        "0 3 40",
        "0.25 3 0",
        "0 10 0",
        "0 10 0",
        "0 10 40",
        "1 10 255",
    ]
