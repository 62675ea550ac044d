"""Tells a video that was cut short from a whole one. FFmpeg takes an early end for the end."""

from collections import deque
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import av

from backlit_tools.errors import BadInput
from backlit_tools.media import ffmpeg

_SEGMENT = bytes.fromhex("18538067")  # Matroska's element that holds all the rest
_MISSING_S = 0.5
_TAIL_BYTES = 1 << 17  # twice an MPEG program stream's longest packet
# A transport stream is not among them: a whole recording ends wherever it was stopped.
_ENDS_WITH_A_WHOLE_FRAME = ("asf", "flv", "mpeg", "mpegvideo")
_DVD_PART_BYTES = range(10**9, (1 << 30) + 1)  # a DVD's film is split so, also within a frame
_REORDERED_FRAMES = 3  # the frame that is stored last is among this many that show last


def check_length(path: Path, container: Any) -> None:
    """As far as that is known without decoding."""
    size, stated = path.stat().st_size, _stated_bytes(path, container)
    if size < stated:
        raise BadInput(f"{path}: damaged: it is cut short, at {size} of {stated} bytes")
    if container.format.name == "mpeg" and _ends_within_a_packet(path, size):
        raise BadInput(f"{path}: damaged: it is cut short, at {size} bytes")


class Ending:
    """Is shown each packet and each frame of a file, and then judges how it ended."""

    def __init__(self, path: Path, container: Any) -> None:
        self._path, self._container = path, container
        self._reached_s = 0.0
        self._last_packet: Any = None
        self._frames_corrupt: deque[bool] = deque(maxlen=_REORDERED_FRAMES)

    def note_packet(self, packet: Any) -> None:
        if packet.size:
            end = (packet.pts or packet.dts or 0) + (packet.duration or 0)
            self._reached_s = max(self._reached_s, float(end * packet.time_base))
            self._last_packet = packet

    def note_frame(self, frame: Any) -> None:
        self._frames_corrupt.append(frame.is_corrupt)

    def check(self) -> None:
        if self._last_packet is not None and (self._is_within_a_frame() or self._is_early()):
            raise BadInput(f"{self._path}: damaged: it breaks off after {self._reached_s:.1f} s")

    def _is_within_a_frame(self) -> bool:
        return (
            any(self._frames_corrupt)
            and self._container.format.name in _ENDS_WITH_A_WHOLE_FRAME
            and self._container.size not in _DVD_PART_BYTES
        )

    def _is_early(self) -> bool:
        """Lacking time alone proves nothing: the last frame may just be a long one."""
        container, last = self._container, self._last_packet
        stated = _asf_duration(self._path) if container.format.name == "asf" else container.duration
        stated_s = (stated or 0) / av.time_base
        if self._reached_s >= stated_s - min(_MISSING_S, stated_s / 4):
            return False
        unread = 0 if last.pos is None else container.size - last.pos - last.size
        has_wrong_size = stated != container.duration
        return has_wrong_size or last.is_corrupt or unread > max(container.size / 10, 4096)


def _asf_duration(path: Path) -> int | None:
    """FFmpeg withholds it if the file's size is 5 % off the stated one, so hide the size."""
    with path.open("rb") as file, ffmpeg.open_stream(SimpleNamespace(read=file.read)) as container:
        return container.duration


def _ends_within_a_packet(path: Path, size: int) -> bool:
    """The mark of a short packet gets lost when FFmpeg joins packets into frames."""
    skipped = str(max(0, size - _TAIL_BYTES))
    options = {"fflags": "noparse+nofillin", "skip_initial_bytes": skipped}
    with ffmpeg.open_container(path, "mpeg", **options) as container:
        return [False, *(packet.is_corrupt for packet in container.demux() if packet.size)][-1]


def _stated_bytes(path: Path, container: Any) -> int:
    """How long the file says it is."""
    with path.open("rb") as file:
        head = file.read(1024)
    if container.format.name == "avi":
        length = int.from_bytes(head[4:8], "little")
        return 0 if length == 0xFFFFFFFF else length  # a file that was streamed has no length
    if container.format.name.startswith("matroska") and _SEGMENT in head:
        start = head.index(_SEGMENT) + len(_SEGMENT)
        width = 9 - head[start].bit_length()
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(head[start : start + width]) & unknown
        return 0 if length == unknown else start + width + length
    if container.format.name == "flv":
        with ffmpeg.open_container(path, flv_full_metadata="1") as tagged:
            stated = tagged.metadata.get("filesize", "")
        return int(stated) if stated.isdecimal() else 0
    if container.format.name.startswith("mov"):
        indexes = [stream.index_entries for stream in container.streams]
        return max((index[-1].pos + index[-1].size for index in indexes if len(index)), default=0)
    return 0
