"""A side-by-side picture of what local dimming does to a source."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from backlit_tools.media.dimming import model, sampling

_TILE_PX = 640
_CAPTION_PX = 30
_GAP_PX = 8
_VISIBLE_CLIPPING = 0.02


def side_by_side(rgb: np.ndarray, levels: np.ndarray, backlight: model.Backlight) -> Image.Image:
    scale = _TILE_PX / max(rgb.shape[:2])
    height, width = (max(_TILE_PX // 2, round(side * scale)) for side in rgb.shape[:2])
    # Shrinking by the maximum keeps the single bright pixels that dimming is judged on.
    planes = [rgb[..., colour, None].repeat(3, axis=2) for colour in range(3)]
    wanted = np.stack([sampling.peaks(plane, width, height) for plane in planes], axis=-1)
    light = backlight.light(levels, width, height)
    shown = model.through_lcd(wanted, light)
    shown[sampling.brightest(wanted) > light + _VISIBLE_CLIPPING] = 1, 0, 1
    tiles = {
        "Source": wanted,
        "Behind an LCD that compensates (clipping in magenta)": shown,
        f"Zone levels, {backlight.columns} x {backlight.rows}": levels,
        "Light after the diffuser": light,
    }
    step_x, step_y = width + _GAP_PX, height + _CAPTION_PX
    sheet = Image.new("RGB", (2 * step_x + _GAP_PX, 2 * step_y + _GAP_PX), "#30343c")
    font = ImageFont.load_default(16 if width > 400 else 12)
    for index, (caption, tile) in enumerate(tiles.items()):
        left, top = _GAP_PX + index % 2 * step_x, index // 2 * step_y
        ImageDraw.Draw(sheet).text((left, top + 7), caption, "white", font)
        image = Image.fromarray(sampling.to_srgb(tile))
        sheet.paste(
            image.resize((width, height), Image.Resampling.NEAREST), (left, top + _CAPTION_PX)
        )
    return sheet
