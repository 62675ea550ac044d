"""What a command's argument names: a file, the demo, the screen or a capture device."""

import os
import re
import sys
from pathlib import Path

from backlit_tools.errors import BadInput
from backlit_tools.media import capture, screen
from backlit_tools.media.dimming import scenes
from backlit_tools.media.frames import Source
from backlit_tools.media.pictures import open_source
from backlit_tools.paths import is_com_name

HELP = "a picture, animation or video; `demo`; `screen[:N]`; /dev/videoN or `capture:DEVICE`"


def open_named(name: str) -> Source:
    """A file wins over any other meaning of its name."""
    if not is_com_name(name) and not os.path.isfile(name):
        kind, colon, which = name.partition(":")
        if kind == "screen":
            return screen.open_screen(which if colon else None)
        if kind == "capture" and colon:
            if not which:
                raise BadInput("`capture:` needs a device's number or name, as in capture:0")
            return capture.open_capture(name, which)
        if sys.platform == "linux" and _is_video_device(name):
            return capture.open_capture(name, name)
    return demo_or_file(Path(name))


def demo_or_file(name: str | Path) -> Source:
    """What a command's argument names. A file that is called `demo` wins."""
    return scenes.demo() if str(name) == "demo" and not Path(name).is_file() else open_source(name)


def _is_video_device(name: str) -> bool:
    """By name, so that one that is unplugged counts. udev's rules give links of any name."""
    return any(re.match(r"/dev/(video\d|v4l/)", path) for path in (name, os.path.realpath(name)))
