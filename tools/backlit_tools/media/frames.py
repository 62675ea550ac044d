"""What every reader gives, the limits on it, and how a file's faults become one message."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import Image

from backlit_tools.errors import BadInput

REDUCED_PIXELS = 960 * 540

_MAX_PIXELS = 80_000_000
_MAX_SIDE = 32_768
_STILL_S = 1.0
_DARKEST_SEEN = 16  # of 255 in sRGB, which is half a percent of the light

_T = TypeVar("_T")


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

    def sampled(self, columns: int, rows: int) -> np.ndarray:
        """`rgb`, or just enough of its pixels to tell the mean light of each cell of a grid."""
        return self.reduced(keep_peaks=False)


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


def on_black(image: Image.Image) -> np.ndarray:
    """An RGB or RGBA picture's bytes, with black behind whatever is transparent."""
    if image.mode == "RGBA":
        image = Image.alpha_composite(Image.new("RGBA", image.size, "black"), image).convert("RGB")
    return np.asarray(image)


def check_visible(path: Path, images: Iterable[Image.Image]) -> None:
    """Refuses an empty picture, or one drawn for a white page. Reads up to the first light."""
    least_alpha, most_alpha = 255, 0
    for image in images:
        if image.mode != "RGBA" or on_black(image).max() >= _DARKEST_SEEN:
            return
        alpha = np.asarray(image.getchannel("A"))
        least_alpha, most_alpha = min(least_alpha, alpha.min()), max(most_alpha, alpha.max())
    if most_alpha == 0:
        raise BadInput(
            f"{path} is wholly transparent, so no LED would light; "
            "save it with its layers visible, or without transparency"
        )
    if least_alpha < most_alpha:
        raise BadInput(
            f"{path} is black on a transparent background, so no LED would light; "
            "save it in white or in a colour"
        )


def check_size(path: Path, width: int, height: int) -> None:
    if width * height > _MAX_PIXELS or max(width, height) > _MAX_SIDE:
        raise _too_large(path, f"{width} x {height} pixels")


@contextmanager
def reading(path: Path) -> Iterator[None]:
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


def each_read(path: Path, items: Iterator[_T]) -> Iterator[_T]:
    """`reading` for each item, but not for what the caller does between them."""
    while True:
        with reading(path):
            item = next(items, None)
        if item is None:
            return
        yield item


def _too_large(path: Path, what: str) -> BadInput:
    return BadInput(
        f"{path}: {what} is too large; allowed: up to {_MAX_PIXELS // 10**6} million pixels, "
        f"and {_MAX_SIDE} a side"
    )
