"""Fits a picture to a panel of another shape, keeping pixel art sharp."""

import argparse
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from backlit_tools.media.dimming import sampling
from backlit_tools.media.frames import Frame, Source

FITS = ("stretch", "contain", "cover")

_BACKLIGHT_PARTS = {"APE5035", "APE5039", "APW8739"}
LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
_SMALLEST_ART = 4  # fewer blocks a side are more likely plain areas than pixels


def add_argument(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--fit",
        choices=FITS,
        type=str.lower,
        default=default,
        help="for a picture of another shape than the panel: stretch it, show all of it between "
        "dark bars, or fill the panel and crop it (default: %(default)s)",
    )


def is_display(config: dict[str, Any]) -> bool:
    """Whether people look at the LEDs themselves, rather than at an LCD before them."""
    panel = config["panel"]
    if "use" in panel:
        return panel["use"] == "display"
    parts = {chip["part"] for chip in config["chips"]}
    return bool(panel.get("color")) or not parts <= _BACKLIGHT_PARTS


def to_bytes(light: np.ndarray, panel: dict[str, Any]) -> bytes:
    """The panel's buffer that gives this light."""
    codes = 255 * np.clip(light, 0, 1) ** (1 / panel["gamma"])
    return np.rint(codes).astype(np.uint8).tobytes()


def picture_light(source: Source, panel: dict[str, Any], fit: str) -> Callable[[Frame], np.ndarray]:
    """Gives each LED's share of full light for a frame: rows x columns x 1 or 3."""
    columns, rows, block = panel["width"], panel["height"], block_size(source)

    def light(frame: Frame) -> np.ndarray:
        shown = _fitted(frame.sampled(columns, rows)[::block, ::block], columns, rows, fit)
        return shown if panel.get("color") else (shown @ LUMINANCE)[..., None]

    return light


def reframed(rgb: np.ndarray, columns: int, rows: int, fit: str) -> np.ndarray:
    """The picture at its own resolution, cropped or given dark bars to have the panel's shape."""
    if fit == "stretch":
        return rgb
    height, width = rgb.shape[:2]
    per_cell = (max if fit == "contain" else min)(width / columns, height / rows)
    return _centred(rgb, max(1, round(columns * per_cell)), max(1, round(rows * per_cell)))


def _fitted(rgb: np.ndarray, columns: int, rows: int, fit: str) -> np.ndarray:
    if fit == "stretch":
        return sampling.means(rgb, columns, rows)
    height, width = rgb.shape[:2]
    scale = (min if fit == "contain" else max)(columns / width, rows / height)
    if scale >= 1:  # a whole factor keeps every pixel the same size
        factor = math.floor(scale) if fit == "contain" else math.ceil(scale)
        rgb = _centred(rgb, min(width, columns), min(height, rows))
        light = sampling.LINEAR[rgb].repeat(factor, axis=0).repeat(factor, axis=1)
    elif fit == "cover":
        light = sampling.means(reframed(rgb, columns, rows, fit), columns, rows)
    else:
        # A line of LEDs that the picture covers by just half stays dark.
        across, down = (max(1, math.ceil(round(side * scale, 6) - 0.5)) for side in (width, height))
        light = sampling.means(rgb, across, down)
    return _centred(light, columns, rows)


def _centred(picture: np.ndarray, width: int, height: int) -> np.ndarray:
    """Cropped or padded with black, alike on both sides."""
    top, left = (max(0, picture.shape[0] - height) // 2, max(0, picture.shape[1] - width) // 2)
    picture = picture[top : top + height, left : left + width]
    spare = (height - picture.shape[0], width - picture.shape[1], 0)
    return np.pad(picture, [(n // 2, n - n // 2) for n in spare]) if any(spare) else picture


def block_size(source: Source) -> int:
    """The factor by which pixel art was enlarged before it was saved. 1 for anything else."""
    if source.frame_count is None:  # a video's or a screen's blocks are not exact
        return 1
    block = 0
    borders: list[set[int]] = [set(), set()]  # between unlike rows, and between unlike columns
    for frame in source:
        for found, lines in zip(borders, (frame.rgb, frame.rgb.swapaxes(0, 1)), strict=True):
            changes = 1 + np.flatnonzero((lines[1:] != lines[:-1]).any(axis=(1, 2)))
            found.update(changes.tolist(), (0, len(lines)))
            block = math.gcd(block, *found)
        if block == 1:
            return 1
    # Plain areas, stripes and a box fall on some grid too. Art has detail, along both sides.
    fewest_runs = min(map(len, borders)) - 1
    has_dot = any(at + block in found for found in borders for at in found)
    is_detailed = fewest_runs >= (2 if has_dot else _SMALLEST_ART)
    return block if is_detailed and min(map(max, borders)) >= _SMALLEST_ART * block else 1
