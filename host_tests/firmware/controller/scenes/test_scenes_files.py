"""Scenes in a board file: what is taken, what is refused, and what is installed for them."""

import json
from pathlib import Path

import pytest

from backlit_tools import boards, cli, paths, scenes, timezones
from backlit_tools.deploy import bundle
from backlit_tools.errors import BadInput
from backlit_tools.media import clips
from backlit_tools.virtual import simulation, wiring
from rigs.clips import flat_clip, walking_dot
from rigs.controller import flash_fixture  # noqa: F401
from rigs.support import board_file

CLOCK = [{"clock": "%H:%M"}]


def load(entries, board="pico_lp5868t", **keys):
    Path("here").mkdir(exist_ok=True)
    Path("here/b.json").write_text(json.dumps(board_file(board, scenes=entries, **keys)))
    return boards.load("here/b.json")[1]


def installed(config):
    return {
        path.removeprefix("lib/").removesuffix(".mpy") for path in bundle.files(config, "armv6m")
    }


def test_they_may_be_typed_loosely_and_a_text_stays_as_it_is():
    typed = [
        {"Effect": "Fire", "Palette": ["Red", "#0000ff", [0, 9, 0]], "seconds": "500 ms"},
        {"text": "true", "color": "0x102030", "fade_s": "2 s", "font": "Tiny"},
        {"text": "20 °C"},
    ]
    assert load(typed, "esp32s3_lp5868t")["scenes"] == [
        {"effect": "fire", "palette": [0xFF0000, 0xFF, 0x900], "seconds": 0.5},
        {"text": "true", "color": 0x102030, "fade_s": 2, "font": "tiny"},
        {"text": "20 °C", "color": 0xFFFFFF, "font": "small"},
    ]


def test_pasted_text_gets_characters_that_the_fonts_have():
    config = load([{"text": "It\u2019s\xa0cafe\u0301 \u2013 ok\u2026"}])
    assert scenes.prepare(config).config["scenes"][0]["text"] == "It's caf\xe9 - ok..."


def test_a_clock_gets_the_larger_font_only_if_it_fits_and_one_colour_means_a_level():
    entries = load([{"clock": "%H:%M", "color": "blue"}, {"clock": "%M", "color": 90}])["scenes"]
    assert [(entry["font"], entry["color"]) for entry in entries] == [("tiny", 255), ("small", 90)]


@pytest.mark.parametrize(
    ("entries", "keys", "message"),
    [
        ({"effect": "fire"}, {}, "scenes: {'effect': 'fire'} is not allowed; use a list"),
        (["fire"], {}, "scenes[0]: 'fire' is not allowed"),
        ([{"seconds": 3}], {}, "scenes[0]: a scene needs just one of clip, clock, effect, text"),
        ([{"text": "a", "effect": "fire"}], {}, "needs just one of"),
        ([{"efect": "fire"}], {}, "scenes[0].efect: unknown key; did you mean effect?"),
        (
            [{"effect": "flames"}],
            {},
            "scenes[0].effect: 'flames' is not allowed; use one of 'fire'",
        ),
        ([{"effect": "fire", "font": "tiny"}], {}, "scenes[0].font: does not apply here"),
        ([{"effect": "fire", "palette": []}], {}, "scenes[0].palette's length: 0"),
        ([{"effect": "fire", "seconds": 0}], {}, "scenes[0].seconds: 0 is not allowed"),
        ([{"text": 12}], {}, "scenes[0].text: 12 is not allowed; use text in quotes"),
        ([{"text": "a" * 999 + "\u2026"}], {}, "scenes[0].text: with each ellipsis as three dots"),
        ([{"text": "a", "color": "102030"}], {}, 'use "#RRGGBB"'),
        ([{"clock": "%H:%Q"}], {}, "scenes[0].clock: '%Q' is not allowed; use these codes: %H"),
        ([{"clock": "HH:MM"}], {}, 'as in "%H:%M"'),
        ([{"clip": "a.gif", "fit": "zoom"}], {}, "scenes[0].fit: 'zoom'"),
        (CLOCK, {"panel": {"width": 18, "height": 4}}, "tiny needs 5 rows, and the panel has 4"),
        (CLOCK, {"time": {"zone": "UTC+2"}}, "has two readings"),
        (CLOCK, {"time": {"zone": "CET-1CEST,M13.5.0,M10.5.0"}}, "time.zone: 'CET"),
        (CLOCK, {"time": {"ntp": True}}, "time.ntp: True is not allowed"),
        (CLOCK, {"time": {"ntp": "ntp://a.invalid"}}, "time.ntp: 'ntp://a.invalid'"),
        (CLOCK, {"controller": {"next": 4}}, "controller.next: 4 is not allowed; use a free pin"),
        ([], {"controller": {"next": 15}}, 'controller.next: there are no "scenes"'),
        ([{"text": "a"}], {"time": {}}, "time: no scene is a clock"),
        (CLOCK, {"time": {"zone": "Berlin"}}, "did you mean Europe/Berlin?"),
        ([{"clip": "a.gif"}], {}, "scenes[0].clip: here/a.gif: no such file"),
    ],
)
def test_a_mistake_is_a_message(entries, keys, message):
    with pytest.raises(BadInput) as refusal:
        scenes.prepare(load(entries, **keys))
    assert message in str(refusal.value)


