"""Where letters, icons and what is behind them land, by the pixels of a scene."""

import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image, ImageFont

from backlit.effects import NAMES
from backlit.fonts import Font, small, tiny
from backlit_controller.features.scenes.playlist import Playlist
from backlit_controller.features.scenes.stage import Stage
from backlit_controller.features.scenes.values import Values
from backlit_tools import boards, scenes
from backlit_tools.errors import BadInput
from rigs import fonts
from rigs.controller import flash_fixture  # noqa: F401
from rigs.support import board_file

SIZES = [(6, 8), (8, 8), (12, 8), (16, 8), (18, 8), (24, 8), (32, 8), (8, 16), (12, 12), (16, 16),
         (32, 16), (8, 32), (24, 24), (32, 32)]  # fmt: skip
RED, GREEN, CLEAR = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 0)
BDF = """STARTFONT 2.1
FONT mine
SIZE 8 75 75
FONTBOUNDINGBOX 3 3 0 0
CHARS 2
STARTCHAR rain
ENCODING 38632
DWIDTH 4 0
BBX 3 3 0 0
BITMAP
E0
40
A0
ENDCHAR
STARTCHAR snow
ENCODING 38634
DWIDTH 4 0
BBX 3 3 0 0
BITMAP
A0
A0
E0
ENDCHAR
ENDFONT
"""


class Show:
    """A board file's scenes, as a deploy makes them, on an RGB panel that is only its pixels."""

    def __init__(self, entries, width=24, height=8, **keys):
        data = board_file("pico_ape5035", scenes=[{"fade_s": 0} | e for e in entries], **keys)
        data["chips"][0]["devices"], data["vsync"]["hz"] = 32, 60
        data["panel"] = {"width": width, "height": height, "color": "RGB"}
        Path("mine.json").write_text(json.dumps(data))
        self.made = made = scenes.prepare(boards.load("mine.json")[1])
        for name, content in made.files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(content)
        self._pixels = np.zeros((height, width, 3), np.uint8)
        panel = SimpleNamespace(
            **made.config["panel"],
            buffer=memoryview(self._pixels).cast("B"),
            fill=self._pixels.fill,
        )
        panel.packer = SimpleNamespace(panel=panel)
        self.time, self.values = SimpleNamespace(local_minute=None, second=0), Values()
        host = SimpleNamespace(
            board=SimpleNamespace(panel=panel),
            running={"timekeeping": [self.time]},
            need_room=lambda: None,
        )
        self.playlist = Playlist(made.config["scenes"], {"scene": None, "text": None})
        self.stage = Stage(host, self.playlist, self.values)
        self.stage.clear()

    def after(self, ms=0):
        self.stage.draw(ms)
        assert self.playlist.failures == {}
        return self._pixels.copy()

    def at(self, hour, minute, day=20800):
        self.time.local_minute = 1440 * day + 60 * hour + minute
        return self.after(300)


def box(lit):
    """Left, top, width and height."""
    rows, columns = (np.flatnonzero(lit.any(axis=axis)) for axis in (1, 0))
    return columns[0], rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0]


def cropped(lit):
    left, top, width, height = box(lit)
    return lit[top : top + height, left : left + width].tolist()


def lettered(text, font=small, scale=1):
    mask = SimpleNamespace(width=99, height=9, color=None, buffer=bytearray(99 * 9))
    font.glyphs.line(text).draw(mask, 0, 0, 1)
    return cropped(np.array(mask.buffer, bool).reshape(9, 99).repeat(scale, 0).repeat(scale, 1))


def white(picture):
    return picture.min(axis=2) == 255


def icon(name="icon.png", side=8, color=RED):
    Image.new("RGBA", (side, side), color).save(name)
    return name


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_a_clock_stands_still_fills_the_panel_and_tells_every_digit_apart(width, height):
    show = Show([{"clock": "%H:%M"}], width, height)
    full = show.at(8, 8)
    assert np.array_equal(full, show.after(1700))
    _, _, wide, tall = box(full.any(axis=2))
    assert max(wide / width, tall / height) >= 0.8 and min(wide / width, tall / height) >= 0.7
    pictures = [show.at(8, minute) for minute in range(10)]
    assert len({(picture > 0).tobytes() for picture in pictures}) == 10
    # Only the last digit's cell changes, and the hours stay as they are.
    changing = np.any([picture != full for picture in pictures], axis=(0, 3))
    assert box(changing)[2] * box(changing)[3] <= wide * tall / 4
    hours = np.any([show.at(hour, 8) != full for hour in (1, 11, 20)], axis=(0, 3))
    assert not (hours & changing).any()


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_a_clock_with_an_icon_stands_still_too_or_says_that_the_icon_has_no_room(width, height):
    show = Show([{"clock": "%H:%M", "icon": icon()}], width, height)
    picture = show.at(8, 8)
    assert np.array_equal(picture, show.after(1700)) and white(picture).any()
    reds = (picture == RED[:3]).all(axis=2).sum()
    is_left_out = any("icon is left out" in warning for warning in show.made.warnings)
    assert (reds, is_left_out) == ((0, True) if width <= 12 and height == 8 else (64, False))


