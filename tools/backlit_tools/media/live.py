"""A source that has no timeline of its own: each frame is the newest picture there is."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager

import numpy as np

from backlit_tools.errors import Failure
from backlit_tools.media.frames import REDUCED_PIXELS, Frame, Source

# Gives height x width x 4 bytes of blue, green, red and padding, or None if no picture has come
# for a moment. It raises Failure once the connection is of no more use.
Grab = Callable[[], np.ndarray | None]
Connect = Callable[[], AbstractContextManager[Grab]]

_PATIENCE_S = 5.0  # a change of resolution interrupts the pictures for a second or two
_RETRY_S = 0.2


def source(name: str, connect: Connect) -> Source:
    """Wait for a first picture, so that what cannot work fails here."""
    frames = _frames(name, connect)
    next(frames)
    return Source(lambda: frames, live=True)


def _frames(name: str, connect: Connect) -> Generator[Frame, None, None]:
    """Through an interruption the last picture is repeated, which keeps the panel lit."""
    frame, seen_s = None, time.monotonic()
    while True:
        try:
            with connect() as grab:
                while True:
                    if (bgra := grab()) is not None:
                        frame = _LiveFrame(bgra)
                    elif time.monotonic() - seen_s > _PATIENCE_S:
                        raise Failure(f"{name} gives no picture; has it a signal?")
                    if frame:
                        yield frame
                    if bgra is not None:  # after the yield: a slow reader is no interruption
                        seen_s = time.monotonic()
        except Failure as error:
            if frame is None:
                raise
            if time.monotonic() - seen_s > _PATIENCE_S:
                raise Failure(f"the pictures stopped: {error}") from None
        time.sleep(_RETRY_S)
        yield frame


class _LiveFrame(Frame):
    def __init__(self, bgra: np.ndarray) -> None:
        super().__init__(lambda: bgra[..., 2::-1], 0.0)
        self._bgra = bgra

    def reduced(self, keep_peaks: bool) -> np.ndarray:
        height, width = self._bgra.shape[:2]
        step = math.ceil(math.sqrt(height * width / REDUCED_PIXELS))
        if keep_peaks:
            rows = _brightest([self._bgra[at::step] for at in range(step)])
            small = _brightest([_columns(rows, at, step) for at in range(step)])
        else:
            small = _columns(self._bgra[step // 2 :: step], step // 2, step)
        return np.stack([small[..., 2], small[..., 1], small[..., 0]], axis=-1)


def _columns(bgra: np.ndarray, first: int, step: int) -> np.ndarray:
    # NumPy copies a pixel many times faster as one word than as four bytes.
    return bgra.view(np.uint32)[:, first::step].copy().view(np.uint8)


def _brightest(layers: list[np.ndarray]) -> np.ndarray:
    """Each byte's maximum. Later layers may be a row or a column short."""
    result = layers[0].copy()
    for layer in layers[1:]:
        covered = result[: layer.shape[0], : layer.shape[1]]
        np.maximum(covered, layer, out=covered)
    return result
