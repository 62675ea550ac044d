"""Reduce an 8-bit sRGB picture to a coarse grid, in linear light.

The picture is stretched over the grid, and a pixel belongs to the cell that holds its centre.
"""

import numpy as np

_CODES = np.arange(256) / 255
LINEAR = np.where(_CODES <= 0.04045, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4).astype(
    np.float32
)
_BAND_PIXELS = 1 << 18


def to_srgb(light: np.ndarray) -> np.ndarray:
    light = np.clip(light, 0, 1)
    codes = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(codes * 255).astype(np.uint8)


def brightest(rgb: np.ndarray) -> np.ndarray:
    """Each pixel's brightest colour, which is what a white backlight has to supply."""
    return np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2])


def bands(rgb: np.ndarray) -> list[slice]:
    """Runs of rows small enough that their floating-point copies stay in the cache."""
    rows = max(1, _BAND_PIXELS // rgb.shape[1])
    return [slice(top, top + rows) for top in range(0, len(rgb), rows)]


def peaks(rgb: np.ndarray, columns: int, rows: int, split: float = 0.5) -> np.ndarray:
    """Each cell's brightest colour of its brightest pixel.

    A pixel on a border goes to the cell that holds the point `split` of the way across it.
    """
    strips = brightest(_pool_rows(rgb, rows, split))
    return LINEAR[np.ascontiguousarray(_pool_rows(strips.T, columns, split).T)]


def means(codes: np.ndarray, columns: int, rows: int, table: np.ndarray = LINEAR) -> np.ndarray:
    """Each cell's mean light, for planes of sRGB codes that `table` turns into light."""
    left, right = _spans(codes.shape[1], columns)
    top, bottom = _spans(codes.shape[0], rows)
    strips = [table.take(codes[a:b]).mean(axis=0) for a, b in zip(top, bottom, strict=True)]
    sums = np.add.reduceat(np.array(strips), left, axis=1)
    return sums / (right - left).reshape(-1, *[1] * (codes.ndim - 2))


def pixel_counts(rgb: np.ndarray, columns: int, rows: int) -> np.ndarray:
    """How many pixels each cell holds."""
    left, right = _spans(rgb.shape[1], columns)
    top, bottom = _spans(rgb.shape[0], rows)
    return np.outer(bottom - top, right - left)


def _spans(pixels: int, cells: int, split: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's first pixel and the one after its last."""
    if pixels < cells:
        under_centre = (2 * np.arange(cells) + 1) * pixels // (2 * cells)
        return under_centre, under_centre + 1
    borders = np.ceil(np.arange(cells + 1) * pixels / cells - split).astype(int)
    return borders[:-1], borders[1:]


def _pool_rows(codes: np.ndarray, cells: int, split: float) -> np.ndarray:
    # Whole rows at a time: many times faster than np.maximum.reduceat on bytes.
    first, end = _spans(len(codes), cells, split)
    pooled = codes[first]
    for offset in range(1, (end - first).max()):
        np.maximum(pooled, codes[np.minimum(first + offset, end - 1)], out=pooled)
    return pooled
