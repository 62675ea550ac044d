"""Pictures made by code: the demo's night sky, and the still scenes that the benchmark judges."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from backlit_tools.media.dimming.sampling import to_srgb
from backlit_tools.media.frames import Frame, Source

_DEMO_FPS = 25
_DEMO_FRAMES = 100


def demo(width: int = 360, height: int = 240) -> Source:
    """Four seconds, made to loop: a comet passes under a crescent moon, above a lake."""
    x, y = _grid(width, height)
    aspect = width / height
    moon_x, moon_y = aspect * 0.76, 0.27
    from_moon = np.hypot(x - moon_x, y - moon_y)
    bite = _disc(np.hypot(x - moon_x + 0.105, y - moon_y + 0.035), 0.175, height)
    sky = _tint(0.002 + 0.03 * y**4, 0.25, 0.4, 1) + _tint(
        0.012 * np.exp(-((from_moon / 0.24) ** 2)), 0.6, 0.7, 1
    )
    sky += _tint(_disc(from_moon, 0.19, height) * (0.62 - 0.617 * bite), 1, 0.95, 0.78)
    ridge = 0.76 - 0.05 * np.sin(3.1 * x + 0.6) - 0.025 * np.sin(8.3 * x) - 0.008 * np.sin(23 * x)
    shore = 0.85
    land = np.clip((y - ridge) * height, 0, 1) * (y < shore)
    water = y >= shore
    shade = ((1 - 0.97 * land) * (1 - 0.7 * water))[..., None]
    stars = [(0.07, 0.12), (0.2, 0.53), (0.33, 0.09), (0.06, 0.65), (0.52, 0.16), (0.94, 0.52)]
    glints = [np.exp(-((x - u * aspect) ** 2 + (y - v) ** 2) / 0.007**2) for u, v in stars]

    def render(phase: float) -> np.ndarray:
        turn = 2 * math.pi * phase
        twinkle = sum(
            g * (0.22 + 0.18 * math.sin(2 * turn + 2.4 * i)) for i, g in enumerate(glints)
        )
        head_x = (phase * 1.4 - 0.03) * aspect
        behind = head_x - x
        off_path = y - (0.2 + 0.75 * x / aspect - 0.27 * (x / aspect) ** 2)
        tail = np.exp(-np.abs(behind) / np.where(behind > 0, 0.13, 0.006))
        tail *= np.exp(-((off_path / (0.01 + 0.05 * np.abs(behind))) ** 2))
        head = np.exp(-(behind**2 + off_path**2) / 0.018**2)
        light = sky + _tint(twinkle + 2 * head, 0.9, 0.95, 1) + _tint(0.7 * tail, 0.35, 0.8, 1)
        ripples = np.sin(210 * y + 2 * np.sin(17 * x + turn) - 2 * turn) ** 2
        lane = np.exp(-(((x - moon_x - 0.02 * np.sin(70 * y + turn)) / 0.08) ** 2))
        return to_srgb(light * shade + _tint(0.2 * water * lane * ripples**2, 1, 0.92, 0.7))

    def frames() -> Iterator[Frame]:
        for index in range(_DEMO_FRAMES):
            yield Frame(partial(render, index / _DEMO_FRAMES), 1 / _DEMO_FPS)

    return Source(frames, seconds=_DEMO_FRAMES / _DEMO_FPS, frame_count=_DEMO_FRAMES)


def stills(width: int = 1280, height: int = 720) -> Iterator[tuple[str, np.ndarray]]:
    """Named pictures of the kinds that local dimming meets."""
    random = np.random.default_rng(7)
    x, y = _grid(width, height)
    aspect = width / height

    def specks(count: int) -> np.ndarray:
        light = np.zeros((height, width))
        where = random.integers(height, size=count), random.integers(width, size=count)
        light[where] = random.uniform(0.2, 1, count)
        return light

    def clouds() -> np.ndarray:
        total = np.zeros((height, width))
        for cells in (3, 6, 12, 24, 48, 96):
            noise = Image.fromarray(random.normal(size=(cells, cells)).astype(np.float32))
            total += np.asarray(noise.resize((width, height), Image.Resampling.BICUBIC)) / cells
        return (total - total.min()) / np.ptp(total)

    def lettered(rgb: np.ndarray, text: str, left: float, top: float, size: float) -> np.ndarray:
        image = Image.fromarray(rgb)
        font = ImageFont.load_default(size * height)
        ImageDraw.Draw(image).text((left * width, top * height), text, "white", font)
        return np.array(image)

    def box(left: float, top: float, right: float, bottom: float) -> np.ndarray:
        return (x >= left * aspect) & (x < right * aspect) & (y >= top) & (y < bottom)

    yield "sparse stars", to_srgb(_tint(specks(60)))
    yield "stars", to_srgb(_tint(specks(600)[::2, ::2])).repeat(2, 0).repeat(2, 1)[:height, :width]
    moon = _disc(np.hypot(x - 0.68 * aspect, y - 0.33), 0.13, height) * (0.6 + 0.35 * clouds())
    yield "moon", to_srgb(_tint(np.maximum(moon, 0.6 * specks(40)) + 0.002, 1, 0.97, 0.88))
    yield "comet", list(demo(width, height))[35].rgb
    game = _tint(0.2 * clouds() ** 2, 0.6, 0.8, 0.5)
    game[box(0.03, 0.05, 0.28, 0.08)] = 0.9, 0.02, 0.02
    game[box(0.84, 0.72, 0.97, 0.95)] = 0.05, 0.3, 0.45
    game[box(0.49, 0.497, 0.51, 0.503) | box(0.498, 0.48, 0.502, 0.52)] = 1
    yield "game overlay", lettered(to_srgb(game), "AMMO 24 / 90", 0.04, 0.9, 0.045)
    film = to_srgb(_tint(0.25 * clouds() ** 3 * box(0, 0.12, 1, 0.88), 1, 0.7, 0.45))
    yield "subtitles", lettered(film, "We should have turned back at the river.", 0.24, 0.8, 0.05)
    lines = "\n".join("$ backlit check board.json --verbose"[: 9 + 11 * i % 27] for i in range(18))
    yield "terminal", lettered(to_srgb(_tint(0 * x + 0.005)), lines, 0.02, 0.03, 0.035)
    yield "window", to_srgb(_tint(0.02 + 0.83 * box(0.22, 0.2, 0.7, 0.72)))
    yield "photograph", to_srgb(np.stack([1.4 * clouds() ** 3 for _ in range(3)], axis=-1))
    sun = np.exp(-((np.hypot(x - 0.3 * aspect, y - 0.55) / 0.09) ** 2))
    dusk = (1.5 * sun + 0.7 * y**2 * clouds()) * np.where(y < 0.6, 1, 0.05)
    yield "sunset", to_srgb(_tint(dusk, 1, 0.5, 0.2))
    yield "blue lamp", to_srgb(_tint(_disc(np.hypot(x - 0.1, y - 0.9), 0.07, height), 0, 0, 1))
    yield "white letterbox", to_srgb(_tint(box(0, 0.125, 1, 0.875)))
    yield "gradient", to_srgb(_tint(x / aspect))
    yield "one pixel", to_srgb(_tint(specks(1) > 0))
    yield "flat grey", to_srgb(_tint(0 * x + 0.2))


def _grid(width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's x and y, in picture heights."""
    y, x = (np.indices((height, width), np.float32) + 0.5) / height
    return x, y


def _disc(distance: np.ndarray, radius: float, height: int) -> np.ndarray:
    return np.clip((radius - distance) * height + 0.5, 0, 1)


def _tint(light: np.ndarray, red: float = 1, green: float = 1, blue: float = 1) -> np.ndarray:
    return light[..., None] * np.array([red, green, blue], np.float32)