@pytest.mark.parametrize(("width", "height"), SIZES)
def test_a_twelve_hour_clock_stands_still_too_or_says_that_am_and_pm_have_no_room(width, height):
    show = Show([{"clock": "%-I:%M %p"}], width, height)
    noon = show.at(12, 58)
    assert noon.any() and np.array_equal(noon, show.after(1700))
    assert np.array_equal(noon, show.at(0, 58)) == any("AM and PM" in w for w in show.made.warnings)
    assert bool(show.made.warnings) == (width < 32 and (width, height) != (24, 24))


@pytest.mark.parametrize(("width", "height"), [(16, 16), (32, 16), (32, 32)])
def test_a_clock_in_an_outline_font_takes_the_largest_size_that_stands_still(width, height):
    Path("mine.ttf").write_bytes(ImageFont.load_default().font_bytes)
    show = Show([{"clock": "%H:%M", "font": "mine.ttf"}], width, height)
    picture = show.at(20, 48)
    assert np.array_equal(picture, show.after(1700))
    _, _, wide, tall = box(white(picture))
    assert max(wide / width, tall / height) >= 0.8


def test_a_clock_is_laid_out_for_wide_digits_though_its_font_s_one_is_narrow():
    shapes = {each: ["#" if each in "1:" else "####"] * 5 for each in "0123456789:-"}
    Path("mine.bdf").write_bytes(fonts.bdf(shapes))
    show = Show([{"clock": "%H:%M", "font": "mine.bdf"}], 18, 12)
    show.at(11, 11)
    assert white(show.at(20, 48)).sum() == 4 * 20


def test_a_clock_that_is_given_a_font_keeps_its_am_and_pm():
    made = Show([{"clock": "%-I:%M %p", "font": "small"}], 16, 16).made
    assert made.config["scenes"][0]["clock"] == "%-I:%M %p" and not made.warnings


def test_a_text_in_a_file_s_font_is_read_once_to_measure_and_once_to_set_it(monkeypatch):
    Path("mine.bdf").write_text(BDF)
    show, passes = Show([{"template": "{a}", "font": "mine.bdf"}]), []
    show.values.change({"values": {"a": "雨" * 20}})
    show.after()
    real = Font.compose
    monkeypatch.setattr(Font, "compose", lambda *given: passes.append(given[1]) or real(*given))
    show.values.change({"values": {"a": "雪" * 20}})
    assert show.after(500).any() and passes.count("雪" * 20) == 2


@pytest.mark.parametrize("form", ["%-I:%M", "%-I:%M %p", "%a %H:%M"])
def test_the_minutes_keep_their_place_when_what_is_before_them_grows(form):
    show = Show([{"clock": form}], 32, 16)
    places = {
        box((show.at(hour, 0, day) != show.at(hour, 11, day)).any(axis=2))
        for hour, day in ((9, 20800), (10, 20801), (11, 20805))
    }
    assert len(places) == 1


def test_a_clock_in_a_font_is_stacked_and_scaled_unless_it_is_told():
    picture = white(Show([{"clock": "%H:%M", "font": "small"}], 32, 32).at(20, 48))
    assert [cropped(picture[:16]), cropped(picture[16:])] == [
        lettered(text, scale=2) for text in ("20", "48")
    ]
    told = Show([{"clock": "%H:%M", "font": "tiny", "scale": 1}], 32, 32).at(20, 48)
    assert cropped(white(told)) == lettered("20:48", tiny)


