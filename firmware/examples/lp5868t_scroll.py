"""Scrolls a line of text across 18 x 8 LEDs on an LP5868T."""

import time

from machine import I2C, Pin

from backlit.chips.lp586x import LP586x
from backlit.panel import Panel

TEXT = "Hello from backlit"

# These are a Pico's pins. For another board's, see docs/reference/microcontrollers.md.
chip = LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=10, en=Pin(6))
panel = Panel(chip, 18, 8)

while True:
    for x in range(panel.width, -8 * len(TEXT), -1):
        panel.fill(0)
        panel.text(TEXT, x, 0, 255)
        panel.show()
        time.sleep_ms(40)
