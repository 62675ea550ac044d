"""A video that was cut short is refused, also where its format states no length."""

from types import SimpleNamespace

import av
import numpy as np
import pytest

from backlit_tools import cli
from backlit_tools.errors import BadInput
from backlit_tools.media import truncation
from backlit_tools.media.pictures import open_source
from rigs import media_files

FRAMES = 50
PACK_BYTES = 2048
KINDS = [
    ("wmv", "wmv2", None),
    ("wmv", "wmv2", "wmav2"),
    ("mpg", "mpeg1video", None),
    ("mpg", "mpeg2video", "mp2"),
    ("vob", "mpeg2video", "ac3"),
    ("m2v", "mpeg2video", None),
    ("flv", "flv", None),
]


def film(path, codec, sound=None, sound_frames=FRAMES, **options):
    rng = np.random.default_rng(0)
    with av.open(path, "w", **options) as container:
        video = container.add_stream(codec, rate=25, width=96, height=64)
        audio = sound and container.add_stream(sound, rate=48000, bit_rate=64000)
        for index in range(sound_frames):
            if index < FRAMES:
                noise = rng.integers(256, size=(64, 96, 3), dtype="u1")
                container.mux(video.encode(av.VideoFrame.from_ndarray(noise)))
            if audio:
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 2 * 1920), "i2"))
                silence.rate, silence.pts = 48000, 1920 * index
                container.mux(audio.encode(silence))
        for stream in filter(None, (video, audio)):
            container.mux(stream.encode())
    return path


def cut(path, size):
    (part := path.with_stem("part")).write_bytes(path.read_bytes()[:size])
    return part


def count(path):
    return len(list(open_source(path)))


@pytest.mark.parametrize(("suffix", "codec", "sound"), KINDS)
def test_the_whole_is_converted_and_a_part_is_refused(tmp_path, capsys, suffix, codec, sound):
    whole = film(tmp_path / f"whole.{suffix}", codec, sound)
    size = whole.stat().st_size
    assert count(whole) == FRAMES
    for at in (size // 5, size // 2 // PACK_BYTES * PACK_BYTES, size * 2 // 3):
        with pytest.raises(BadInput, match="damaged"):
            count(cut(whole, at))
    clip = ["clip", str(cut(whole, size // 2)), "--board", "pico_lp5868t"]
    assert cli.main([*clip, "-o", str(tmp_path / "a.clip")]) == 2
    assert "damaged" in capsys.readouterr().err and not (tmp_path / "a.clip").exists()


@pytest.mark.parametrize(("suffix", "codec", "sound"), [kind for kind in KINDS if kind[2]])
def test_a_cut_in_sound_that_outlasts_the_pictures_is_seen(tmp_path, suffix, codec, sound):
    whole = film(tmp_path / f"whole.{suffix}", codec, sound, sound_frames=8 * FRAMES)
    assert count(whole) == FRAMES
    with pytest.raises(BadInput, match="damaged"):
        count(cut(whole, whole.stat().st_size * 4 // 5 | 1))


@pytest.mark.parametrize(("suffix", "codec"), [("wmv", "wmv2"), ("mpg", "mpeg2video")])
def test_padding_after_the_end_is_no_damage(tmp_path, suffix, codec):
    whole = film(tmp_path / f"whole.{suffix}", codec)
    whole.write_bytes(whole.read_bytes() + bytes(whole.stat().st_size // 4))
    assert count(whole) == FRAMES


def test_a_wmv_that_was_streamed_or_has_a_long_last_frame_is_whole(tmp_path):
    with (streamed := tmp_path / "streamed.wmv").open("wb") as file:
        film(SimpleNamespace(write=file.write), "wmv2", format="asf")
    assert count(streamed) == FRAMES
    frames = [media_files.yuv_frame([np.full((48, 64), 128, "u1")] * 3) for _ in range(3)]
    assert count(media_files.video(tmp_path / "slides.wmv", frames, [40, 80, 5000], "wmv2")) == 3


def test_a_recording_and_a_part_of_a_dvd_may_end_within_a_frame(tmp_path, monkeypatch):
    size = 18 * PACK_BYTES
    assert count(cut(film(tmp_path / "recording.ts", "mpeg2video"), size)) > 1
    part = cut(film(tmp_path / "dvd.vob", "mpeg2video"), size)
    with pytest.raises(BadInput, match="breaks off"):
        count(part)
    monkeypatch.setattr(truncation, "_DVD_PART_BYTES", [size])
    assert count(part) > 1