def test_lines_are_centred_and_take_the_font_in_which_they_fit():
    picture = white(Show([{"text": "Hi\r\nyou"}], 16, 16).after())
    assert [cropped(picture[:7]), cropped(picture[8:])] == [lettered("Hi"), lettered("you")]
    assert [box(half)[0] for half in (picture[:7], picture[8:])] == [4, 1]
    assert cropped(white(Show([{"text": "Hi\nHO"}], 16, 12).after())[:6]) == lettered("Hi", tiny)
    assert cropped(white(Show([{"text": "Hi", "scale": 2}], 16, 16).after())) == lettered(
        "Hi", scale=2
    )
    joined = Show([{"text": "A\nB"}])
    assert cropped(white(joined.after())) == lettered("A B")
    assert "shown as one" in joined.made.warnings[0]


def test_only_the_line_that_is_too_long_scrolls():
    show = Show([{"template": "Hi\nA long line"}], 16, 16)
    first, second = show.after(), show.after(400)
    assert first[:7].any() and np.array_equal(first[:7], second[:7])
    assert not first[8:].any() and second[8:].any()


def test_a_text_scrolls_past_its_icon_and_never_over_it():
    show = Show([{"text": "MMMMMMMM", "icon": icon(color=(255, 0, 0, 128))}])
    pictures = [show.after(100) for _ in range(30)]
    assert all((each[:, :8] == (128, 0, 0)).all() and not each[:, 8].any() for each in pictures)
    assert any(each[:, 9].any() for each in pictures)


def test_on_a_narrow_panel_the_icon_leads_the_text():
    show = Show([{"text": "Hi", "icon": icon()}], 8, 8)
    pictures = [show.after(50) for _ in range(26)]
    assert (pictures[8] == RED[:3]).all() and cropped(white(pictures[17])) == lettered("Hi")


def test_an_animated_icon_lets_what_is_behind_show_through():
    frames = [Image.new("RGBA", (8, 8), CLEAR) for _ in range(2)]
    frames[0].putpixel((1, 1), RED), frames[1].putpixel((2, 2), GREEN)
    frames[0].save("a.gif", save_all=True, append_images=frames[1:], duration=200, disposal=2)
    Image.new("RGB", (3, 3), "white").save("white.png")
    entry = {"text": "1", "icon": "blink", "behind": {"clip": "white.png", "brightness": "25%"}}
    show = Show([entry], icons={"blink": "a.gif"})
    first, second, third = show.after(), show.after(250), show.after(200)
    dim = [round(255 * 0.25 ** (1 / 2.2)) - 1] * 3
    assert [first[1, 1].tolist(), first[2, 2].tolist()] == [[255, 0, 0], dim]
    assert [second[1, 1].tolist(), second[2, 2].tolist()] == [dim, [0, 255, 0]]
    assert np.array_equal(first, third)


def test_an_icon_of_another_size_is_made_to_fit():
    art = np.zeros((8, 8, 4), np.uint8)
    art[np.random.default_rng(1).random((8, 8)) < 0.5] = RED
    Image.fromarray(art.repeat(16, 0).repeat(16, 1)).save("enlarged.png")
    Image.fromarray(np.pad(art, ((3, 2), (1, 9), (0, 0)))).save("margins.png")
    for name in ("enlarged.png", "margins.png"):
        assert np.array_equal(Show([{"text": "1", "icon": name}]).after()[:, :8], art[..., :3])
    photo = Image.new("RGBA", (301, 150), CLEAR)
    photo.paste(RED, (0, 0, 301, 50)), photo.paste(GREEN, (0, 140, 301, 150))
    photo.save("photo.png")
    shown = Show([{"text": "1", "icon": "photo.png"}]).after()[:, :8]
    assert box(shown.any(axis=2)) == (0, 2, 8, 4) and not shown[..., 2].any()  # no blue fringe


def test_text_over_an_effect_is_outlined_and_far_brighter():
    picture = Show([{"text": "Hi", "behind": {"effect": "rainbow"}}], 16, 16).after()
    letters = white(picture)
    assert cropped(letters) == lettered("Hi") and 60 < picture[~letters].max() <= 90
    for axis, step in itertools.product((0, 1), (1, -1)):
        assert picture[np.roll(letters, step, axis) & ~letters].max() <= 45


def test_a_scrolling_text_finishes_its_pass_however_short_its_turn():
    show = Show([{"text": "Hello, world", "seconds": 0.2}, {"text": "1", "color": "red"}])
    lit = []
    while show.playlist.index == 0:
        lit.append(white(show.after(50)))
    assert len(lit) == 24 + small.width("Hello, world") + 2
    assert box(lit[-3])[::2] == (0, 1) and not lit[-2].any()


