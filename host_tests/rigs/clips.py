"""Pictures for clips, and a panel that is only its pixels."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from PIL import Image

from backlit_tools.media import clips


def bare_panel(width=18, height=8, color=None):
    buffer = memoryview(bytearray(width * height * (3 if color else 1)))
    return SimpleNamespace(width=width, height=height, color=color, buffer=buffer)


def walking_dot(path, durations_ms, width=18, height=8):
    """An animation whose frame N has only pixel N lit."""
    pictures = np.eye(len(durations_ms), width * height, dtype=np.uint8) * 255
    first, *rest = [Image.fromarray(row.reshape(height, width)) for row in pictures]
    first.save(path, save_all=True, append_images=rest, duration=list(durations_ms))
    return path


def flat_clip(path, levels, width=4, height=1, frame_s=0.1):
    """A clip whose frames each have one level all over."""
    records = [
        clips._record(round(1000 * frame_s * (index + 1)), bytes([level]) * width * height)
        for index, level in enumerate(levels)
    ]
    header = clips._HEADER.pack(b"BLCP", 1, 1, width, height, len(levels))
    Path(path).write_bytes(header + b"".join(records))
    return str(Path(path).resolve())
