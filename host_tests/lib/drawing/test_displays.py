"""Code for other displays, played by stand-ins that ask of a device what such libraries ask."""

from rigs.drawing import on_both

LIBRARY = """
from backlit.displays import ColorDisplay, MonoDisplay

def watched(color):
    panel, shown = panel_of(5, 11, color), []
    panel.show = lambda: shown.append([[panel.pixel(x, y) for x in range(5)] for y in range(11)])
    panel.fill(1)
    return panel, shown

def letter(device, x, y, ink=None, paper=0):
    assert isinstance(device, framebuf.FrameBuffer) and (device.width, device.height) == (5, 11)
    glyph = framebuf.FrameBuffer(bytearray(b"\\x80\\x40"), 2, 2, framebuf.MONO_HLSB)
    if ink is None:
        device.blit(glyph, x, y)
    else:
        device.palette.fg(ink)
        device.palette.bg(paper)
        device.blit(glyph, x, y, -1, device.palette)

def lit(rows):
    return {(x, y): value for y, row in enumerate(rows) for x, value in enumerate(row) if value}
"""


@on_both
def test_one_bit_code_is_at_full_light_or_in_the_colour_given(run):
    run(
        LIBRARY
        + """
for order, color, wanted in (
    (None, None, 255), (None, 90, 90), ("GRB", None, 0xFFFFFF), ("GRB", (1, 2, 3), 0x010203)
):
    panel, shown = watched(order)
    ssd = MonoDisplay(panel, color=color)
    letter(ssd, 3, 7)
    letter(ssd, 0, 9, MonoDisplay.rgb(255, 0, 0), MonoDisplay.rgb(9, 9, 9))
    ssd.buffer[1] = 4
    ssd.show()
    places = (3, 7), (4, 8), (0, 9), (1, 10), (1, 2)
    assert len(shown) == 1 and lit(shown[0]) == {place: wanted for place in places}
refused("color: -1", MonoDisplay, panel_of(1, 1), color=-1)
"""
    )


@on_both
def test_rgb565_code_keeps_its_colours(run):
    run(
        LIBRARY
        + """
rgb = ColorDisplay.rgb
assert (rgb(255, 0, 0), rgb(0, 255, 0), rgb(0, 0, 255)) == (0xF800, 0x07E0, 0x001F)
for order, red, green, blue in (("GRB", 0xFF0000, 0x108208, 0x080042), (None, 255, 0x82, 0x42)):
    panel, shown = watched(order)
    ssd = ColorDisplay(panel)
    ssd.hline(3, 10, 9, rgb(255, 0, 0))
    letter(ssd, 0, 0, rgb(16, 128, 8), rgb(8, 0, 64))
    ssd.show()
    assert len(shown) == 1 and lit(shown[0]) == {
        (3, 10): red, (4, 10): red, (0, 0): green, (1, 1): green, (1, 0): blue, (0, 1): blue
    }
"""
    )
