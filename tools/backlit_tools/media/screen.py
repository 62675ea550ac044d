"""The desktop as a live source, through mss."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from backlit_tools.errors import BadInput, Failure
from backlit_tools.media import live
from backlit_tools.media.frames import Source

_LAYOUT_S = 1.0


def open_screen(monitor: str | None) -> Source:
    """`monitor` is a number from 1, or "all". None is the primary one."""
    if sys.platform not in ("darwin", "win32"):
        # XWayland would let us in, and then show black or refuse every picture.
        if os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland":
            raise Failure(
                "the screen cannot be read under Wayland; "
                "log in to an X11 session, or play a capture device"
            )
        if not os.environ.get("DISPLAY"):
            raise Failure("there is no screen to read: DISPLAY is not set")
    return live.source("the screen", partial(_connect, monitor))


@contextmanager
def _connect(monitor: str | None) -> Iterator[live.Grab]:
    try:
        from mss import MSS, ScreenShotError
    except ImportError:
        raise Failure('reading the screen needs mss: pip install "mss>=10.2"') from None

    checked_s = time.monotonic()

    def grab() -> np.ndarray:
        nonlocal checked_s
        if time.monotonic() - checked_s > _LAYOUT_S:
            # mss asks for the layout only once, and a screen that has grown gives no error.
            with MSS() as fresh:
                if fresh.monitors != desktop.monitors:
                    raise Failure("the monitors keep changing")
            checked_s = time.monotonic()
        shot = desktop.grab(area)
        return np.frombuffer(shot.raw, np.uint8).reshape(shot.height, -1, 4)[:, : shot.width]

    try:
        with MSS() as desktop:
            area = _area(desktop.monitors, monitor)
            yield grab
    except ScreenShotError as error:
        display = f" {os.environ['DISPLAY']}" if "DISPLAY" in os.environ else ""
        raise Failure(f"cannot read the screen{display} ({error})") from None


def _area(monitors: list[Any], wanted: str | None) -> Any:
    everything, *each = monitors
    each = each or [everything]  # an X server without RandR names no monitor
    if wanted is None:
        return next((one for one in each if one.get("is_primary")), each[0])
    areas = {str(number): one for number, one in enumerate(each, 1)} | {"all": everything}
    if wanted not in areas:
        allowed = (f"screen:{key} ({one['width']} x {one['height']})" for key, one in areas.items())
        raise BadInput(f"there is no screen:{wanted}; allowed: {', '.join(allowed)}")
    return areas[wanted]
