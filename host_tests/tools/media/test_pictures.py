"""Files as people have them."""

import struct
import zlib
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from backlit_tools import cli
from backlit_tools.errors import BadInput
from backlit_tools.media.dimming import sampling
from backlit_tools.media.pictures import open_source
from rigs import media_files

pytestmark = pytest.mark.slow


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
        ("RGBA", (255, 255, 255, 51), "png", (51, 51, 51)),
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
    image = Image.new(mode, (2, 2), value)
    image.putpixel((0, 0), 40000 if mode == "I;16" else (200, 0, 0))
    image.save(tmp_path / "key.png", transparency=key)
    assert first(tmp_path / "key.png").any(axis=2).tolist() == [[True, False], [False, False]]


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


def film(path, codec, options=None, sound_s=0):
    """Two seconds of noise."""
    rng = np.random.default_rng(0)
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=25, width=64, height=48)
        sound = sound_s and container.add_stream("libopus" if "vpx" in codec else "mp3", rate=48000)
        for index in range(max(50, 25 * sound_s)):
            if index < 50:
                pixels = rng.integers(0, 256, (48, 64, 3), np.uint8)
                container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels)))
            if index < 25 * sound_s:
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 1920), np.int16), layout="mono")
                silence.sample_rate, silence.pts = 48000, 1920 * index
                container.mux(sound.encode(silence))
        for each in container.streams:
            container.mux(each.encode())
    return path


@pytest.mark.parametrize("sound_s", [0, 2])
@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [
        ("mp4", "libx264", {}),
        ("mp4", "libx264", {"movflags": "faststart"}),
        ("mp4", "libx264", {"movflags": "empty_moov", "frag_duration": "700000"}),
        ("mov", "mpeg4", {"movflags": "faststart"}),
        ("mkv", "libx264", {}),
        ("webm", "libvpx", {}),
        ("avi", "mpeg4", {}),
        ("flv", "libx264", {}),
    ],
)
def test_a_whole_video_plays_and_part_of_one_is_refused(tmp_path, suffix, codec, options, sound_s):
    path = film(tmp_path / f"a.{suffix}", codec, options, sound_s)
    seconds = [frame.seconds for frame in open_source(path)]
    assert len(seconds) == 50 and sum(seconds) == pytest.approx(2, abs=0.1)
    content = path.read_bytes()
    clip = ["clip", str(path), "--board", "pico_lp5868t", "-o", str(tmp_path / "a.clip")]
    for share in (0.3, 0.5, 0.7):
        path.write_bytes(content[: int(share * len(content))])
        assert cli.main(clip) == 2
        assert suffix == "flv" or cli.main(["dim", str(path)]) == 2


@pytest.mark.parametrize(("suffix", "codec"), [("mkv", "libx264"), ("avi", "mpeg4")])
def test_a_download_that_has_its_size_but_only_half_its_content(tmp_path, suffix, codec):
    content = (path := film(tmp_path / f"a.{suffix}", codec)).read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    with pytest.raises(BadInput, match="damaged"):
        list(open_source(path))


@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [("webm", "libvpx", {"live": "1"}), ("ts", "libx264", {}), ("h264", "libx264", {})],
)
def test_a_recording_that_states_no_length_is_not_taken_for_cut(tmp_path, suffix, codec, options):
    frames = list(open_source(film(tmp_path / f"a.{suffix}", codec, options)))
    assert [frame.seconds for frame in frames] == pytest.approx([0.04] * 50)


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_the_last_picture_stays_while_the_sound_goes_on(tmp_path, suffix):
    frames = list(open_source(film(tmp_path / f"a.{suffix}", "libx264", sound_s=4)))
    assert frames[-1].seconds == pytest.approx(2.04, abs=0.06)


def test_a_large_videos_samples_have_its_mean_light(tmp_path):
    stripes = np.tile(np.array([[16, 235]], np.uint8), (1080, 960))
    frame = media_files.yuv_frame([stripes, *np.full((2, 1080, 1920), 128)])
    frame = next(iter(open_source(media_files.video(tmp_path / "a.mp4", [frame] * 2))))
    for columns in (8, 12, 18, 24):
        few = frame.sampled(columns, 8)
        assert few.size <= frame.rgb.size / 9
        means = sampling.means(few[..., 1], columns, 8)
        assert means == pytest.approx(np.full((8, columns), 0.5), abs=0.05)


@pytest.mark.parametrize("suffix", ["png", "gif", "webp", "mov"])
def test_a_black_icon_on_transparency_is_refused_unless_it_lights_up(tmp_path, suffix):
    def icon(*greys):
        path, images = tmp_path / f"a.{suffix}", []
        for at, grey in enumerate(greys):
            images.append(Image.new("RGBA", (16, 16), (255, 255, 255, 0)))
            images[-1].paste((grey, grey, grey, 255), (at, 4, 12, 12))
        if suffix == "mov":
            frames = [av.VideoFrame.from_ndarray(np.asarray(each), "rgba") for each in images]
            return media_files.video(path, frames, codec="png")
        images[0].save(path, append_images=images[1:], duration=50, lossless=True)
        return path

    for greys in ([0], [0, 5]):
        with pytest.raises(BadInput, match="black on a transparent background"):
            open_source(icon(*greys))
    assert [frame.rgb.max() for frame in open_source(icon(0, 200))] == [0, 200]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("suffix", ["png", "gif", "webp", "mov"])
def test_a_wholly_transparent_picture_is_refused_and_a_black_one_is_not(tmp_path, suffix, count):
    def write(*colours):
        path = tmp_path / f"a.{suffix}"
        images = [Image.new("RGBA", (16, 16), colour) for colour in colours]
        if suffix == "mov":
            frames = [av.VideoFrame.from_ndarray(np.asarray(each), "rgba") for each in images]
            return media_files.video(path, frames, codec="png")
        images[0].save(path, append_images=images[1:], duration=50, lossless=True)
        return path

    empty = [(255, 80 * index, 0, 0) for index in range(count)]
    with pytest.raises(BadInput, match="wholly transparent"):
        open_source(write(*empty))
    assert not first(write((0, 0, 0, 255))).any()
    assert list(open_source(write(*empty, (200, 0, 0, 255))))[-1].rgb.max() == 200


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_half_of_an_animation_is_refused(tmp_path, suffix):
    write = {"gif": media_files.gif, "png": media_files.apng, "webp": media_files.webp}[suffix]
    content = write(0, 6) if suffix == "png" else write(0)
    (path := tmp_path / f"a.{suffix}").write_bytes(content[: len(content) // 2])
    with pytest.raises(BadInput, match="damaged"):
        list(open_source(path))


def test_a_port_in_a_pictures_place_is_not_opened(capsys):
    assert cli.main(["dim", "COM5"]) == 2
    assert "COM5 is a serial port" in capsys.readouterr().err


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
