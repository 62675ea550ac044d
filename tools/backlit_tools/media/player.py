"""Turn a source's frames into a panel's bytes and send them at the source's own pace."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from backlit_tools.media import fitting
from backlit_tools.media.dimming import methods
from backlit_tools.media.dimming.model import DEFAULT_BLUR, Backlight
from backlit_tools.media.dimming.temporal import VideoDimmer
from backlit_tools.media.frames import Frame, Source

# A long frame is sent again this often: a packet may be lost, and a controller fades on silence.
_REPEAT_S = 0.4
# Where even decoding is too slow, dropping every late frame would show nothing at all.
_LONGEST_GAP_S = 0.2
# The last frame stays on the panel, so the temporal filter must not be left half way.
_SETTLE_S = 0.5
_LIVE_FPS = 60
_LIVE_CORE_SHARE = 0.5  # the PC has other work: it is also making the pictures


def play(
    source: Source,
    config: dict[str, Any],
    send: Callable[[bytes], object],
    *,
    loop: bool = False,
    stop: threading.Event | None = None,
    on_frame: Callable[[Frame], object] | None = None,
    on_drop: Callable[[Frame], object] | None = None,
    method: str = methods.DEFAULT_METHOD,
    backlight: Backlight | None = None,
    strength: float = 1.0,
    fit: str = "stretch",
) -> int:
    """Play until the source ends or `stop` is set, and return how often `send` was called.

    Each of the source's frames goes to `on_frame` once it is sent, or to `on_drop` if its time
    had passed. `backlight` replaces the one that the board file describes.
    """
    backlight = backlight or backlight_of(config["panel"])
    encode = _encoder(source, config, backlight, method, strength, fit)
    stop = stop or threading.Event()
    if source.live:
        return _play_live(source, encode, send, stop, on_frame)
    sent = 0
    starts_at = sent_at = unshown_s = 0.0
    for frame, is_last in _frames(source, loop):
        if stop.is_set():
            break
        unshown_s += frame.seconds
        now = time.monotonic()
        late = sent and now > starts_at + frame.seconds
        if late and not is_last and now - sent_at < _LONGEST_GAP_S:
            starts_at += frame.seconds
            if on_drop:
                on_drop(frame)
            continue
        pixels = encode(frame, max(unshown_s, _SETTLE_S) if is_last else unshown_s)
        unshown_s = 0.0
        if not sent:
            starts_at = time.monotonic()
        if stop.wait(max(0, starts_at - time.monotonic())):
            break
        send(pixels)
        sent += 1
        if on_frame:
            on_frame(frame)
        starts_at += frame.seconds
        while starts_at - time.monotonic() > _REPEAT_S and not stop.wait(_REPEAT_S):
            send(pixels)
            sent += 1
        sent_at = time.monotonic()
    stop.wait(max(0, starts_at - time.monotonic()))
    return sent


def backlight_of(panel: dict[str, Any], blur: float = DEFAULT_BLUR) -> Backlight:
    dead = tuple((x, y) for x, y in panel.get("dead") or ())
    return Backlight(panel["width"], panel["height"], blur, dead=dead)


def _play_live(
    source: Source,
    encode: Callable[[Frame, float], bytes],
    send: Callable[[bytes], object],
    stop: threading.Event,
    on_frame: Callable[[Frame], object] | None,
) -> int:
    """A picture is taken only once the one before has gone, so nothing queues."""
    sent = 0
    frames: Any = iter(source)
    taken_s = time.monotonic()
    with closing(frames):
        while not stop.is_set():
            started_s, started_cpu_s = time.monotonic(), time.thread_time()
            frame = next(frames)
            before_s, taken_s = taken_s, time.monotonic()
            send(encode(frame, taken_s - before_s))
            sent += 1
            if on_frame:
                on_frame(frame)
            period_s = max(1 / _LIVE_FPS, (time.thread_time() - started_cpu_s) / _LIVE_CORE_SHARE)
            stop.wait(max(0, started_s + period_s - time.monotonic()))
    return sent


def _frames(source: Source, loop: bool) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it is the very last, which stays on the panel."""
    while True:
        frames = iter(source)
        frame = next(frames, None)
        if frame is None:
            return
        while frame is not None:
            following = next(frames, None)
            yield frame, following is None and not loop
            frame = following
        if not loop:
            return


def _encoder(
    source: Source,
    config: dict[str, Any],
    backlight: Backlight,
    method: str,
    strength: float,
    fit: str,
) -> Callable[[Frame, float], bytes]:
    panel, video = config["panel"], VideoDimmer(backlight, method)
    picture = fitting.picture_light(source, panel, fit) if fitting.is_display(config) else None
    kept = b""

    def light(frame: Frame, seconds: float) -> np.ndarray:
        if picture:
            return picture(frame) * backlight.alive()[..., None]
        rgb = frame.rgb if source.still else frame.reduced(method in methods.PEAK_METHODS)
        rgb = fitting.reframed(rgb, backlight.columns, backlight.rows, fit)
        if source.still:
            levels = methods.zone_levels(rgb, backlight, method)
        else:
            levels = video.levels(rgb, seconds)
        levels = methods.at_strength(levels, backlight, strength)
        return levels.repeat(3, axis=1) if panel.get("color") else levels

    def encode(frame: Frame, seconds: float) -> bytes:
        nonlocal kept
        if not (source.still and kept):
            kept = fitting.to_bytes(light(frame, seconds), panel)
        return kept

    return encode
