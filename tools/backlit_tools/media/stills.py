"""Turns a picture that Pillow has read into upright sRGB, as a browser does."""

import io
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import av
import numpy as np
from PIL import ExifTags, Image, ImageCms, ImageOps

from backlit_tools.media import ffmpeg
from backlit_tools.media.dimming import sampling

_SRGB_GAMMA = 2.2  # a PNG that states about this means sRGB


def as_shown(image: Image.Image, filters: list[str]) -> Image.Image:
    """RGB, or RGBA if it can be transparent. `filters` are those of `colour_filters`."""
    image.load()
    if image.getexif().get(ExifTags.Base.Orientation, 1) != 1:  # or it would copy for nothing
        image = ImageOps.exif_transpose(image)
    info, image = image.info, plain(image)
    alpha = image.getchannel("A") if image.mode == "RGBA" else None
    if filters:
        frame = av.VideoFrame.from_ndarray(np.asarray(image.convert("RGB")))
        image = Image.fromarray(ffmpeg.pipeline(frame, [*filters, "format=rgb24"])(frame))
    elif info.get("icc_profile"):
        with suppress(ImageCms.PyCMSError, OSError):  # browsers too ignore a broken profile
            transform = _transform(info["icc_profile"])
            if (transform.input_mode == "CMYK") == (image.mode == "CMYK"):
                image = transform.apply(image.convert(transform.input_mode))
    elif info.get("gamma") and "srgb" not in info and abs(info["gamma"] * _SRGB_GAMMA - 1) > 0.05:
        image = _from_gamma(image, info["gamma"])
    if alpha:
        image = image.convert("RGBA")
        image.putalpha(alpha)
    return image if image.mode in ("RGB", "RGBA") else image.convert("RGB")


def plain(image: Image.Image) -> Image.Image:
    """8 bits a channel, and any transparency as an alpha channel."""
    if image.mode == "F" or image.mode.startswith("I"):
        image = _deep_grey_to_8_bits(image)
    return image.convert("RGBA") if image.has_transparency_data else image


def colour_filters(path: Path, image: Image.Image) -> list[str]:
    """An AVIF or a PNG may name its colours as a video does, which only FFmpeg reads."""
    with path.open("rb") as file:
        has_tags = image.format == "AVIF" or (image.format == "PNG" and b"cICP" in file.read(4096))
    if has_tags and not (image.format == "AVIF" and image.info.get("icc_profile")):
        with suppress(av.FFmpegError, StopIteration), ffmpeg.open_container(path) as container:
            frame = next(container.decode(video=0))
            return ffmpeg.to_srgb(frame.color_trc, frame.color_primaries, alpha=False)
    return []


@lru_cache(maxsize=1)
def _transform(icc_profile: bytes) -> ImageCms.ImageCmsTransform:
    profile = ImageCms.ImageCmsProfile(io.BytesIO(icc_profile))
    mode = {"GRAY": "L", "CMYK": "CMYK"}.get(profile.profile.xcolor_space.strip(), "RGB")
    # Its short cuts miss dark greys by several codes.
    flags = ImageCms.Flags.NOOPTIMIZE if mode == "L" else ImageCms.Flags.NONE
    return ImageCms.buildTransform(
        profile, ImageCms.createProfile("sRGB"), mode, "RGB", flags=flags
    )


def _from_gamma(image: Image.Image, gamma: float) -> Image.Image:
    codes = sampling.to_srgb((np.arange(256) / 255) ** (1 / gamma))
    return image.convert("RGB").point(codes.tolist() * 3)


def _deep_grey_to_8_bits(image: Image.Image) -> Image.Image:
    # Pillow's own conversion clips at 255, which turns a 16-bit picture white.
    values = np.nan_to_num(np.asarray(image).astype(np.float32), posinf=1, neginf=0)
    whites = (1, 255, 65535) if image.mode == "F" else (65535,)
    peak = float(values.max())
    white = next((white for white in whites if peak < 2 * white), peak)
    grey = Image.fromarray(np.rint(np.clip(values / white, 0, 1) * 255).astype(np.uint8))
    if "transparency" in image.info:
        grey.putalpha(Image.fromarray(values != image.info["transparency"]))
    return grey
