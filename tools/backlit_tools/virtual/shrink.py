"""`python -m backlit_tools.virtual.shrink IN.gif OUT.gif`: a single-colour recording, for a page.

It keeps every other frame, at three quarters of the size and in fewer shades.
"""

import sys

import numpy as np
from PIL import Image, ImageSequence

_SHADES = 40  # with fewer, the glow shows bands


def shrink(source: str, target: str) -> None:
    with Image.open(source) as gif:
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(gif)]
    times_ms = [frame.info["duration"] for frame in frames]
    size = frames[0].width * 3 // 4, frames[0].height * 3 // 4
    ramp = np.unique(np.asarray(frames[0]).reshape(-1, 3), axis=0)  # from dark to bright
    shades = ramp[np.linspace(0, len(ramp) - 1, _SHADES).round().astype(int)]
    nearest = np.abs(np.arange(256)[:, None] - shades[:, 1]).argmin(axis=1).tolist()
    images = []
    for frame in frames[::2]:
        image = frame.getchannel("G").resize(size, Image.Resampling.BOX).point(nearest)
        image.putpalette(shades.tobytes())
        images.append(image)
    durations_ms = [sum(times_ms[start : start + 2]) for start in range(0, len(frames), 2)]
    images[0].save(
        target,
        save_all=True,
        append_images=images[1:],
        duration=durations_ms,
        loop=0,
        optimize=True,
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    shrink(*sys.argv[1:])
