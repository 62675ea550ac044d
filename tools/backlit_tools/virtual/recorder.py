"""Records the twins' light as an animated GIF."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

from backlit_tools.boards import Config
from backlit_tools.virtual import geometry

_MAX_PICTURES = 1500  # a minute of change; Pillow holds them all in memory
_LONG_SIDE_PX = 480
_BOARD = 0.002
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
                duty = light[led.channel]
                if led.color:
                    picture[led.y, led.x, "RGB".index(led.color)] = duty
                else:
                    picture[led.y, led.x] = duty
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
        lenses = np.kron(picture + 0.004, dot)
        coarse = Image.fromarray(np.uint8(255 * picture ** (1 / 2.2)))
        halo = coarse.resize(lenses.shape[1::-1], Image.Resampling.BILINEAR)
        halo = halo.filter(ImageFilter.GaussianBlur(pitch * 0.6))
        linear = _BOARD + 0.85 * lenses + 0.3 * (np.asarray(halo, np.float32) / 255) ** 2.2
        image = Image.fromarray(np.uint8(255 * np.minimum(linear, 1) ** (1 / 2.2)))
        if self._in_color:
            return image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        image = image.getchannel(0).point(lambda level: level // 2)
        image.putpalette(_PALETTE.astype(np.uint8).tobytes())
        return image
