"""Films the effects, alike on CPython, MicroPython and the Pico."""

import binascii
import time

from backlit import colors
from backlit.effects import NAMES, Effect


class Sheet:
    """All that an effect needs of a panel."""

    def __init__(self, width, height, color="RGB"):
        self.width, self.height, self.color = width, height, color
        self.buffer = bytearray(width * height * (3 if color else 1))


def checksums(sheets):
    """Every effect from across the wrap of the ticks to past that of its own time."""
    sums = []
    for name in NAMES:
        for sheet in sheets:
            effect, ticks, total = Effect(sheet, name, speed=4.7), time.ticks_add(0, -40), 0
            for pause_ms in (0, 33, 17, 3_569_500, 90):
                ticks = time.ticks_add(ticks, pause_ms)
                effect.draw(ticks)
                total = binascii.crc32(sheet.buffer, total)
            sums.append(total)
    mixed = bytearray(range(256))
    colors.blend(mixed, bytes(range(255, -1, -1)), 77)
    colors.fade(mixed, 30)
    return sums + [binascii.crc32(mixed)] + [colors.hsv(h, 200, 230) for h in range(-9, 300, 40)]
