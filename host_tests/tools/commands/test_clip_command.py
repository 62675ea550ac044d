"""`backlit clip`, and how it and `play` fit a picture to a panel."""

import itertools
import json
from functools import partial
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from backlit.clip import Clip
from backlit_tools import boards, cli
from backlit_tools.media import clips, pictures, player
from rigs.clips import bare_panel, walking_dot
from rigs.support import board_file

ART = np.random.default_rng(1).integers(0, 2, (6, 6), np.uint8) * 255


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def played(grey, fit="stretch", **panel):
    config = boards.load("pico_lp5868t")[1]
    return played_on(config | {"panel": config["panel"] | panel}, grey, fit)


def played_on(config, grey, fit="stretch"):
    rgb, sent = grey if grey.ndim == 3 else np.dstack([grey] * 3), []
    frame = pictures.Frame(lambda: rgb, 0.001)
    source = pictures.Source(lambda: iter([frame]), still=True, frame_count=1)
    player.play(source, config, sent.append, fit=fit)
    return np.frombuffer(sent[0], np.uint8).reshape(config["panel"]["height"], -1)


def test_a_display_gets_one_pixel_where_a_backlight_gets_its_surroundings_too():
    dot = np.zeros((8, 18), np.uint8)
    dot[4, 9] = 255
    assert np.array_equal(played(dot), dot)
    levels = played(dot, use="backlight")
    assert np.count_nonzero(levels) > 1
    assert np.array_equal(played(dot, use="backlight", color="RGB"), levels.repeat(3, axis=1))


@pytest.mark.parametrize(
    ("name", "is_backlight"),
    [
        ("pico_lp5868t", False),
        ("pico_ap4201", False),
        ("pico_ape5035", True),
        ("pico_apw8739", True),
    ],
)
def test_without_use_the_chip_says_what_the_panel_is(name, is_backlight):
    dot = np.zeros((8, 18), np.uint8)
    dot[4, 9] = 255
    config = boards.load(name)[1] | {"panel": {"width": 18, "height": 8, "gamma": 2.2}}
    assert (np.count_nonzero(played_on(config, dot)) > 1) == is_backlight


def test_a_clip_that_outgrows_its_room_reads_no_further():
    read = []

    def endless():
        for level in itertools.cycle((0, 255)):
            read.append(level)
            yield pictures.Frame(partial(np.full, (8, 18, 3), level, np.uint8), 0.04)

    panel = boards.load("pico_lp5868t")[1]["panel"]
    with pytest.raises(clips.TooLarge, match=r"film: the clip fills the 15 kB .* after 4 s"):
        clips.make(pictures.Source(endless), "film", panel, room_bytes=15 * 1024)
    assert len(read) == 101


def test_a_single_colour_display_shows_luminance():
    red, green, blue = played(np.eye(3, dtype=np.uint8)[None] * 255, width=3, height=1)[0]
    assert green > red > blue > 60


@pytest.mark.parametrize("saved_at", [1, 7])
def test_pixel_art_stays_sharp_and_even(saved_at):
    art = ART.repeat(saved_at, 0).repeat(saved_at, 1)
    doubled = np.pad(ART.repeat(2, 0).repeat(2, 1), ((1, 1), (4, 4)))
    assert np.array_equal(played(art, "contain", width=20, height=14), doubled)
    assert np.array_equal(played(art, "cover"), ART.repeat(3, 0).repeat(3, 1)[5:13])
    assert set(played(art, "stretch").flat) == {0, 255}


@pytest.mark.parametrize("box", [np.s_[:0], np.s_[:, :960], np.s_[:360], np.s_[240:840, 480:1440]])
def test_plain_areas_are_no_pixel_art(box):
    picture = np.full((1080, 1920), 255, np.uint8)
    picture[box] = 100
    lit = played(picture, "contain", width=24, height=16) > 0
    assert (lit.any(axis=0).sum(), lit.any(axis=1).sum()) == (24, 13)


def test_a_large_picture_gets_bars_or_is_cropped():
    picture = np.full((401, 401), 255, np.uint8)
    picture[:100] = 0
    contained = played(picture, "contain")
    assert contained[2:, 5:13].min() == 255 and np.count_nonzero(contained) == 6 * 8
    assert played(picture, "cover").min() == 255
    assert played(picture, "stretch")[:, 0].tolist() == [0, 0] + [255] * 6
    assert played(picture, "contain", use="backlight")[:, 0].max() == 0
    assert played(picture, "cover", use="backlight").min() == 255


def test_a_clip_lands_here_under_its_sources_name(capsys):
    Image.new("RGB", (12, 8), (255, 0, 255)).save("my logo.png")
    assert cli.main(["clip", "my logo.png", "--board", "esp32s3_lp5868t"]) == 0
    assert capsys.readouterr().out == "my logo.clip: 12 x 8 RGB, a still, 0.3 kB\n"
    panel = bare_panel(12, 8, "RGB")
    Clip(panel, "my logo.clip").draw(0)
    assert bytes(panel.buffer) == b"\xff\0\xff" * 96


@pytest.mark.parametrize(
    ("durations_ms", "flags", "expected"),
    [
        ([20] * 50, [], "50 frames in 1 s"),
        ([20] * 50, ["--fps", "10"], "10 frames in 1 s"),
        ([20] * 50, ["--seconds", "0.5"], "25 frames in 0.5 s"),
        ([20, 2000, 20], ["--fps", "5"], "2 frames in 2.04 s"),  # the long one must stay
    ],
)
def test_fewer_frames_keep_the_pace(durations_ms, flags, expected, capsys):
    walking_dot("dot.gif", durations_ms)
    assert cli.main(["clip", "dot.gif", "--board", "pico_lp5868t", *flags]) == 0
    assert expected in capsys.readouterr().out


def test_a_video_keeps_its_pace_and_frames_that_are_alike_become_one(capsys):
    with av.open("film.mkv", "w") as container:
        stream = container.add_stream("ffv1", rate=30, width=64, height=32, pix_fmt="gray")
        for level in [*range(0, 240, 8), *[255] * 30]:
            picture = av.VideoFrame.from_ndarray(np.full((32, 64), level, np.uint8), format="gray")
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    assert cli.main(["clip", "film.mkv", "--board", "pico_lp5868t", "--fps", "30"]) == 0
    assert "31 frames in 2 s" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.gif", "gone.gif: no such file"),
        ("dot.gif -o dot.gif", "would overwrite dot.gif"),
        ("dot.gif -o no/such.clip", "cannot write no/such.clip"),
        ("dot.gif --fps 0", "--fps is 0"),
        ("dot.gif --seconds nan", "--seconds is nan"),
        ("long.gif", "fewer seconds or a lower fps"),
        ("dot.gif --board b.json", "panel.use: 'screen' is not allowed"),
    ],
)
def test_a_mistake_is_a_message(arguments, message, capsys, monkeypatch):
    monkeypatch.setattr(clips, "_MOST_BYTES", 1000)
    walking_dot("dot.gif", [50, 50]), walking_dot("long.gif", [50] * 9)
    wrong = board_file("pico_lp5868t", panel={"width": 18, "height": 8, "use": "screen"})
    Path("b.json").write_text(json.dumps(wrong))
    assert cli.main(["clip", "--board", "pico_lp5868t", *arguments.split()]) == 2
    assert message in capsys.readouterr().err and not list(Path().glob("*.clip"))
