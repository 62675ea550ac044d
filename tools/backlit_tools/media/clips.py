"""Makes the files that `backlit.clip` plays, as docs/reference/clip-format.md describes them."""

import math
import struct
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from tqdm import tqdm

from backlit_tools import compat
from backlit_tools.errors import BadInput
from backlit_tools.media import fitting
from backlit_tools.media.frames import Source

DEFAULT_FIT = "contain"
DEFAULT_FPS, HIGHEST_FPS = 50, 1000
LONGEST_S = 86400  # a board's times stay small integers

_MOST_BYTES = 16 << 20  # no board has more flash
_HEADER = struct.Struct("<4sBBHHI")
_FRAMING_BYTES = 8
_SLACK_S = 0.0007
_BAR: dict[str, Any] = {"delay": 2, "leave": False, "disable": None}  # only on a terminal


class TooLarge(BadInput):
    """The clip outgrew its room. The rest of the source was not read."""


@dataclass(frozen=True)
class Made:
    content: bytes
    frames: int
    seconds: float

    def __str__(self) -> str:
        length = "a still" if self.frames == 1 else f"{self.frames} frames in {self.seconds:.4g} s"
        return f"{length}, {len(self.content) / 1024:.1f} kB"


def make(
    source: Source,
    name: str,
    panel: dict[str, Any],
    fit: str = DEFAULT_FIT,
    fps: float = DEFAULT_FPS,
    seconds: float = LONGEST_S,
    room_bytes: int | None = None,
) -> Made:
    """At most `fps` frames a second of the first `seconds`. Frames that are alike become one.

    `room_bytes` is the flash that is left for it, if the board is known.
    """
    timed, depth = _timed_pixels(source, panel, fit, fps, seconds), 3 if panel.get("color") else 1
    return pack(timed, name, depth, panel["width"], panel["height"], room_bytes)


def pack(
    timed: Iterator[tuple[int, bytes]], name: str, depth: int, width: int, height: int,
    room_bytes: int | None,
) -> Made:  # fmt: skip
    """From each frame's end in milliseconds, and its pixels."""
    most_bytes = _MOST_BYTES if room_bytes is None else max(0, room_bytes)
    frames: list[tuple[int, bytes]] = []
    for end_ms, pixels in tqdm(timed, "converting", unit=" frames", **_BAR):
        if frames and frames[-1][1] == pixels:
            frames.pop()
        frames.append((end_ms, pixels))
        if _HEADER.size + len(frames) * (len(pixels) + _FRAMING_BYTES) > most_bytes:
            room = f"the {most_bytes // 1024} kB of flash that are left for it"
            if room_bytes is None:
                room = f"{most_bytes >> 20} MB, the most flash that a board has,"
            raise TooLarge(
                f"{name}: the clip fills {room} after {end_ms // 100 / 10:g} s; "
                "give it fewer seconds or a lower fps"
            )
    header = _HEADER.pack(b"BLCP", 1, depth, width, height, len(frames))
    content = header + b"".join(_record(*frame) for frame in frames)
    return Made(content, len(frames), frames[-1][0] / 1000)


def read(path: Path, panel: dict[str, Any], is_icon: bool = False) -> Made:
    """A finished clip, once the board's own player has opened it and every frame is checked."""
    compat.install()
    from backlit.clip import Clip, Reel

    try:
        on_panel = SimpleNamespace(**panel, buffer=None)
        with closing(Reel(str(path)) if is_icon else Clip(on_panel, str(path))) as clip:
            content, seconds = path.read_bytes(), clip.duration_ms / 1000
    except ValueError as error:
        raise BadInput(error) from None
    if is_icon and (
        clip.depth != (4 if panel.get("color") else 2) or clip.height > panel["height"]
    ):
        raise BadInput(f"{path} is no icon for this panel; give the picture that it was made from")
    size = clip.width * clip.height * clip.depth
    starts = range(_HEADER.size, len(content), size + _FRAMING_BYTES)
    for index, start in enumerate(starts):
        record = content[start : start + starts.step]
        if record != _record(int.from_bytes(record[:4], "little"), record[4:-4]):
            raise BadInput(f"{path} is damaged: frame {index} fails its check; make it again")
    return Made(content, len(starts), seconds)


def _timed_pixels(
    source: Source, panel: dict[str, Any], fit: str, fps: float, seconds: float
) -> Iterator[tuple[int, bytes]]:
    """Each frame's end and pixels. One that is left out lengthens the one before it."""
    light = fitting.picture_light(source, panel, fit)
    end_s, last_tick, end_ms, pixels = 0.0, -1, 0, b""
    for frame in source:
        end_s = min(end_s + frame.seconds, seconds)
        # A frame is kept if a tick falls within it. The slack is for rounded timestamps.
        tick = math.floor((end_s - _SLACK_S) * fps)
        if tick > last_tick or not pixels:
            last_tick, pixels = tick, fitting.to_bytes(light(frame), panel)
        end_ms = max(end_ms + 1, round(1000 * end_s))
        yield end_ms, pixels
        if end_s > seconds - _SLACK_S:
            return


def _record(end_ms: int, pixels: bytes) -> bytes:
    body = struct.pack("<I", end_ms) + pixels
    sums = 1 + np.frombuffer(body, np.uint8).cumsum(dtype=np.int64)
    return body + struct.pack("<HH", sums[-1] & 0xFFFF, sums.sum() & 0xFFFF)
