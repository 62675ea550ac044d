"""Pictures, animations and videos, read one frame at a time as 8-bit sRGB."""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from backlit_tools.errors import BadInput

_MAX_PIXELS = 80_000_000
_MAX_SIDE = 32_768
_STILL_S = 1.0
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")  # further frames in other formats are pages or previews
_NOT_FOR_PILLOW = ("EPS", "MPEG")  # it would run Ghostscript on one, and cannot decode the other
_TEXT_CODECS = ("ansi", "bintext", "xbin", "idf")  # FFmpeg renders text files as video
# Intact files that would otherwise be called damaged: their suffixes, and how their bytes begin.
_UNREAD = {
    "SVG": ((".svg", ".svgz"), rb"(?s)(?!.*<html)\W*<(.*<)?svg[\s>]"),
    "PDF": ((".pdf", ".ai"), rb"%PDF-"),
    "PostScript": ((".eps", ".ps"), rb"%!PS|\xc5\xd0\xd3\xc6"),
    "HEIF": ((".heic", ".heif"), rb"(?s)....ftyphei[cx]"),  # FFmpeg would give one tile of it
}


class Frame:
    """One picture and how long it shows. A frame that is dropped is never converted."""

    def __init__(self, render: Callable[[], np.ndarray], seconds: float) -> None:
        self._render = render
        self.seconds = seconds

    @cached_property
    def rgb(self) -> np.ndarray:
        """Height x width x 3 bytes of sRGB."""
        return self._render()

    def reduced(self, keep_peaks: bool) -> np.ndarray:
        """`rgb`, or fewer pixels where time matters more, with its peaks or its means kept."""
        return self.rgb


@dataclass(frozen=True)
class Source:
    """Frames that can be iterated over any number of times, or once and for ever if `live`."""

    frames: Callable[[], Iterator[Frame]]
    still: bool = False
    seconds: float | None = None  # the whole length, where it is known without decoding
    frame_count: int | None = None
    live: bool = False

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()


def still(rgb: np.ndarray) -> Source:
    frame = Frame(lambda: rgb, _STILL_S)
    return Source(lambda: iter([frame]), still=True, seconds=_STILL_S, frame_count=1)


