"""A potentiometer on pin 26 dims an APW8739 backlight."""

import time

from machine import ADC, I2C, Pin

from backlit.chips.apw8739 import APW8739

# These are a Pico's pins. For another board's, see docs/reference/microcontrollers.md.
i2c = I2C(0, sda=Pin(4), scl=Pin(5), freq=100_000)
chip = APW8739(i2c, current_ma=24, en=Pin(6), mode="mixed")  # set the current that your LEDs take
knob = ADC(Pin(26))

while True:
    chip.fill(knob.read_u16() ** 2 // 65535)  # squared, so that the turn looks even
    chip.show()
    time.sleep_ms(20)
