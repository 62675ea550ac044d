"""A panel's drawing calls, held to framebuf's own."""

from rigs.drawing import on_both, on_cpython, on_micropython

CHANCE = """
state = 1
def between(low, high):
    global state
    state = (state * 75 + 74) % 65537
    return low + state % (high - low + 1)
"""

SHAPES = """
grey, rgb, levels = panel_of(13, 11), panel_of(13, 11, "BGR"), bytearray(13 * 11)
plain = framebuf.FrameBuffer(levels, 13, 11, framebuf.GS8)
def near(count, low=-6):
    return tuple([between(low, 16) for _ in range(count)])
for turn in range(rounds):
    flag = (between(0, 1),)
    for name, before, after in (
        ("pixel", near(2), ()), ("hline", near(3), ()), ("vline", near(3), ()),
        ("line", near(4), ()), ("rect", near(4), flag), ("fill_rect", near(4), ()),
        ("ellipse", near(2) + near(2, least_radius), flag + (between(0, 15),)),
        ("poly", near(2) + (array("h", near(between(6, 9), -20)),), flag),
        ("text", (texts[turn % len(texts)],) + near(2, -24), ()),
    ):
        level = between(1, 250)
        getattr(grey, name)(*(before + (level,) + after))
        is_beyond_ascii = name == "text" and max(before[0] + " ") > "~"
        if is_beyond_ascii:
            plain.blit(grey, 0, 0)
        else:
            getattr(plain, name)(*(before + (level,) + after))
        assert bytes(grey.buffer) == levels, (name, before, after)
        getattr(rgb, name)(*(before + (level * 0x010101 + 0x0102,) + after))
        wanted = bytes([v and v + n for v in grey.buffer for n in (0, 1, 2)])
        assert bytes(rgb.buffer) == wanted, (name, before, after)
    rgb.ellipse(6, 5, 40, 40, 0xFFFFFF)  # draws nothing, unless a shape has left some of its mask
    assert bytes(rgb.buffer) == wanted
"""


def test_random_shapes_are_framebufs():
    on_micropython(CHANCE + "rounds, least_radius, texts = 1000, -3, ('', 'W_g', 'é€#')" + SHAPES)


def test_random_shapes_stay_inside_their_buffers():
    # The stand-in for framebuf draws no rectangle that has no size, and framebuf draws its edges.
    shapes = SHAPES.replace('("rect", near(4)', '("rect", near(2) + near(2, 1)')
    on_cpython(CHANCE + "rounds, least_radius, texts = 25, 0, ('W_g',)" + shapes)


@on_both
def test_random_blits_are_framebufs(run):
    run(
        CHANCE
        + """
def picture(width, height, mode):
    data = bytearray([(0, 255, 255, 0x5A)[between(0, 3)] for _ in range(2 * width * height + 16)])
    return framebuf.FrameBuffer(data, width, height, mode)
panel, wanted = panel_of(7, 5, "RGB"), framebuf.FrameBuffer(bytearray(70), 7, 5, framebuf.RGB565)
for turn in range(150):
    mode = (framebuf.RGB565, framebuf.MONO_HLSB, framebuf.GS4_HMSB)[turn % 3]
    palette = picture(16, 1, framebuf.RGB565) if mode != framebuf.RGB565 and turn & 4 else None
    source = picture(between(1, 9), between(1, 7), mode)
    key = (-1, 0, 0xFFFF, 0x5AFF)[between(0, 3)]
    arguments = source, between(-5, 7), between(-4, 5), key, palette
    panel.blit(*arguments)
    wanted.blit(*arguments)
    for y in range(5):
        for x in range(7):
            word = wanted.pixel(x, y)
            red, green, blue = word >> 11, word >> 5 & 63, word & 31
            assert panel.pixel(x, y) == (
                (red << 3 | red >> 2) << 16 | (green << 2 | green >> 4) << 8 | blue << 3 | blue >> 2
            ), turn
"""
    )


