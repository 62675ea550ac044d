"""Scenes in a board file: what is taken, what is refused, and what is installed for them."""

import json
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from backlit.colors import gradient
from backlit_tools import boards, cli, scenes, timezones
from backlit_tools.deploy import bundle
from backlit_tools.errors import BadInput
from backlit_tools.media import fitting
from backlit_tools.virtual import simulation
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
    assert scenes.prepare(config).config["scenes"][0]["text"] == "It\u2019s caf\xe9 \u2013 ok\u2026"


def test_one_colour_means_a_level():
    entries = load([{"clock": "%H:%M", "color": "blue"}, {"clock": "%M", "color": 90}])["scenes"]
    assert [entry["color"] for entry in entries] == [255, 90]


@pytest.mark.parametrize(
    ("entries", "keys", "message"),
    [
        ({"effect": "fire"}, {}, "scenes: {'effect': 'fire'} is not allowed; use a list"),
        (["fire"], {}, "scenes[0]: 'fire' is not allowed"),
        (
            [{"seconds": 3}],
            {},
            "scenes[0]: a scene needs just one of clip, clock, effect, script, ",
        ),
        ([{"text": "a", "effect": "fire"}], {}, "needs just one of"),
        ([{"efect": "fire"}], {}, "scenes[0].efect: unknown key; did you mean effect?"),
        (
            [{"effect": "flames"}],
            {},
            "scenes[0].effect: 'flames' is not allowed; use one of 'fire'",
        ),
        ([{"effect": "fire", "font": "tiny"}], {}, "scenes[0].font: does not apply here"),
        ([{"effect": "fire", "palette": []}], {}, "scenes[0].palette's length: 0"),
        ([{"effect": "fire", "palette": [0, 9, 0, 0, 200, 0, 0, 9]}], {}, "use colours, as in"),
        ([{"effect": "fire", "palette": [0, 9, 9, 0, 255, 9, 9]}], {}, "or WLED's position, red"),
        ([{"effect": "fire", "palette": "p.json"}], {}, "palette: cannot read here/p.json"),
        ([{"effect": "fire", "palette": {"map": []}}], {}, 'use {"palette": [...]} with WLED'),
        ([{"text": "\u200b"}], {}, "scenes[0].text: it has no letter that can be seen"),
        (CLOCK, {"time": {"zone": "UTC0", "until": [9, 60, 8, 0]}}, "time.until[2]: 8 is not"),
        ([{"effect": "fire", "seconds": 0}], {}, "scenes[0].seconds: 0 is not allowed"),
        ([{"text": 12}], {}, "scenes[0].text: 12 is not allowed; use text in quotes"),
        ([{"text": "a", "color": "102030"}], {}, 'use "#RRGGBB"'),
        ([{"clock": "%H:%Q"}], {}, "scenes[0].clock: '%Q' is not allowed; use these codes: %H"),
        ([{"clock": "HH:MM"}], {}, 'as in "%H:%M"'),
        ([{"clip": "a.gif", "fit": "zoom"}], {}, "scenes[0].fit: 'zoom'"),
        (CLOCK, {"panel": {"width": 18, "height": 3}}, "tiny needs 5 rows, and the panel has 3"),
        (CLOCK, {"time": {"zone": "UTC+2"}}, "has two readings"),
        (CLOCK, {"time": {"zone": "CET-1CEST,M13.5.0,M10.5.0"}}, "time.zone: 'CET"),
        (CLOCK, {"time": {"ntp": True}}, "time.ntp: True is not allowed"),
        (CLOCK, {"time": {"ntp": "ntp://a.invalid"}}, "time.ntp: 'ntp://a.invalid'"),
        (CLOCK, {"controller": {"next": 4}}, "controller.next: 4 is not allowed; use a free pin"),
        ([], {"controller": {"next": 15}}, 'controller.next: there are no "scenes"'),
        (CLOCK, {"time": {"zone": "Berlin"}}, "did you mean Europe/Berlin?"),
        ([{"clip": "a.gif"}], {}, "scenes[0].clip: here/a.gif: no such file"),
    ],
)
def test_a_mistake_is_a_message(entries, keys, message):
    with pytest.raises(BadInput) as refusal:
        scenes.prepare(load(entries, **keys))
    assert message in str(refusal.value)


def test_a_refusal_offers_no_key_that_only_deploy_writes():
    with pytest.raises(BadInput, match=r"Known: .* icon, name"):
        load([{"text": "a", "tint": "red"}])


