"""Sweep one lit zone along four APE5035s on a Pico."""

import time

from machine import SPI, Pin

from backlit.chips.ape5035 import APE5035

# These are a Pico's pins. For another board's, see docs/reference/microcontrollers.md.
spi = SPI(0, 24_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
chain = APE5035(spi, Pin(17), current_ma=10, devices=4, en=Pin(20))

while True:
    for zone in range(len(chain)):
        chain.fill(0)
        chain[zone] = 65535
        chain.show()
        time.sleep_ms(20)