def test_the_zone_is_the_pcs_unless_named(monkeypatch):
    monkeypatch.setenv("TZ", ":America/New_York")
    assert scenes.prepare(load(CLOCK)).config["time"] == {"zone": "EST5EDT,M3.2.0,M11.1.0"}
    assert (
        scenes.prepare(load(CLOCK, time={"zone": "asia/tokyo"})).config["time"]["zone"] == "JST-9"
    )


def test_a_pc_that_does_not_name_its_zone_gives_its_offset_and_a_warning(monkeypatch, capsys):
    monkeypatch.setenv("TZ", "/nowhere")
    monkeypatch.setattr(timezones.time, "localtime", lambda: type("", (), {"tm_gmtoff": 19800}))
    assert timezones.own_rule() == "LOCAL-5:30" and "daylight saving" in capsys.readouterr().err


def test_a_finished_clip_is_checked_and_carried_as_it_is():
    path = Path(flat_clip("a.clip", [1, 2, 3], 18, 8))
    config = load([{"clip": str(path)}])
    assert list(scenes.prepare(config).files.values()) == [path.read_bytes()]
    Path("logo.bin").write_bytes(path.read_bytes())  # as `backlit clip -o` may name it
    renamed = load([{"clip": str(Path("logo.bin").resolve())}])
    assert list(scenes.prepare(renamed).files.values()) == [path.read_bytes()]
    path.write_bytes(path.read_bytes().replace(b"\2\2\2\2", b"\2\2\0\2", 1))
    with pytest.raises(BadInput, match="frame 1 fails its check"):
        scenes.prepare(config)
    flat_clip("a.clip", [1])
    with pytest.raises(BadInput, match="is for 4 x 1 single-colour, and the panel is 18 x 8"):
        scenes.prepare(config)


def test_clips_that_are_too_large_stop_sim_and_get_a_warning_from_check(monkeypatch, capsys):
    monkeypatch.setattr(clips, "make", lambda *_: clips.Made(bytes(1_000_000), 2, 1))
    load([{"clip": str(walking_dot(Path("a.gif").resolve(), [50, 50]))}])
    for command, code in (("check", 0), ("sim", 2)):
        assert cli.main([command, "here/b.json"]) == code
        assert "the clips come to 977 kB" in capsys.readouterr().err


def test_a_virtual_board_is_given_no_time_server_beyond_this_pc():
    for server, kept in (("time.invalid", None), ("127.0.0.1:9123", "127.0.0.1:9123")):
        simulation.prepare_flash(Path(), load(CLOCK, time={"ntp": server}))
        assert json.loads(Path("board.json").read_text())["time"].get("ntp") == kept


def test_only_what_the_scenes_use_is_installed():
    plain = installed(load([]))
    words = ("scenes", "playlist", "effects", "fonts", "clip", "colors", "scroll")
    assert not [path for path in plain if any(word in path for word in words)]

    fire = installed(load([{"effect": "fire"}])) - plain
    assert {path for path in fire if "/effects/" in path and "/_" not in path} == {
        "backlit/effects/fire"
    }
    clock = installed(load(CLOCK)) - plain
    assert {"backlit/fonts/tiny", "backlit_controller/scenes/zone"} <= clock - fire
    for found, unused in ((fire, "fonts clip zone ntp button"), (clock, "small effects ntp wifi")):
        assert not [path for path in found if any(word in path for word in unused.split())]


@pytest.mark.parametrize("name", [name for name in boards.bundled() if name.endswith("_scenes")])
def test_a_bundled_board_with_scenes_is_wired_as_its_sibling_and_suits_usb(name):
    config, sibling = boards.load(name)[1], boards.load(name.removesuffix("_scenes"))[1]
    assert config["chips"] == sibling["chips"] and config.get("vsync") == sibling.get("vsync")
    assert config["panel"] | {"max_ma": 0} == sibling["panel"] | {"max_ma": 0}
    assert config["panel"]["max_ma"] <= 300 and config["inputs"] == {"serial": True}


def test_check_warns_of_scenes_without_a_current_limit(capsys):
    load([{"effect": "fire"}], "pico_ap4201")
    assert cli.main(["check", "here/b.json"]) == 0
    output = capsys.readouterr()
    assert "0: effect fire" in output.out and "no panel.max_ma" in output.err


def test_the_manuals_example_is_valid_and_its_button_is_on_the_live_page():
    page = (paths.ROOT / "docs/matrix.md").read_text("utf-8")
    keys = json.loads("{" + page.split("## Scenes")[1].split("```json")[1].split("```")[0] + "}")
    config = load(keys.pop("scenes"), **keys)
    walking_dot("here/logo.gif", [50, 50])
    assert scenes.prepare(config).clips == {3: "2 frames in 0.1 s, 0.3 kB"}
    assert wiring.wire_with_lines(config)[1].buttons.names() == {15: "next"}
