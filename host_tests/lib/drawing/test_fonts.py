"""The fonts, `panel.text`, and scrolling."""

import string

import pytest

from backlit_tools.deploy import fonts
from rigs.drawing import on_both, on_micropython

DRAWINGS = {path.stem: path for path in fonts.drawings()}
each_font = pytest.mark.parametrize(("name", "height"), [("tiny", 5), ("small", 7)])


@pytest.mark.parametrize("drawing", DRAWINGS.values(), ids=DRAWINGS)
def test_a_module_matches_its_drawing(drawing):
    made = drawing.with_suffix(".py").read_text()
    assert made == fonts.module(drawing), "run: python -m backlit_tools.deploy.fonts"


@each_font
def test_every_promised_character_has_a_glyph_of_its_own(name, height):
    glyphs = fonts.read(DRAWINGS[name])
    glyphs = {letter: rows for letter, rows in glyphs.items() if letter < "Ā" and letter != "\xa0"}
    assert set(map(chr, [*range(0x20, 0x80), 0xB0, *range(0xC0, 0x100)])) <= glyphs.keys()
    assert len({tuple(rows) for rows in glyphs.values()}) == len(glyphs)
    assert {len(rows) for rows in glyphs.values()} == {height}
    widths = {character: len(rows[0]) for character, rows in glyphs.items()}
    assert {widths[digit] for digit in string.digits + "-"} == {height - 2}
    assert widths[" "] == widths[":"] and widths["i"] < widths["n"]


@on_both
@each_font
def test_every_character_is_drawn_and_measured_as_in_the_drawing(run, name, height):
    glyphs = fonts.read(DRAWINGS[name])
    glyphs |= dict.fromkeys("\0\n\x85§Ȁ₽😀", glyphs["\x7f"])
    run(f"""
from backlit.fonts import {name} as font
assert font.height == {height} and font.width("") == 0
panel, after = panel_of(11, {height}), {glyphs["1"]!r}
for character, rows in {glyphs!r}.items():
    wanted = [row + "." + more for row, more in zip(rows, after)]
    panel.fill(0)
    panel.text(character + "1", 0, 0, font=font)
    assert art(panel) == [(row + "." * 11)[:11] for row in wanted], character
    assert font.width(character + "1") == len(wanted[0])
""")


@on_both
def test_text_takes_the_same_arguments_on_both_panels_and_is_clipped(run):
    run("""
from backlit.fonts import tiny
for color, full, ink in ((None, 255, 77), ("GRB", 0xFFFFFF, 0x123456)):
    panel = panel_of(6, 3, color)
    for font in (None, tiny):
        for arguments, options, wanted in (
            ((), {}, full), ((ink,), {}, ink), ((), {"color": ink}, ink),
            ((0,), {}, 0),
        ):
            panel.fill(1)
            panel.text("HH", -1, -1, *arguments, font=font, **options)
            assert {panel.pixel(x, y) for x in range(6) for y in range(3)} == {1, wanted}
    panel.fill(0)
    panel.text(string="1234", x=-2, y=-1, font=tiny)
    assert art(panel) == ["....#.", "..###.", "..#..."]
    before = bytes(panel.buffer)
    for x, y in ((6, 0), (-15, 0), (0, 3), (0, -5), (100000, -100000)):
        panel.text("8888", x, y, font=tiny)
    assert bytes(panel.buffer) == before
    refused("font: 'tiny'", panel.text, "a", 0, 0, font="tiny")
    refused("text: 12", panel.text, 12, 0, 0, font=tiny)
    refused("text: b'", tiny.width, b"\\x80")
    refused("color: 16777216", panel.text, "a", 0, 0, 0x1000000, font=tiny)
panel.text("H", 0, 0, (1, 2, 3), font=tiny)
assert panel.pixel(0, 0) == 0x010203
""")


@on_both
def test_a_scroll_runs_by_the_clock_and_repeats(run):
    run("""
from backlit.fonts import small, tiny
from backlit.scroll import Scroll
start = time.ticks_add(0, -700)  # so that the ticks wrap round
for color, font, y, top, width, speed in (
    (None, tiny, None, 1, 7, 10), ("RGB", small, None, 0, 10, 12.5), ("RGB", tiny, -2, -2, 7, 300),
    (None, None, None, 0, 16, 0.5),
):
    panel, wanted = panel_of(6, 8, color), panel_of(6, 8, color)
    scroll = Scroll(panel, "Hé", font=font, color=200, speed=speed, y=y)
    assert 0 <= scroll.duration_ms - (6 + width) * 1000 / speed < 1
    for ms in (0, 20, 99, 100, 680, 1299, 1300, 1450, 9999, 30000, 3600700):
        panel.fill(9)
        scroll.draw(time.ticks_add(start, ms))
        wanted.fill(0)
        wanted.text("Hé", 6 - int(ms % scroll.duration_ms * speed / 1000), top, 200, font=font)
        assert bytes(panel.buffer) == bytes(wanted.buffer), (speed, ms)
refused("speed: 0", Scroll, panel, "a", speed=0)
refused("text: 5", Scroll, panel, 5)
refused("font: 'tiny'", Scroll, panel, "a", font="tiny")
refused("color: -1", Scroll, panel, "a", color=-1)
refused("y: 0.5", Scroll, panel, "a", y=0.5)
Scroll(panel, "", font=tiny).draw(0)
""")


def test_measuring_and_scrolling_allocate_nothing():
    on_micropython("""
from backlit.fonts import small
from backlit.scroll import Scroll
for color in (None, "RGB"):
    panel = panel_of(18, 8, color)
    for font in (small, None):
        scroll, ms = Scroll(panel, "Grüße, 20 € " * 50, font=font), 0
        micropython.heap_lock()
        while ms < 300000:
            scroll.draw(ms)
            ms += 7001
        small.width("Grüße")
        micropython.heap_unlock()
        assert any(panel.buffer)
""")
