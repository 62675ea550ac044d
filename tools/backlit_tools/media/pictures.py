"""Opens a picture, an animation or a video, to be read one frame at a time as 8-bit sRGB."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PIL import Image, UnidentifiedImageError

from backlit_tools.errors import BadInput
from backlit_tools.media import animation, stills, video
from backlit_tools.media.frames import (
    Frame,
    Source,
    check_size,
    check_visible,
    each_read,
    on_black,
    reading,
    still,
)
from backlit_tools.paths import is_com_name

_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")  # further frames in other formats are pages or previews
_NOT_FOR_PILLOW = ("EPS", "MPEG")  # it would run Ghostscript on one, and cannot decode the other
# Intact files that would otherwise be called damaged: their suffixes, and how their bytes begin.
_UNREAD = {
    "SVG": ((".svg", ".svgz"), rb"(?s)(?!.*<html)\W*<(.*<)?svg[\s>]"),
    "PDF": ((".pdf", ".ai"), rb"%PDF-"),
    "PostScript": ((".eps", ".ps"), rb"%!PS|\xc5\xd0\xd3\xc6"),
    "HEIF": ((".heic", ".heif"), rb"(?s)....ftyphei[cx]"),  # FFmpeg would give one tile of it
}


def open_source(path: str | Path) -> Source:
    """Open a file and decode its first frame. Damage further in raises BadInput when reached."""
    if is_com_name(str(path)):
        raise BadInput(f"{path} is a serial port, not a picture or a video")
    path = Path(path)
    with reading(path):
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
            return video.open_video(path)
        with image:
            check_size(path, *image.size)
            count = getattr(image, "n_frames", 1) if image.format in _ANIMATED else 1
            count -= bool(image.info.get("default_image"))
        shown = (picture for picture, _ in shown_pictures(path))
        first = next(shown)
        check_visible(path, itertools.chain([first], shown))
        if count == 1:
            return still(on_black(first))
    return Source(partial(_frames, path), frame_count=count)


def is_clip(path: Path) -> bool:
    """Whether `backlit clip` made it, under whatever name."""
    if not path.is_file():
        return False
    with reading(path), path.open("rb") as file:
        return file.read(4) == b"BLCP"


def _unread_format(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(1024)
    by_content = (kind for kind, (_, start) in _UNREAD.items() if re.match(start, head))
    by_name = (kind for kind, (suffixes, _) in _UNREAD.items() if path.suffix.lower() in suffixes)
    return next(itertools.chain(by_content, by_name), None)


def _open_image(path: Path) -> Image.Image:
    Image.init()
    return Image.open(path, formats=[name for name in Image.ID if name not in _NOT_FOR_PILLOW])


def shown_pictures(path: Path) -> Iterator[tuple[Image.Image, float]]:
    """Each picture in upright sRGB, and its seconds if it is one of an animation."""
    with _open_image(path) as image:
        filters = stills.colour_filters(path, image)
        moves = image.format in _ANIMATED and getattr(image, "is_animated", False)
        # Even a GIF's only frame may leave part of the picture transparent.
        timed = animation.timed(path, image) if moves or image.format == "GIF" else [(image, 0.0)]
        for picture, seconds in timed:
            yield stills.as_shown(picture, filters), seconds


def _frames(path: Path) -> Iterator[Frame]:
    for picture, seconds in each_read(path, shown_pictures(path)):
        yield Frame(partial(on_black, picture), seconds)
