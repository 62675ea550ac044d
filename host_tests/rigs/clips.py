"""Pictures for clips, and a panel that is only its pixels."""

from types import SimpleNamespace

import numpy as np
from PIL import Image


def bare_panel(width=18, height=8, color=None):
    buffer = memoryview(bytearray(width * height * (3 if color else 1)))
    return SimpleNamespace(width=width, height=height, color=color, buffer=buffer)


def walking_dot(path, durations_ms, width=18, height=8):
    """An animation whose frame N has only pixel N lit."""
    pictures = np.eye(len(durations_ms), width * height, dtype=np.uint8) * 255
    first, *rest = [Image.fromarray(row.reshape(height, width)) for row in pictures]
    first.save(path, save_all=True, append_images=rest, duration=list(durations_ms))
    return path