def test_a_template_changes_in_place_without_restarting_its_scroll():
    steady, changed = (Show([{"template": "It is {t} outside"}]) for _ in range(2))
    for show, value in ((steady, 22), (changed, 17)):
        show.values.change({"values": {"t": value}})
        show.after(), show.after(1500)
    assert not np.array_equal(steady.after(), changed.after())
    changed.values.change({"values": {"t": 22}})
    assert np.array_equal(steady.after(50), changed.after(50))


def test_a_template_takes_the_font_in_which_it_stands_and_keeps_it():
    show = Show([{"template": "{t}°", "icon": icon()}])
    for value, font in ((9, small), (21.5, tiny), (9, tiny)):
        show.values.change({"values": {"t": value}})
        assert cropped(white(show.after(300))) == lettered(f"{value}°", font)


@pytest.mark.parametrize("name", NAMES)
def test_an_effect_does_not_replay_the_same_seconds(name):
    show = Show([{"effect": name, "seconds": 1}, {"text": "1", "seconds": 1}], 8, 8)
    openings = [show.after(1000).tobytes() for _ in range(5)][::2]
    assert len(set(openings)) == 3


def test_a_scene_that_is_only_held_has_no_turn():
    spare, usual = {"text": "1", "only_held": True}, {"text": "2", "seconds": 1}
    show = Show([spare, usual, spare, usual])
    assert [(show.after(1000), show.playlist.index)[1] for _ in range(4)] == [1, 3, 1, 3]
    show.playlist.hold(2), show.after(), show.after(99_000)
    assert show.playlist.index == 2
    show.playlist.hold(None), show.after()
    assert show.playlist.index == 3


def test_a_users_font_is_converted_and_has_the_letters_of_later_values():
    Path("mine.bdf").write_text(BDF)
    show = Show([{"template": "{sky}", "font": "mine.bdf", "scale": 2}])
    show.values.change({"values": {"sky": "雪"}})
    assert np.array(cropped(white(show.after())))[::2, ::2].tolist() == [
        [1, 0, 1], [1, 0, 1], [1, 1, 1],
    ]  # fmt: skip
    lacking = Show([{"text": "雨x", "font": "mine.bdf"}], notices={"font": "mine.bdf"}).made
    assert "lacks x" in lacking.warnings[0] and len(lacking.files) == 1


def test_alphabets_come_from_the_texts_and_from_the_board_file():
    made = Show([{"text": "Łódź"}, {"template": "{a}"}], alphabets=["Greek"]).made
    assert made.config["alphabets"] == ["greek", "latin"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"text": "a", "scale": 2}, "scenes[0].font: tiny needs 10 rows at scale 2"),
        ({"text": "a", "scale": 0}, "scenes[0].scale: 0 is not allowed"),
        ({"text": "a", "font": "huge"}, "'small', 'tiny', or a BDF, TTF or OTF file"),
        ({"text": "a", "font": "gone.ttf"}, "scenes[0].font: cannot read gone.ttf"),
        ({"text": "a", "px": 9}, "scenes[0].px: only a font from a file"),
        ({"text": "a", "icon": "bell"}, 'or a name from "icons"'),
        ({"text": "a", "icon": "gone.png"}, "scenes[0].icon: gone.png: no such file"),
        ({"text": "a", "icon": "mine.json"}, "scenes[0].icon: mine.json: damaged, or not a"),
        ({"text": "a", "behind": {"text": "b"}}, "scenes[0].behind.text: unknown key"),
        ({"text": "a", "behind": {"effect": "fir"}}, "scenes[0].behind.effect: 'fir'"),
        ({"text": "a", "stale_s": 5}, "scenes[0].stale_s: does not apply here"),
        ({"text": "a", "name": "auto"}, "scenes[0].name: 'auto' is not allowed"),
        ({"text": "a", "only_held": True}, "scenes: each is only_held"),
        ({"template": "{a"}, "scenes[0].template: '{a' is not allowed; use {name}"),
        ({"template": "{a:>9}"}, "{name:.1f}"),
        ({"template": "{a:.66f}"}, "{name:.1f}"),
        ({"template": "{a.b}"}, "scenes[0].template: 'a.b' is not allowed; use a name"),
    ],
)
def test_a_mistake_is_a_message(entry, message):
    with pytest.raises(BadInput) as refusal:
        Show([entry])
    assert message in str(refusal.value)
