"""Records the twins' light as an animated GIF."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

from backlit_tools.boards import Config
from backlit_tools.virtual import geometry

_MAX_PICTURES = 1500  # a minute of change; Pillow holds them all in memory
_LONG_SIDE_PX = 480
_BOARD, _UNLIT_LENS = 0.002, 0.004
# An LED far outshines a screen, so weak light is lifted, a pixel's colours alike. Also in glow.js.
_TOE_SHARE, _TOE_POWER = 0.07, 0.22
_HIDES_LENS = 0.008  # from this much light on, the lens's own grey is not seen
# From a blue-black board to warm white, for a single-colour panel.
_RAMP = np.linspace(0, 1, 128)[:, None]
_PALETTE = (255 * _RAMP ** np.array([1.05, 1.0, 0.88]) * (1 - _RAMP * [0, 0.04, 0.15])).round()


class Recorder:
    def __init__(self, config: Config) -> None:
        self._size = config["panel"]["width"], config["panel"]["height"]
        self._leds = geometry.leds(config)
        self._in_color = bool(config["panel"]["color"])
        self._pictures: list[np.ndarray] = []
        self._times_s: list[float] = []
        self._end_s = 0.0
        self.full = False

    def add(self, light: list[float], time_s: float) -> None:
        picture = np.zeros((self._size[1], self._size[0], 3), np.float32)
        for led in self._leds:
            if led.channel < len(light):
                colors = "RGB".index(led.color) if led.color else slice(None)
                picture[led.y, led.x, colors] = light[led.channel]
        self.full = len(self._pictures) >= _MAX_PICTURES
        if self.full:
            return
        self._end_s = time_s
        if not self._pictures or not np.array_equal(picture, self._pictures[-1]):
            self._pictures.append(picture)
            self._times_s.append(time_s)

    def save(self, path: Path) -> None:
        # Viewers show the first picture as a preview, so leave out the dark wait for a sender.
        first = int(len(self._pictures) > 1 and not self._pictures[0].any())
        images = [self._draw(picture) for picture in self._pictures[first:]]
        seconds = np.diff([*self._times_s[first:], self._end_s + 0.04])
        durations_ms = [int(np.clip(round(span * 100), 2, 6000)) * 10 for span in seconds]
        images[0].save(
            path, "GIF", save_all=True, append_images=images[1:], duration=durations_ms, loop=0
        )

    def _draw(self, picture: np.ndarray) -> Image.Image:
        pitch = int(np.clip(_LONG_SIDE_PX // max(self._size), 3, 96))
        offsets = (np.arange(pitch) + 0.5) / pitch - 0.5
        radius = np.hypot(*np.meshgrid(offsets, offsets))
        dot = np.clip((0.34 - radius) * pitch / 1.5 + 0.5, 0, 1).astype(np.float32)[..., None]
        peak = picture.max(axis=2, keepdims=True)
        lift = 1 - _TOE_SHARE + _TOE_SHARE * np.maximum(peak, 1e-9) ** (_TOE_POWER - 1)
        picture, unlit = picture * lift, np.maximum(0, 1 - peak * lift / _HIDES_LENS)
        lenses = np.kron(0.85 * picture + unlit * (_BOARD + _UNLIT_LENS) - _BOARD, dot)
        coarse = Image.fromarray(np.uint8(255 * picture ** (1 / 2.2)))
        halo = coarse.resize(lenses.shape[1::-1], Image.Resampling.BILINEAR)
        halo = halo.filter(ImageFilter.GaussianBlur(pitch * 0.6))
        linear = _BOARD + lenses + 0.3 * (np.asarray(halo, np.float32) / 255) ** 2.2
        screen = np.clip(linear, 0, 1) ** (1 / 2.2)
        if self._in_color:
            return _in_256_colors(screen)
        image = Image.fromarray(np.uint8(255 * screen[..., 0]) // 2)
        image.putpalette(_PALETTE.astype(np.uint8).tobytes())
        return image


def _in_256_colors(screen: np.ndarray) -> Image.Image:
    """The octree's cells are too coarse for a dim picture, so it is given one at full range."""
    top = screen.max()
    image = Image.fromarray(np.uint8(255 * screen / top))
    image = image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    image.putpalette([round(level * top) for level in image.getpalette() or ()])
    return image