def test_the_zone_is_the_pcs_unless_named(monkeypatch):
    monkeypatch.setenv("TZ", ":America/New_York")
    assert scenes.prepare(load(CLOCK)).config["time"] == {"zone": "EST5EDT,M3.2.0,M11.1.0"}
    assert (
        scenes.prepare(load(CLOCK, time={"zone": "asia/tokyo"})).config["time"]["zone"] == "JST-9"
    )


def test_a_pc_that_does_not_name_its_zone_gives_its_offset_and_a_warning(monkeypatch, capsys):
    monkeypatch.setenv("TZ", "/nowhere")
    monkeypatch.setattr(timezones.time, "localtime", lambda: type("", (), {"tm_gmtoff": 19800}))
    assert timezones.look_up(None) == {"zone": "<+0530>-5:30"} == timezones.look_up("<+0530>-5:30")
    assert "daylight saving" in capsys.readouterr().err


def test_windows_is_asked_for_its_zone(monkeypatch):
    monkeypatch.delenv("TZ", raising=False)
    monkeypatch.setattr(timezones, "sys", SimpleNamespace(platform="win32"))
    asked = SimpleNamespace(get_localzone_name=lambda: "America/New_York")
    monkeypatch.setitem(sys.modules, "tzlocal", asked)
    assert timezones.look_up(None) == {"zone": "EST5EDT,M3.2.0,M11.1.0"}


@pytest.mark.parametrize(
    "zone",
    [
        "CET+1", "cet+1", "CET1", "EST-5", "IST+5:30", "PST-8", "CST-6", "MEZ+1", "UTC1", "UTC +1",
        "GMT-3", "<+03>3", "Etc/GMT+1", "CET+1CEST,M3.5.0,M10.5.0/3", "PST-8PDT,M3.2.0,M11.1.0",
    ],
)  # fmt: skip
def test_a_zone_that_may_mean_east_or_west_is_refused(zone):
    with pytest.raises(BadInput, match="has two readings"):
        scenes.prepare(load(CLOCK, time={"zone": zone}))


@pytest.mark.parametrize(
    "zone",
    [
        "CET-1", "EST5", "EST+5", "JST-9", "IST-5:30", "CST-8", "UTC0", "GMT+0", "<+01>-1",
        "<-03>3", "PST+8PDT,M3.2.0,M11.1.0", "MEZ-1MESZ,M3.5.0,M10.5.0/3",
    ],
)  # fmt: skip
def test_a_rule_with_one_reading_stays_as_it_is(zone):
    assert scenes.prepare(load(CLOCK, time={"zone": zone})).config["time"] == {"zone": zone}


@pytest.mark.parametrize(
    "place", ["Africa/Casablanca", "Asia/Manila", "Pacific/Guam", "Europe/Dublin"]
)
def test_a_deployed_zone_can_be_deployed_again_or_changed(place):
    deployed = scenes.prepare(load(CLOCK, time={"zone": place})).config["time"]
    assert scenes.prepare(load(CLOCK, time=deployed)).config["time"] == deployed
    moved = load(CLOCK, time=deployed | {"zone": "Asia/Tokyo"})
    assert scenes.prepare(moved).config["time"] == {"zone": "JST-9"}


STOPS = [0, 255, 40, 0, 128, 255, 200, 0, 255, 220, 0, 0]
HEX_STOPS = [0, "FF2800", 128, "FFC800", 255, "DC0000"]


@pytest.mark.parametrize(
    ("typed", "saved"),
    [
        (STOPS, None),
        ([str(number) for number in STOPS], None),
        ([0, "ff2800", 128, "#FFC800", 255, "DC000000"], None),
        ({"palette": STOPS}, None),
        ("palette0.json", {"palette": STOPS}),
        ("palette0.json", {"Palette": HEX_STOPS, "name": "Embers"}),
        ("palette0.json", STOPS),
    ],
)
def test_a_palette_may_be_one_of_wleds(typed, saved):
    Path("here").mkdir()
    Path("here/palette0.json").write_text(json.dumps(saved), "utf-16")
    config = load([{"effect": "fire", "palette": typed}])
    assert config["scenes"][0]["palette"] == HEX_STOPS


@pytest.mark.parametrize(
    "blues", [[0, 64, 128, 192, 255, 192, 128, 64], [0] * 4 + [255] * 4, [255, 0, 255], [0, 9, 255]]
)
def test_blues_stay_blue_when_the_deployed_file_is_read_again(blues):
    entries = load([{"effect": "fire", "palette": [f"#{blue:06X}" for blue in blues]}])["scenes"]
    assert load(entries)["scenes"] == entries
    assert list(gradient(entries[0]["palette"])) == pytest.approx(
        np.interp(range(256), np.linspace(0, 255, len(blues)), blues), abs=7
    )


