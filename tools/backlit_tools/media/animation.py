"""An animation's frames, laid over one another as a browser lays them.

Pillow and FFmpeg both clear a GIF to its background colour, where a browser clears it to
transparent. Pillow also misplaces an APNG's transparency, and FFmpeg cannot blend one of 16
bits. So Pillow decodes each frame of these two alone, and pastes it onto a canvas of ours.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from PIL import Image
from PIL.PngImagePlugin import Blend, Disposal

from backlit_tools.media import ffmpeg, frames, stills

_GIF_DISPOSALS = {2: Disposal.OP_BACKGROUND, 3: Disposal.OP_PREVIOUS, 4: Disposal.OP_PREVIOUS}


class _Layer(NamedTuple):
    pixels: Image.Image
    box: tuple[int, int, int, int]
    blend: int
    disposal: int
    milliseconds: float


def timed(path: Path, image: Any) -> Iterator[tuple[Image.Image, float]]:
    """Each whole picture of a file that Pillow has just opened, and its seconds."""
    if image.format == "GIF":
        pictures = _stacked(_gif_layers(path, image.n_frames), image)
    elif image.format == "PNG":
        pictures = _stacked(_png_layers(image), image)
    else:
        pictures = _whole(image)
    for picture, milliseconds in pictures:
        # Browsers show a frame of 10 ms or less for 100 ms, and files are made to suit them.
        yield picture, 0.1 if milliseconds <= 10 else milliseconds / 1000


def _whole(image: Any) -> Iterator[tuple[Image.Image, float]]:
    for index in range(image.n_frames):
        image.seek(index)
        yield image.copy(), image.info.get("duration", 0)


def _stacked(layers: Iterator[_Layer], image: Image.Image) -> Iterator[tuple[Image.Image, float]]:
    canvas = Image.new("RGBA", image.size)
    canvas.info = {key: value for key, value in image.info.items() if key != "transparency"}
    for layer in layers:
        shown = canvas.copy()
        if layer.blend == Blend.OP_OVER:
            shown.alpha_composite(layer.pixels, layer.box[:2])
        else:
            shown.paste(layer.pixels, layer.box)
        yield shown, layer.milliseconds
        if layer.disposal != Disposal.OP_PREVIOUS:
            canvas = shown.copy()
        if layer.disposal == Disposal.OP_BACKGROUND:
            canvas.paste((0, 0, 0, 0), layer.box)


def _png_layers(image: Any) -> Iterator[_Layer]:
    # It may start with a poster that is no part of the animation.
    for index in range(1 if image.info.get("default_image") else 0, image.n_frames):
        image.seek(index)
        image.blend_op = Blend.OP_SOURCE
        box, blend, disposal, ms = map(image.info.get, ("bbox", "blend", "disposal", "duration"))
        yield _Layer(stills.plain(image.crop(box)).convert("RGBA"), box, blend, disposal, ms)


def _gif_layers(path: Path, count: int) -> Iterator[_Layer]:
    """FFmpeg cuts the file into frames. Behind the file's header, each is a GIF of its own."""
    with ffmpeg.open_container(path) as container:
        packets, header = container.demux(), b""
        for _ in range(count):
            content = header + bytes(next(packets))
            flags = content[10]
            header = content[: 13 + (6 << (flags & 7) if flags & 0x80 else 0)]
            gif: Any = Image.open(io.BytesIO(content), formats=["GIF"])
            frames.check_size(path, *gif.size)
            if gif.mode == "L":  # it has a palette of plain greys, and not the header's
                gif.palette = None
            box, ms = gif.dispose_extent, gif.info.get("duration", 0)
            disposal = _GIF_DISPOSALS.get(gif.disposal_method, Disposal.OP_NONE)
            yield _Layer(gif.crop(box).convert("RGBA"), box, Blend.OP_OVER, disposal, ms)
        rest = b"".join(map(bytes, packets))
        if rest.startswith((b"!", b",")) and b";" not in rest:  # a frame begins, and no end comes
            raise EOFError("it is cut short")
