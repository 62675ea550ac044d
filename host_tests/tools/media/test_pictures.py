"""Files as people have them."""

import struct
import sys
import zlib
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from backlit_tools import cli
from backlit_tools.errors import BadInput
from backlit_tools.media.pictures import open_source


def first(path):
    return next(iter(open_source(path))).rgb


def write_video(path, times_ms, codec="mpeg4", rotation=0):
    """Frame n has a top left corner of grey 40 n + 40."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25, width=64, height=48)
        stream.codec_context.time_base = Fraction(1, 1000)
        if rotation:
            stream.set_display_rotation(rotation)
        for index, time_ms in enumerate(times_ms):
            rgb = np.zeros((48, 64, 3), np.uint8)
            rgb[:16, :16] = 40 * index + 40
            frame = av.VideoFrame.from_ndarray(rgb)
            frame.pts, frame.time_base = time_ms, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("mode", "value", "suffix", "expected"),
    [
        ("1", 1, "png", (255, 255, 255)),
        ("L", 128, "jpg", (128, 128, 128)),
        ("P", (200, 10, 30), "gif", (200, 10, 30)),
        ("I;16", 128 * 257, "png", (128, 128, 128)),
        ("I;16B", 40 * 257, "tiff", (40, 40, 40)),
        ("I;16", 128 * 257, "pgm", (128, 128, 128)),
        ("F", 0.5, "tiff", (128, 128, 128)),
        ("CMYK", (0, 255, 255, 0), "jpg", (255, 0, 0)),
        ("LA", (200, 128), "png", (100, 100, 100)),
        ("RGBA", (255, 255, 255, 0), "png", (0, 0, 0)),
        ("RGB", (1, 2, 250), "bmp", (1, 2, 250)),
    ],
)
def test_every_mode_becomes_srgb(tmp_path, mode, value, suffix, expected):
    path = tmp_path / f"picture.{suffix}"
    Image.new(mode, (6, 4), value).save(path)
    assert open_source(path).still
    assert (first(path).shape, first(path).dtype) == ((4, 6, 3), np.uint8)
    assert first(path)[0, 0].tolist() == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    ("mode", "value", "key"),
    [("P", (255, 255, 255), 0), ("RGB", (9, 99, 9), (9, 99, 9)), ("I;16", 50000, 50000)],
)
def test_a_transparent_colour_is_black(tmp_path, mode, value, key):
    Image.new(mode, (2, 2), value).save(tmp_path / "key.png", transparency=key)
    assert not first(tmp_path / "key.png").any()


@pytest.mark.parametrize("suffix", ["jpg", "png", "tiff", "webp"])
def test_exif_turns_the_picture_upright(tmp_path, suffix):
    image, exif = Image.new("RGB", (32, 16)), Image.Exif()
    image.paste("white", (0, 0, 8, 8))
    exif[0x0112] = 6  # a quarter turn clockwise
    image.save(tmp_path / f"phone.{suffix}", exif=exif)
    rgb = first(tmp_path / f"phone.{suffix}")
    assert rgb.shape == (32, 16, 3)
    assert rgb[2, -2, 0] > 240 and rgb[2, 2, 0] < 15


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_an_animation_keeps_its_timing_and_repeats(tmp_path, suffix):
    frames = [Image.new("RGB", (8, 8), (grey,) * 3) for grey in (50, 150, 250)]
    path = tmp_path / f"moving.{suffix}"
    frames[0].save(path, append_images=frames[1:], duration=[40, 200, 70], lossless=True)
    source = open_source(path)
    assert not source.still
    for _ in range(2):
        assert [(f.rgb[0, 0, 0], f.seconds) for f in source] == [
            (50, 0.04),
            (150, 0.2),
            (250, 0.07),
        ]


def test_a_gif_without_delays_plays_as_browsers_play_it(tmp_path):
    Image.new("L", (2, 2)).save(tmp_path / "a.gif", append_images=[Image.new("L", (2, 2), 99)])
    assert [frame.seconds for frame in open_source(tmp_path / "a.gif")] == [0.1, 0.1]


def test_pages_are_not_an_animation(tmp_path):
    Image.new("L", (2, 2)).save(tmp_path / "a.tiff", append_images=[Image.new("L", (4, 4))])
    assert open_source(tmp_path / "a.tiff").still


def test_video_follows_its_timestamps(tmp_path):
    frames = list(open_source(write_video(tmp_path / "a: b.mp4", [0, 40, 240, 280])))
    assert [frame.seconds for frame in frames[:3]] == pytest.approx([0.04, 0.2, 0.04])
    assert [int(frame.rgb[4, 4, 1]) for frame in frames] == pytest.approx([40, 80, 120, 160], abs=6)


def test_video_from_a_turned_phone_is_upright(tmp_path):
    rgb = first(write_video(tmp_path / "phone.mp4", [0, 40], rotation=-90))
    assert rgb.shape == (64, 48, 3)
    assert rgb[4, -4, 1] > 30


def test_video_without_the_decoder_says_what_to_install(tmp_path, monkeypatch):
    path = write_video(tmp_path / "clip.mp4", [0, 40])
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(BadInput, match="pip install av"):
        open_source(path)


@pytest.mark.parametrize("side", [10_000, 100_000])
def test_an_absurd_size_is_refused_from_the_header(tmp_path, side):
    path = tmp_path / "huge.png"
    Image.new("L", (1, 1)).save(path)
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    with pytest.raises(BadInput, match="too large; allowed"):
        open_source(path)


@pytest.mark.parametrize("suffix", ["png", "jpg", "gif", "webp", "tiff", "mp4"])
def test_a_cut_off_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"cut.{suffix}"
    if suffix == "mp4":
        write_video(path, [0, 40, 80])
    else:
        Image.fromarray(np.random.default_rng(0).integers(256, size=(64, 64), dtype="u1")).save(
            path
        )
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(BadInput, match=rf"cut\.{suffix}: .*damaged"):
        open_source(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("gone.png", None, "no such file"),
        ("", None, "not a file"),
        ("empty.png", "", "empty"),
        ("page.png", "<html>404</html>", "not a picture"),
        ("notes.txt", "some words\n" * 500, "picture or video"),
        ("photo.heic", "anything", "export it as JPEG"),
        ("a.svg", '<svg xmlns="http://www.w3.org/2000/svg"/>', "SVG is not read"),
        ("a.SVGZ", "anything", "SVG is not read"),
        ("saved.png", '<?xml version="1.0"?>\n<!-- a -->\n<svg\n/>', "SVG is not read"),
        ("icons.png", "<html><svg ></svg></html>", "not a picture"),
        ("page", "%PDF-1.7", "PDF is not read"),
        ("logo.eps", "%!PS-Adobe-3.0 EPSF-3.0", "PostScript is not read"),
        ("phone.jpg", "\0\0\0\x18ftypheic", "HEIF is not read"),
        ("logo.clip", "BLCP\1", "a clip plays only on a board"),
    ],
)
def test_what_is_no_picture_is_one_message(tmp_path, capsys, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    assert cli.main(["dim", str(tmp_path / name)]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
