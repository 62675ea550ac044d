"""Reads and touches the panel on the live view's page."""

import numpy as np

WHITE = np.full((16, 24, 3), 255, np.uint8)
LIT, DARK = 200, 140  # on screen; an unlit LED still catches its neighbours' glow

# The page's position of a pixel's middle, and the colour that is painted there.
PROBE = """([x, y]) => {
  const { x: left, y: top, width, height } = document.getElementById("marks").viewBox.baseVal;
  const canvas = document.getElementById("light"), box = canvas.getBoundingClientRect();
  const u = (x + 0.5 - left) / width, v = (y + 0.5 - top) / height;
  const copy = new OffscreenCanvas(1, 1).getContext("2d");
  copy.drawImage(canvas, -Math.floor(u * canvas.width), -Math.floor(v * canvas.height));
  return { at: [box.x + u * box.width, box.y + v * box.height],
           rgb: [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)] };
}"""


def color(page, x, y):
    return page.evaluate(PROBE, [x, y])["rgb"]


def level(page, x, y):
    return max(color(page, x, y))


def point(page, x, y):
    page.mouse.move(*page.evaluate(PROBE, [x, y])["at"])


def click(page, x, y):
    page.mouse.click(*page.evaluate(PROBE, [x, y])["at"])


def device(page, number):
    return page.get_by_role("group", name=f"chip 0, device {number + 1} of 4", exact=True)
