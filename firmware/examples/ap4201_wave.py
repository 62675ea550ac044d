"""A colour wave along 36 RGB LEDs, on four AP4201s at addresses 0 to 3."""

import math
import time

from machine import SPI, Pin

from backlit.chips.ap4201 import AP4201
from backlit.panel import Panel

# These are a Pico's pins. For another board's, see docs/reference/microcontrollers.md.
spi = SPI(0, 4_000_000, sck=Pin(18), mosi=Pin(19))
chips = AP4201(spi, Pin(17), addresses=(0, 1, 2, 3))
panel = Panel(chips, 36, 1, color="RGB")

while True:
    for step in range(72):
        for x in range(36):
            for color in range(3):
                turns = x / 36 + color / 3 - step / 72
                panel.buffer[3 * x + color] = round(127.5 + 127.5 * math.cos(2 * math.pi * turns))
        panel.show()
        time.sleep_ms(20)