@on_both
def test_a_refused_call_leaves_no_trace(run):
    run("""
panel = panel_of(4, 4, "RGB")
sprite = framebuf.FrameBuffer(bytearray(b"\\xff" * 8), 2, 2, framebuf.RGB565)
for color in (-1, 0x1000000, 1.5, "red", b"abc", (1, 2), (1, 2, 256), [1, 2, 0.5]):
    refused("color: ", panel.pixel, 0, 0, color)
    refused("color: ", panel.fill, color)
    refused("color: ", panel.line, 0, 0, 3, 3, color)
    refused("color: ", panel.text, "#", 0, 0, color)
refused("", panel.pixel, 0, 0, 1, 2, 3)
refused("", panel.blit, sprite, 0, 0, None)
refused("a colour Panel", panel.blit, panel, 0, 0)
panel.ellipse(2, 2, 40, 40, 0xFFFFFF)
assert not any(panel.buffer)
panel.hline(0, 0, 1)
assert panel.pixel(0, 0) == 0xFFFFFF and panel.pixel(4, 0) is None
""")


@on_both
def test_a_single_colour_panel_shows_a_colours_brightest_part(run):
    run("""
from backlit.fonts import tiny
from backlit.scroll import Scroll
panel, corners = panel_of(9, 9), array("h", (0, 0, 7, 0, 3, 7))
def scrolled(color):
    scroll = Scroll(panel, "#", color=color)
    scroll.draw(0)
    scroll.draw(300)
for draw in (
    panel.fill, lambda c: panel.pixel(1, 1, c), lambda c: panel.hline(1, 1, 4, c),
    lambda c: panel.vline(1, 1, 4, c), lambda c: panel.line(1, 1, 4, 6, c),
    lambda c: panel.rect(1, 1, 4, 4, c), lambda c: panel.fill_rect(1, 1, 4, 4, c),
    lambda c: panel.ellipse(4, 4, 3, 2, c), lambda c: panel.poly(0, 0, corners, c),
    lambda c: panel.text("#", 0, 0, c), lambda c: panel.text("°", 0, 0, c),
    lambda c: panel.text("#", 0, 0, c, font=tiny), scrolled,
):
    for color, level in ((0xFF0000, 255), (0x108020, 128), ((90, 0, 7), 90), (40, 40), (0, 0)):
        panel.fill(0)
        draw(color)
        assert max(panel.buffer) == level, color
    for color in ("red", -1, 0x1000000):
        refused("color: ", draw, color)
""")


def test_no_call_allocates():
    on_micropython("""
sprite = framebuf.FrameBuffer(bytearray(8), 2, 2, framebuf.RGB565)
corners = array("h", (0, 0, 7, 0, 3, 7))
def draw(panel, color):
    micropython.heap_lock()
    panel.fill(color)
    panel.pixel(1, 1, color)
    panel.pixel(1, 1)
    panel.hline(1, 2, 8, color)
    panel.vline(1, 2, 8, color)
    panel.line(1, 2, 8, 9, color)
    panel.rect(1, 2, 8, 8, color)
    panel.fill_rect(1, 2, 8, 8, color)
    panel.ellipse(9, 9, 4, 3, color, True, 7)
    panel.poly(9, 9, corners, color, True)
    panel.text("12", 0, 0, color)
    panel.blit(sprite, 5, 9, 0, sprite)
    panel.scroll(1, 0)
    panel.packer.pack()
    micropython.heap_unlock()
draw(panel_of(12, 12), 9)
draw(panel_of(12, 12), 0xFF8000)
draw(panel_of(12, 12, "RGB"), 0xFF8000)
draw(panel_of(12, 12, "RGB"), (255, 128, 0))
""")


def test_the_plain_font_gives_one_cell_to_each_letter():
    on_micropython("""
for color, full in ((None, 255), ("RGB", 0xFFFFFF)):
    def drawn(*texts):
        panel = panel_of(24, 8, color)
        for cell, text in enumerate(texts):
            panel.text(text, 8 * cell, 0)
        return {(x, y) for x in range(24) for y in range(8) if panel.pixel(x, y) == full}
    assert drawn("°") == {(3, 0), (4, 0), (2, 1), (5, 1), (2, 2), (5, 2), (3, 3), (4, 3)}
    assert len(drawn("é")) == 22 and drawn("é") == drawn("雨") == drawn("😀") == drawn("\\n")
    assert drawn("2°C") == drawn("2", "°", "C") and drawn("雨\\xa0x") == drawn("é", " ", "x")
""")
