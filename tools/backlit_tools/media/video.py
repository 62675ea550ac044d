"""Videos as a player shows them: in their own shape, way up, colours and timing."""

import itertools
import math
import struct
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image

from backlit_tools.errors import BadInput
from backlit_tools.media import ffmpeg, frames, truncation
from backlit_tools.media.frames import Frame, Source

_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg renders text files as video
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own leave WebM's alpha out
_STATES_ITS_LENGTH = ("mov", "matroska")  # for others FFmpeg may guess it from the bit rate
_SAMPLES_A_CELL = 12  # along each side
_UNSPECIFIED, _BT709, _BT601, _BT2020 = 2, 1, 6, 9
_MATRICES = (0, 1, 4, 5, 6, 7, 9)  # those that the scale filter takes


def open_video(path: Path) -> Source:
    with ffmpeg.open_container(path) as container:
        stream = container.streams.best("video")
        if stream is None or stream.codec_context is None or stream.name in _TEXT_CODECS:
            raise BadInput(f"{path}: damaged, or holds no picture or video")
        frames.check_size(path, stream.width, stream.height)
        truncation.check_length(path, container)
        seconds = container.duration / av.time_base if container.duration else None
        converter = _Converter(path, stream.sample_aspect_ratio or 1)
    read = partial(_frames, path, converter)
    opening = list(itertools.islice(read(), 2))
    if not opening:
        raise BadInput(f"{path}: damaged: no frame can be decoded")
    if opening[0].image().mode == "RGBA":
        frames.check_visible(path, (frame.image() for frame in read()))
    return frames.still(opening[0].rgb) if len(opening) == 1 else Source(read, seconds=seconds)


def _frames(path: Path, converter: "_Converter") -> Iterator["_VideoFrame"]:
    with frames.reading(path):
        container = ffmpeg.open_container(path)
    with container:
        stream = container.streams.best("video")
        usual_s = 1 / float(stream.guessed_rate or stream.average_rate or 25)
        decoded = frames.each_read(path, _decoded(path, container, stream))
        for current, following in itertools.pairwise(itertools.chain(decoded, [None])):
            assert current is not None
            frames.check_size(path, current.width, current.height)
            # Phones and screen recorders vary the rate, so the timestamps decide.
            end_s = following.time if following else _stated_end_s(container)
            seconds = 0 if None in (current.time, end_s) else end_s - current.time
            own_s = float(current.duration * stream.time_base) or usual_s
            yield _VideoFrame(converter, current, seconds if seconds > 0 else own_s)


def _stated_end_s(container: Any) -> float | None:
    name = container.format.name
    if not (container.duration and name.startswith(_STATES_ITS_LENGTH)):
        return None
    start = (container.start_time or 0) if name.startswith("mov") else 0
    return (start + container.duration) / av.time_base


def _decoded(path: Path, container: Any, stream: Any) -> Iterator[Any]:
    decoder = stream.codec_context
    tags = {key.lower(): value for key, value in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and stream.name in _ALPHA_DECODERS:
        decoder = av.CodecContext.create(_ALPHA_DECODERS[stream.name], "r")
    decoder.thread_type = "AUTO"
    ending = truncation.Ending(path, container)
    for packet in container.demux():  # sound too, since it may outlast the pictures
        ending.note_packet(packet)
        for frame in decoder.decode(packet) if packet.stream is stream else ():
            ending.note_frame(frame)
            yield frame
    ending.check()


class _Converter:
    """Makes upright sRGB with square pixels. A stream may change its size or format midway."""

    def __init__(self, path: Path, pixel_aspect: float) -> None:
        self._path, self._pixel_aspect = path, pixel_aspect
        self._made_for: tuple[Any, ...] = ()
        self._run: Callable[[Any], np.ndarray]

    def image(self, frame: Any, step: int) -> Image.Image:
        """From every `step`th pixel of every `step`th row."""
        with frames.reading(self._path):
            _settle_tags(frame)
            colours = (frame.colorspace, frame.color_range, frame.color_trc, frame.color_primaries)
            kind = (frame.width, frame.height, frame.format.name, colours, step)
            if kind != self._made_for:
                self._made_for, self._run = kind, ffmpeg.pipeline(frame, self._filters(frame, step))
            return Image.fromarray(self._run(frame))

    def _filters(self, frame: Any, step: int) -> list[str]:
        width = round(frame.width * max(1, self._pixel_aspect))
        height = round(frame.height / min(1, self._pixel_aspect))
        frames.check_size(self._path, width, height)
        alpha = frame.format.has_palette or any(each.is_alpha for each in frame.format.components)
        # Blending neighbours here would average their codes, not their light.
        scale = f"scale={-(-width // step)}:{-(-height // step)}:flags=neighbor+full_chroma_int"
        return [
            scale,
            *ffmpeg.to_srgb(frame.color_trc, frame.color_primaries, alpha),
            *_turns(frame),
            "format=rgba" if alpha else "format=rgb24",
        ]


def _settle_tags(frame: Any) -> None:
    """Where a file does not say, players go by what its kind of video usually has."""
    if frame.color_trc in (ffmpeg.PQ, ffmpeg.HLG):
        usual = _BT2020
        if frame.color_primaries == _UNSPECIFIED:
            frame.color_primaries = _BT2020
    else:
        frame.color_trc = _UNSPECIFIED
        is_hd = frame.width >= 1280 or frame.height > 576
        usual = _BT709 if is_hd else _BT601
    if frame.color_primaries not in ffmpeg.GAMUTS:  # the scale filter refuses reserved numbers
        frame.color_primaries = _BT709
    if frame.colorspace not in _MATRICES:
        frame.colorspace = _BT2020 if frame.color_primaries == _BT2020 else usual


def _turns(frame: Any) -> list[str]:
    """The display matrix sends x, y to a x + c y, b x + d y. A rotation alone hides a mirroring."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    a, b, _, c, d = struct.unpack_from("5i", matrix) if matrix else (1, 0, 0, 0, 1)
    turned = abs(b) > abs(a)
    across, down = (c, b) if turned else (a, d)
    wanted = {"transpose=cclock_flip": turned, "hflip": across < 0, "vflip": down < 0}
    return [name for name, is_wanted in wanted.items() if is_wanted]


class _VideoFrame(Frame):
    def __init__(self, converter: _Converter, frame: Any, seconds: float) -> None:
        super().__init__(lambda: frames.on_black(converter.image(frame, 1)), seconds)
        self._converter, self._frame = converter, frame

    def image(self, step: int = 1) -> Image.Image:
        return self._converter.image(self._frame, step)

    def reduced(self, keep_peaks: bool) -> np.ndarray:
        frame = self._frame
        if frame.color_trc not in (ffmpeg.PQ, ffmpeg.HLG):
            return self.rgb
        step = math.ceil(math.sqrt(frame.width * frame.height / frames.REDUCED_PIXELS))
        return frames.on_black(self.image(step))

    def sampled(self, columns: int, rows: int) -> np.ndarray:
        short_side = min(self._frame.width, self._frame.height)
        most = short_side // (_SAMPLES_A_CELL * max(columns, rows))
        # An even step would see only one half of a pattern of single pixels.
        return frames.on_black(self.image(max(1, (most - 1) | 1)))
