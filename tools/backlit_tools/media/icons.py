"""Makes an icon: a clip whose pixels each have their opacity first, and which keeps its size."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from backlit_tools.errors import BadInput
from backlit_tools.media import clips, fitting, pictures
from backlit_tools.media.dimming import sampling
from backlit_tools.media.frames import each_read

_USUAL_SIDE = 8
_STILL_S = 1.0


def largest_side(panel: dict[str, Any]) -> int:
    """It leaves half of the panel to the text, but the usual icon is never made smaller."""
    short, long = sorted((panel["width"], panel["height"]))
    return min(short, max(long // 2, _USUAL_SIDE))


def make(path: Path, panel: dict[str, Any], room_bytes: int) -> clips.Made:
    depth = 4 if panel.get("color") else 2
    if pictures.is_clip(path):
        return clips.read(path, panel, is_icon=True)
    source = pictures.open_source(path)
    if source.frame_count is None:
        raise BadInput(f"{path} is a video; an icon is a picture or an animation")
    side, (first, _) = largest_side(panel), next(_frames(path))
    box, block = (slice(None), slice(None)), 1
    if max(first.shape[:2]) > side:
        block = fitting.block_size(source)
        box = _seen_part(path, side, block)
    height, width = first[::block, ::block][box].shape[:2]
    share = side / max(width, height)
    # Art that was saved enlarged stays sharp, at the largest whole factor that fits.
    factor = min(block, math.floor(share))
    size = [each * factor or max(1, round(each * share)) for each in (width, height)]

    def timed() -> Iterator[tuple[int, bytes]]:
        end_s, end_ms = 0.0, 0
        for rgba, seconds in _frames(path):
            end_s += seconds or _STILL_S
            end_ms = max(end_ms + 1, round(1000 * end_s))
            yield end_ms, _pixels(rgba[::block, ::block][box], size, factor, panel)

    return clips.pack(timed(), str(path), depth, size[0], size[1], room_bytes)


def _frames(path: Path) -> Iterator[tuple[np.ndarray, float]]:
    for picture, seconds in each_read(path, pictures.shown_pictures(path)):
        yield np.asarray(picture.convert("RGBA")), seconds


def _seen_part(path: Path, side: int, block: int) -> tuple[slice, slice]:
    """A picture that is still too large loses the margin that no frame uses."""
    seen: Any = False
    for rgba, _ in _frames(path):
        seen = seen | (rgba[::block, ::block, 3] > 0)
    if max(seen.shape) <= side or not seen.any():
        return slice(None), slice(None)
    rows, columns = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _pixels(rgba: np.ndarray, size: list[int], factor: int, panel: dict[str, Any]) -> bytes:
    """A colour counts in a mean as far as it is opaque, so a hidden one leaves no fringe."""
    opacity = rgba[..., 3:].astype(np.float32) / 255
    both = np.dstack([opacity, sampling.LINEAR[rgba[..., :3]] * opacity])
    if factor:
        both = both.repeat(factor, axis=0).repeat(factor, axis=1)
    else:
        for axis, count in enumerate(size[::-1]):
            both = _shrunk(both.swapaxes(0, axis), count).swapaxes(0, axis)
    opacity, light = both[..., :1], both[..., 1:] / np.maximum(both[..., :1], 1e-6)
    light = light if panel.get("color") else (light @ fitting.LUMINANCE)[..., None]
    codes = np.frombuffer(fitting.to_bytes(light, panel), np.uint8).reshape(light.shape)
    return np.dstack([np.rint(255 * opacity).astype(np.uint8), codes]).tobytes()


def _shrunk(rows: np.ndarray, count: int) -> np.ndarray:
    """Fewer rows, each the mean of what it covers, parts of a row included."""
    edges, starts = np.linspace(0, len(rows), count + 1)[:, None], np.arange(len(rows))
    shares = np.diff(np.clip(edges - starts, 0, 1), axis=0) * count / len(rows)
    return np.tensordot(shares.astype(np.float32), rows, 1)
