"""Capture devices. FFmpeg's own test device and a pipe of JPEGs stand in for one."""

import contextlib
import errno
import io
import itertools
import os
import sys
import threading
import time

import av
import numpy as np
import pytest
from PIL import Image

from backlit_tools import boards
from backlit_tools.errors import Failure
from backlit_tools.media import capture, live, player, sources
from backlit_tools.media.dimming import sampling
from rigs.support import eventually

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Video4Linux")


def plug_in(monkeypatch, format, url, **options):
    monkeypatch.setattr(capture, "_device", lambda _: capture._Device(format, url, [options]))
    return contextlib.closing(iter(sources.open_named("capture:0")))


def jpeg(size, grey):
    Image.new("RGB", size, (grey,) * 3).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


@pytest.fixture
def camera(monkeypatch, tmp_path):
    """Its frames, and the pipe that feeds it. A JPEG comes out once the next has begun."""
    os.mkfifo(path := tmp_path / "camera")
    with open(path, "r+b", buffering=0) as pipe:
        pipe.write(jpeg((64, 48), 0) * 20)
        with plug_in(monkeypatch, "mjpeg", str(path), probesize="32", raw_packet_size="64") as seen:
            yield seen, pipe
            pipe.close()


def test_a_slow_reader_gets_the_newest_picture_at_any_size(camera):
    frames, pipe = camera
    for grey in range(200):
        pipe.write(jpeg((64, 48), grey))
    pipe.write(jpeg((80, 60), 250) * 3)
    time.sleep(0.5)
    rgb = next(frames).rgb
    assert rgb.shape == (60, 80, 3) and rgb.mean() == pytest.approx(250, abs=2)


def test_a_damaged_picture_is_passed_over(camera):
    frames, pipe = camera
    pipe.write(b"\xff\xd8\xff\xc0\x00\x04no\xff\xd9" * 20)
    assert all(next(frames).rgb.max() < 3 for _ in range(3))
    pipe.write(jpeg((64, 48), 250) * 3)
    eventually(lambda: next(frames).rgb.min() > 240, 3)


def test_without_a_signal_the_picture_is_held_and_then_it_is_said(camera, monkeypatch):
    monkeypatch.setattr(live, "_PATIENCE_S", 0.7)
    monkeypatch.setattr(capture, "_CLOSE_S", 0)
    held = 0
    with pytest.raises(Failure, match="capture:0 gives no picture"):
        for _ in camera[0]:
            held += 1
    assert held >= 2


def test_a_device_that_ends_is_opened_again_and_closed_at_last(monkeypatch):
    with plug_in(monkeypatch, "lavfi", "color=red:s=64x48:r=50:d=0.2,realtime") as frames:
        distinct = set(itertools.islice(frames, 25))
    assert len(distinct) > 10  # one opening has no more
    assert all(frame.rgb[0, 0] == pytest.approx([255, 0, 0], abs=3) for frame in distinct)
    assert "capture" not in [thread.name for thread in threading.enumerate()]


def test_a_colour_panel_gets_the_colours_at_no_more_than_60_fps(monkeypatch):
    config, sent, stop = boards.load("pico_lp5868t")[1], [], threading.Event()
    config["panel"] |= {"color": "RGB", "gamma": 2.2}
    device = capture._Device("lavfi", "color=blue:s=64x48:r=300,realtime", [{}])
    monkeypatch.setattr(capture, "_device", lambda _: device)
    source = sources.open_named("capture:0")
    threading.Timer(0.5, stop.set).start()
    started_s = time.monotonic()
    player.play(source, config, sent.append, stop=stop)
    assert 1 < len(sent) <= 60 * (time.monotonic() - started_s) + 1
    assert list(sent[-1][:3]) == pytest.approx([0, 0, 255], abs=8)


@linux
def test_a_missing_device_and_a_wrong_one_are_named(tmp_path):
    with pytest.raises(Failure, match="/dev/video9999 is not there"):
        sources.open_named("/dev/video9999")
    (tmp_path / "plain").touch()
    with pytest.raises(Failure, match="is not a video capture device"):
        sources.open_named(f"capture:{tmp_path}/plain")


@pytest.mark.parametrize(
    ("platform", "which", "number", "opened", "message"),
    [
        ("linux", "2", errno.EBUSY, ("/dev/video2", "v4l2"), "is busy"),
        ("linux", "2", errno.EACCES, ("/dev/video2", "v4l2"), "group `video`"),
        ("darwin", "0", errno.EIO, ("0:none", "avfoundation"), "plugged in"),
        ("win32", "USB Video", errno.EIO, ("video=USB Video", "dshow"), "plugged in"),
    ],
)
def test_each_system_is_asked_in_its_own_way(monkeypatch, platform, which, number, opened, message):
    def refuse(url, format, options):
        asked.add((url, format))
        av.error.err_check(-number)

    asked = set()
    monkeypatch.setattr(av, "open", refuse)
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(Failure, match=message):
        sources.open_named(f"capture:{which}")
    assert asked == {opened}


@pytest.mark.parametrize("size", [(2160, 3840), (1081, 1921), (3, 5)])
def test_a_reduced_picture_keeps_a_single_pixel_or_else_the_mean(size):
    bgra = np.zeros((*size, 4), np.uint8)
    bgra[-1, -1] = bgra[1, 1] = (10, 20, 250, 255)
    small = live._LiveFrame(bgra).reduced(keep_peaks=True)
    assert small.size <= 3 * 960 * 540 and small[-1, -1].tolist() == [250, 20, 10]
    assert np.count_nonzero(small[..., 0]) == 2
    if size[0] > 3:
        bgra = np.random.default_rng(0).integers(0, 256, bgra.shape, np.uint8)
        mean = sampling.LINEAR[live._LiveFrame(bgra).reduced(keep_peaks=False)].mean()
        assert mean == pytest.approx(sampling.LINEAR.mean(), rel=0.01)