def test_typed_blues_are_taken_with_a_warning(capsys):
    assert load([{"effect": "fire", "palette": [255, 64, 255]}])["scenes"][0]["palette"] == [
        255,
        64,
        255,
    ]
    assert "these are all blue" in capsys.readouterr().err
    named = load([{"effect": "fire", "palette": ["blue", "black", "blue"]}])
    assert named["scenes"][0]["palette"] == [255, 0, 255] and not capsys.readouterr().err


@pytest.mark.parametrize(
    ("zone", "east", "west"),
    [("IST+5:30", "<+0530>-5:30", "<-0530>5:30"), ("Etc/GMT-2", "<+02>-2", "<-02>2")],
)
def test_a_refused_zone_is_told_how_to_write_each_reading(zone, east, west):
    with pytest.raises(BadInput, match=re.escape(f'"{east}" for east of UTC or "{west}" for west')):
        timezones.look_up(zone)
    assert [timezones.look_up(each)["zone"] for each in (east, west)] == [east, west]


def test_a_turn_may_be_in_minutes_or_hours():
    entries = load([{"effect": "fire", "seconds": typed} for typed in ("2 min", "1,5h")])["scenes"]
    assert [entry["seconds"] for entry in entries] == [120, 5400]


def test_check_names_the_letters_that_the_font_lacks(capsys):
    load(
        [
            {"text": "Grüße"},
            {"text": "5 € in Łódź\u200b\u202c \u2764\ufe0f\u20e3"},
            {"clock": "%H時"},
        ]
    )
    assert cli.main(["check", "here/b.json", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == [
        "scenes[1].text: the font lacks \u2764 U+20E3, and shows a box for each",
        "scenes[2].clock: the font lacks 時, and shows a box for each",
    ]


def test_check_sim_and_deploy_refuse_alike_a_file_that_grows_too_large(capsys):
    load([])
    grows = board_file("pico_lp5868t", scenes=[{"text": "a"}] * 2000)
    Path("here/b.json").write_text(json.dumps(grows))
    for command in ("check", "sim", "deploy"):
        assert cli.main([command, "here/b.json"]) == 2
        assert "as it is deployed" in capsys.readouterr().err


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


def test_a_long_video_is_read_only_until_the_flash_would_be_full(monkeypatch):
    long = str(walking_dot(Path("long.gif").resolve(), [50] * 100))
    short = {"clip": long, "seconds": 1}  # 20 frames of 152 bytes, stored once
    fitted, to_bytes = [], fitting.to_bytes
    monkeypatch.setattr(fitting, "to_bytes", lambda *given: fitted.append(1) or to_bytes(*given))
    assert len(scenes.prepare(load([short, short]), 4096).files) == 1 and len(fitted) == 20
    fitted.clear()
    with pytest.raises(scenes.NoRoom, match=r"scenes\[1\].clip: .*long.gif: .* fewer seconds"):
        scenes.prepare(load([short, {"clip": long}]), 4096)
    assert len(fitted) == 20 + 7


def test_a_large_finished_clip_stops_sim_and_gets_a_warning_from_check(capsys):
    load([{"clip": flat_clip(Path("a.clip").resolve(), [1] * 6580, 18, 8)}])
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
    assert "backlit/effects/fire" not in clock
    assert not [path for path in clock if re.search("tiny|greek|latin|cyrillic", path)]


@pytest.mark.parametrize("name", [name for name in boards.bundled() if name.endswith("_scenes")])
def test_a_bundled_board_with_scenes_is_wired_as_its_sibling_and_suits_usb(name):
    config, sibling = boards.load(name)[1], boards.load(name.removesuffix("_scenes"))[1]
    assert config["chips"] == sibling["chips"] and config.get("vsync") == sibling.get("vsync")
    assert config["panel"] | {"max_ma": 0} == sibling["panel"] | {"max_ma": 0}
    assert config["panel"]["max_ma"] <= 300 and config["inputs"] == {"serial": True}


def test_effects_alone_have_the_letters_for_notices_installed_but_not_loaded():
    config = load([{"effect": "fire"}])
    assert "backlit/fonts/small" in installed(config)
    assert not [name for name in bundle.roots(config) if "font" in name or "sign" in name]


def test_check_warns_of_scenes_without_a_current_limit(capsys):
    load([{"effect": "fire"}], "pico_ap4201")
    assert cli.main(["check", "here/b.json"]) == 0
    output = capsys.readouterr()
    assert "0: effect fire" in output.out and "no panel.max_ma" in output.err
