from machine import I2C, Pin

from backlit.chips.lp586x import LP586x
from backlit.colors import PALETTES, blend, fade, gradient, hsv
from backlit.displays import ColorDisplay, MonoDisplay
from backlit.effects import NAMES, Effect, Pattern
from backlit.fonts import small, tiny
from backlit.panel import Panel
from backlit.scroll import Scroll


class Even(Pattern):
    def paint(self, ms):
        for pixel in range(self.width * self.height):
            self.hues[pixel], self.levels[pixel] = 0, 255


chip = LP586x(I2C(0, sda=Pin(4), scl=Pin(5)), current_ma=5, sinks=16)
panel = Panel(chip, 6, 7, color="RGB", max_ma=100, limit_first=True, gains=[1] * 42)
for name in ("fire", "plasma", "rainbow", "noise", "rain", "twinkle", "comet", "life"):
    assert name in NAMES
    Effect(panel, name, palette=PALETTES[0], speed=2).draw(0)
scroll = Scroll(panel, "21 °C", font=small, color=hsv(0, s=255, v=255), speed=10, y=0)
scroll.draw(scroll.duration_ms)
panel.text("1", 0, 0, color=0xFF0000, font=tiny)
MonoDisplay(panel, color=0xFF0000).show()
ColorDisplay(panel).show()
Effect(panel, Even, palette=[0x102030]).draw(0)
kept = bytearray(panel.buffer)
fade(panel.buffer, 255)
blend(panel.buffer, kept, 255)
print(list(panel.buffer[:3]), tiny.width("12:34"), small.height, len(gradient("ice", cyclic=True)))
