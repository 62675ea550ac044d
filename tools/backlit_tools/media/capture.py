"""A capture device or a camera as a live source, through PyAV."""

import errno
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import av
import numpy as np

from backlit_tools.errors import Failure
from backlit_tools.media import live
from backlit_tools.media.frames import Source

_WAIT_S = 0.2
_CLOSE_S = 1.0
_POLL_S = 0.004

_UNPLUGGED = "is not there; is it plugged in?"
_CAUSES = {
    errno.ENOENT: _UNPLUGGED,
    errno.ENODEV: _UNPLUGGED,
    errno.ENXIO: _UNPLUGGED,
    errno.EBUSY: "is busy; close the program that is using it",
    errno.EACCES: "may not be read by you; on Linux, join the group `video`",
    errno.ENOTTY: "is not a video capture device",
}


class _Device(NamedTuple):
    """As FFmpeg knows it. Each set of options is tried in turn."""

    format: str
    url: str
    options: list[dict[str, str]]


def open_capture(name: str, which: str) -> Source:
    """`which` is a number or a name that the system has for the device; `name` is for messages."""
    return live.source(name, partial(_connect, name, _device(which)))


def _device(which: str) -> _Device:
    if sys.platform == "darwin":
        # It takes only a rate that the device lists, and FFmpeg's own 29.97 is seldom one.
        rates = [{"framerate": rate} for rate in ("60", "30", "60000/1001", "ntsc", "50", "25")]
        return _Device("avfoundation", f"{which}:none", rates)
    if sys.platform == "win32":
        # The usual buffer of 3 MB is less than one raw 1080p picture.
        return _Device("dshow", f"video={which}", [{"rtbufsize": "64M"}])
    # FFmpeg prefers raw pictures, of which USB 2 carries only a few a second at 1080p.
    path = f"/dev/video{which}" if which.isdecimal() else which
    return _Device("v4l2", path, [{"input_format": "mjpeg"}, {}])


@contextmanager
def _connect(name: str, device: _Device) -> Iterator[live.Grab]:
    reader = _Reader(name, device)
    try:
        yield reader.grab
    finally:
        reader.close()


class _Reader:
    """Empties the device's queue in a thread, and keeps only the newest picture.

    The thread also opens and closes the device, since FFmpeg waits for one without a signal for
    ever, and is deaf to Ctrl-C meanwhile.
    """

    def __init__(self, name: str, device: _Device) -> None:
        self._name, self._device = name, device
        self._changed = threading.Condition()
        self._newest: Any = None  # a frame, or a packet that decodes to one by itself
        self._problem: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="capture", daemon=True)
        self._thread.start()

    def grab(self) -> np.ndarray | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None or self._problem, _WAIT_S)
            if self._problem:
                raise Failure(f"{self._name} {self._problem}")
            newest, self._newest = self._newest, None
            frames = _decode(newest) if isinstance(newest, av.Packet) else [newest]
            bgra = _bgra(frames[-1]) if frames and frames[-1] is not None else None
            del newest, frames  # they may lie in the driver's memory, which closing unmaps
            return bgra

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        problem = "has ended"
        container = None
        try:
            container = _open(self._device)
            if not container.streams.video:
                problem = "gives no video"
            while container.streams.video and not self._closing.is_set():
                try:
                    self._read(container)
                    break
                except BlockingIOError:  # how macOS says that the next picture is not there yet
                    self._closing.wait(_POLL_S)
        except Exception as error:
            problem = _explain(error, self._device)
        with self._changed:
            self._newest, self._problem = None, problem
            self._changed.notify()
        if container is not None:
            container.close()

    def _read(self, container: Any) -> None:
        stream = container.streams.video[0]
        stream.thread_type = "SLICE"  # a thread for each frame would hold frames back
        # Raw and MJPEG pictures stand alone, so those that are overtaken need no decoding.
        alone = stream.codec_context.codec.intra_only
        for packet in container.demux(stream):
            if self._closing.is_set():
                return
            if packet.size:  # an empty one would end the decoder
                for picture in [packet] if alone else _decode(packet):
                    with self._changed:
                        self._newest = picture
                        self._changed.notify()


def _open(device: _Device) -> Any:
    for options in device.options[:-1]:
        with suppress(av.FFmpegError):
            return av.open(device.url, format=device.format, options=options)
    return av.open(device.url, format=device.format, options=device.options[-1])


def _decode(packet: Any) -> list[Any]:
    try:
        return packet.decode()
    except av.FFmpegError:  # USB loses part of a picture now and then
        return []


def _bgra(frame: Any) -> np.ndarray:
    bgra = frame.to_ndarray(format="bgra")
    return bgra.copy() if frame.format.name == "bgra" else bgra  # unconverted, it is the frame's


def _explain(error: Exception, device: _Device) -> str:
    cause = _CAUSES.get(getattr(error, "errno", 0))
    if cause is None:  # macOS and Windows have one error for everything
        reason = getattr(error, "strerror", None) or error
        cause = f"cannot be read ({reason}); is it plugged in, and free of other programs?"
    with suppress(ValueError, av.FFmpegError):
        if device.format != "v4l2":
            listed = av.enumerate_input_devices(device.format)
            names = [each.description for each in listed if "video" in each.media_types]
            cause += f" The devices are: {', '.join(map(repr, names)) or 'none'}"
    return cause
