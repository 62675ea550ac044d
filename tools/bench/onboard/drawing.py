"""Times a colour panel's drawing calls."""

import gc
from array import array

import framebuf

from bench.common import mean_us
from bench.packing import neopixel

if False:  # for the type checker
    from typing import Any

_ROWS = 4


def pixels(panel: "Any", count: int) -> dict:
    """Both figures are for one pixel, and include the loop around the call."""
    drawn = _ROWS * panel.width
    took_us = mean_us(lambda: _plot(panel, 0x010203), count)
    return {
        "us": took_us / drawn,
        "neopixel_us": (neopixel(3 * drawn, count) or 0) / drawn,
        "right": bytes(panel.buffer[: 3 * drawn + 1]) == b"\1\2\3" * drawn + b"\0",
    }


def _plot(panel: "Any", color: int) -> None:
    for y in range(_ROWS):
        for x in range(panel.width):
            panel.pixel(x, y, color)


def _sprite() -> framebuf.FrameBuffer:
    return framebuf.FrameBuffer(bytearray(b"\x1f\xf8" * 64), 8, 8, framebuf.RGB565)


def blits(panel: "Any", count: int) -> dict:
    sprite = _sprite()
    panel.fill(0)
    took_us = mean_us(lambda: panel.blit(sprite, 5, 9), count)
    corners = panel.pixel(5, 9) == panel.pixel(12, 16) == 0xFF00FF
    return {"us": took_us, "right": corners and sum(panel.buffer) == 64 * 2 * 255}


def every_call(panel: "Any", frames: int) -> dict:
    sprite, corners = _sprite(), array("h", (0, 0, 7, 0, 3, 7))
    gc.collect()
    before = gc.mem_alloc()
    for _ in range(frames):
        panel.fill(0x010203)
        panel.pixel(1, 1, panel.pixel(0, 0))
        panel.hline(1, 2, 8, 0xFF8000)
        panel.vline(1, 2, 8, 0xFF8000)
        panel.line(1, 2, 8, 9, 0xFF8000)
        panel.rect(1, 2, 8, 8, 0xFF8000)
        panel.fill_rect(1, 2, 8, 8, 0xFF8000)
        panel.ellipse(9, 9, 4, 3, 0xFF8000, True)
        panel.poly(9, 9, corners, 0xFF8000, True)
        panel.text("12", 0, 0, 0xFF8000)
        panel.blit(sprite, 5, 9, 0)
        panel.scroll(1, 0)
    allocated = gc.mem_alloc() - before
    return {"allocated": allocated}
