"""Records every effect, side by side: `python -m bench.gallery docs/effects.gif`."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from backlit_tools import compat
from bench.effects import film

_LEDS = 16
_PITCH_PX = 6
_MARGIN_PX = 16
_COLUMNS = 4
_TIMES_MS = range(0, 2250, 90)
_COLORS_EACH = 24  # few, since the file's size follows them


def _recording(name: str) -> list[Image.Image]:
    """An effect's frames, a pixel for each LED. A screen's gamma stands in for the panel's."""
    pixels = b"".join(film(name, _LEDS, _LEDS, _TIMES_MS))
    strip = Image.frombytes("RGB", (_LEDS, _LEDS * len(_TIMES_MS)), pixels)
    strip = strip.quantize(_COLORS_EACH, Image.Quantize.MAXCOVERAGE, kmeans=4).convert("RGB")
    return [Image.fromarray(frame) for frame in np.split(np.asarray(strip), len(_TIMES_MS))]


def save(path: Path) -> None:
    compat.install()
    from backlit.effects import NAMES

    side = _LEDS * _PITCH_PX
    step = side + _MARGIN_PX
    size = (_COLUMNS * step + _MARGIN_PX, -(-len(NAMES) // _COLUMNS) * step + _MARGIN_PX)
    sheets = [Image.new("RGB", size, "#202020") for _ in _TIMES_MS]
    for index, name in enumerate(NAMES):
        top, left = (_MARGIN_PX + step * place for place in divmod(index, _COLUMNS))
        for sheet, frame in zip(sheets, _recording(name), strict=True):
            sheet.paste(frame.resize((side, side), Image.Resampling.NEAREST), (left, top))
            pen = ImageDraw.Draw(sheet)
            pen.fontmode = "1"
            pen.text((left, top + side + 1), name, "#d0d0d0")
    sheets[0].save(
        path, "GIF", save_all=True, append_images=sheets[1:], duration=_TIMES_MS.step, loop=0
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gif", type=Path)
    save(parser.parse_args().gif)