def open_source(path: str | Path) -> Source:
    """Open a file and decode its first frame. Damage further in raises BadInput when reached."""
    path = Path(path)
    with _reading(path):
        if not path.is_file():
            raise BadInput(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size == 0:
            raise BadInput(f"{path}: the file is empty")
        if is_clip(path):
            raise BadInput(f"{path}: a clip plays only on a board; give what it was made from")
        try:
            image = _open_image(path)
        except UnidentifiedImageError:
            if kind := _unread_format(path):
                raise BadInput(f"{path}: {kind} is not read; export it as JPEG or PNG") from None
            if Image.registered_extensions().get(path.suffix.lower(), "MPEG") != "MPEG":
                raise BadInput(f"{path}: not a picture, or a damaged one") from None
            return _open_video(path)
        with image:
            _check_size(path, *image.size)
            count = getattr(image, "n_frames", 1) if image.format in _ANIMATED else 1
            first = _to_rgb(image)
    if count == 1:
        return still(first)
    return Source(partial(_animation_frames, path, count), frame_count=count)


def is_clip(path: Path) -> bool:
    """Whether `backlit clip` made it, under whatever name."""
    if not path.is_file():
        return False
    with _reading(path), path.open("rb") as file:
        return file.read(4) == b"BLCP"


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about odd metadata, or sizes checked here
            yield
    except BadInput:
        raise
    except Image.DecompressionBombError:
        raise _too_large(path, "its picture") from None
    except PermissionError:
        raise BadInput(f"{path}: no permission to read it") from None
    except Exception as error:  # decoders raise almost every type on a damaged file
        reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise BadInput(f"{path}: damaged, or not a picture or video ({reason})") from None


def _unread_format(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(1024)
    by_content = (kind for kind, (_, start) in _UNREAD.items() if re.match(start, head))
    by_name = (kind for kind, (suffixes, _) in _UNREAD.items() if path.suffix.lower() in suffixes)
    return next(itertools.chain(by_content, by_name), None)


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > _MAX_PIXELS or max(width, height) > _MAX_SIDE:
        raise _too_large(path, f"{width} x {height} pixels")


def _too_large(path: Path, what: str) -> BadInput:
    return BadInput(
        f"{path}: {what} is too large; allowed: up to {_MAX_PIXELS // 10**6} million pixels, "
        f"and {_MAX_SIDE} a side"
    )


def _open_image(path: Path) -> Image.Image:
    Image.init()
    return Image.open(path, formats=[name for name in Image.ID if name not in _NOT_FOR_PILLOW])


def _to_rgb(image: Image.Image) -> np.ndarray:
    """Upright sRGB, with black behind whatever is transparent."""
    image.load()
    if image.getexif().get(ExifTags.Base.Orientation, 1) != 1:  # or it would copy for nothing
        image = ImageOps.exif_transpose(image)
    if image.mode == "F" or image.mode.startswith("I"):
        image = _deep_grey_to_8_bits(image)
    elif image.mode == "CMYK" and image.info.get("icc_profile"):
        image = _inks_to_srgb(image)
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image.convert("RGBA"))
    return np.asarray(image if image.mode == "RGB" else image.convert("RGB"))


def _deep_grey_to_8_bits(image: Image.Image) -> Image.Image:
    # Pillow's own conversion clips at 255, which turns a 16-bit picture white.
    values = np.nan_to_num(np.asarray(image).astype(np.float32), posinf=1, neginf=0)
    if "transparency" in image.info:
        values[values == image.info["transparency"]] = 0
    whites = (1, 255, 65535) if image.mode == "F" else (65535,)
    peak = float(values.max())
    white = next((white for white in whites if peak < 2 * white), peak)
    return Image.fromarray(np.rint(np.clip(values / white, 0, 1) * 255).astype(np.uint8))


def _inks_to_srgb(image: Image.Image) -> Image.Image:
    from PIL import ImageCms

    inks, srgb = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
    try:
        return ImageCms.profileToProfile(image, inks, srgb, outputMode="RGB") or image
    except ImageCms.PyCMSError:
        return image  # a broken profile leaves the plain conversion


def _animation_frames(path: Path, count: int) -> Iterator[Frame]:
    with _reading(path):
        image = _open_image(path)
    with image:
        # An animated PNG may start with a poster that is no part of the animation.
        for index in range(1 if image.info.get("default_image") else 0, count):
            with _reading(path):
                image.seek(index)
                _check_size(path, *image.size)
                rgb = _to_rgb(image)
            milliseconds = image.info.get("duration", 0)
            # Browsers show a frame of 10 ms or less for 100 ms, and GIFs are made to suit them.
            too_short = milliseconds <= (10 if image.format == "GIF" else 0)
            yield Frame(partial(np.asarray, rgb), 0.1 if too_short else milliseconds / 1000)


def _open_container(path: Path) -> Any:
    try:
        import av
    except ImportError:
        raise BadInput(
            f"{path}: not a picture. If it is a video, install the decoder: pip install av"
        ) from None
    # Before version 19, PyAV fails on tags that are not UTF-8 unless told otherwise.
    lenient: Any = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    # A playlist must not make the decoder reach for the network.
    return av.open(f"file:{path.resolve()}", options={"protocol_whitelist": "file"}, **lenient)


def _open_video(path: Path) -> Source:
    with _open_container(path) as container:
        stream = container.streams.best("video")
        if stream is None or stream.codec_context is None or stream.name in _TEXT_CODECS:
            raise BadInput(f"{path}: damaged, or holds no picture or video")
        _check_size(path, stream.width, stream.height)
        seconds = container.duration / 1e6 if container.duration else None
    opening = list(itertools.islice(_video_frames(path), 2))
    if not opening:
        raise BadInput(f"{path}: damaged: no frame can be decoded")
    first = opening[0].rgb
    if len(opening) == 1:
        return still(first)
    return Source(partial(_video_frames, path), seconds=seconds)


def _video_frames(path: Path) -> Iterator[Frame]:
    with _reading(path):
        container = _open_container(path)
    with container:
        stream = container.streams.best("video")
        stream.thread_type = "AUTO"
        usual_s = 1 / float(stream.guessed_rate or stream.average_rate or 25)
        decoded = container.decode(stream)
        with _reading(path):
            current = next(decoded, None)
        while current is not None:
            _check_size(path, current.width, current.height)
            with _reading(path):
                following = next(decoded, None)
            # Phones and screen recorders vary the rate, so the timestamps decide.
            seconds = usual_s
            if following is not None and None not in (current.time, following.time):
                seconds = following.time - current.time
            yield Frame(partial(_video_rgb, path, current), seconds if seconds > 0 else usual_s)
            current = following


def _video_rgb(path: Path, frame: Any) -> np.ndarray:
    with _reading(path):
        upright = np.rot90(frame.to_ndarray(format="rgb24"), round(frame.rotation / 90))
        return np.ascontiguousarray(upright)
