"""`Font("a.font")` on a board, and `Text`."""

import os
import subprocess

import pytest

from backlit_tools import paths
from backlit_tools.fonts import pages
from backlit_tools.fonts.convert import convert
from rigs.drawing import on_both, on_micropython
from rigs.fonts import SHAPES, bdf, kanji, line
from rigs.support import micropython


def stored(folder, shapes):
    (folder / "a.bdf").write_bytes(bdf(shapes))
    (folder / "a.font").write_bytes(convert(folder / "a.bdf", None).content)
    return folder / "a.font"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opening(path):
    return f"""
from backlit.fonts import Font, Text
def opened(content):
    with open("b.font", "wb") as file:
        file.write(content)
    return Font("b.font")
content = {path.read_bytes()!r}
"""


@on_both
def test_a_file_serves_panel_text_and_scroll(run, tmp_path):
    run(f"""{opening(stored(tmp_path, SHAPES))}
from backlit.scroll import Scroll
font, wanted = opened(content), {line("A雨j😀" * 2)!r}
assert (font.height, font.width("A雨j😀")) == (5, 21)
assert (font.inked("A"), font.inked(" ")) == ((0, 4), (0, 0))
for color in (None, "RGB"):
    panel = panel_of(36, 5, color)
    panel.text("A雨j😀" * 50, -2, 0, font=font)
    assert art(panel) == [row[2:38] for row in wanted]
    scroll = Scroll(panel, "A雨j😀" * 2, font=font, speed=10)
    scroll.draw(0)
    scroll.draw(3700)
    assert art(panel) == [row[1:37] for row in wanted]
panel = panel_of(3, 4)  # lower than the font, and as high as this text
scroll = Scroll(panel, "A", font=font, speed=10)
scroll.draw(0)
scroll.draw(300)
assert art(panel) == {SHAPES["A"][:4]!r}
font.close()
""")


@on_both
def test_every_letter_of_many_pages_is_found(run, tmp_path):
    shapes = dict(list(kanji(120, 11).items())[::2])
    run(f"""{opening(stored(tmp_path, shapes))}
font, panel = opened(content), panel_of(11, 2)
for number in range(121):
    panel.fill(0)
    panel.text(chr(0x4E00 + number), 0, 0, font=font)
    row = art(panel)[1]
    if number % 2 or number == 120:
        assert row == "#.....#....", number
    else:
        assert int(row.replace("#", "1").replace(".", "0"), 2) == number
font.close()
""")


@on_both
def test_a_bad_file_is_a_message(run, tmp_path):
    path = stored(tmp_path, kanji(20))
    good = path.read_bytes()
    overfull = good[:-512] + pages.checked(b"\xff\xff" + good[-510:-4])
    run(f"""{opening(path)}
refused("cannot read none.font", Font, "none.font")
refused("font: 5", Font, 5)
refused("b.font is damaged: it is empty", opened, b"")
refused("b.font is not a font for a board", opened, b"STARTFONT 2.1")
refused("format 2, and this backlit reads 1; update", opened, content[:4] + b"\\2" + content[5:])
for size in (2, 7, 8, 12, len(content) - 1):
    refused("b.font is damaged", opened, content[:size])
refused("should have %d" % len(content), opened, content + b"\\n")

def use(content):
    font = opened(content)
    try:
        font.width("一丁 x")
        font.width(chr(0x4E13))
    finally:
        font.close()

use(content)
for at in list(range(24)) + list(range(24, len(content), 97)):
    refused("b.font is ", use, content[:at] + bytes([content[at] ^ 16]) + content[at + 1 :])
font = opened({overfull!r})  # its check is right, and its glyphs would lie beyond the page
for _ in range(2):
    refused("page 1 fails its check", font.width, chr(0x4E13))
assert font.width("一") == 16
font.close()
""")


@on_both
def test_a_text_is_scaled_and_clipped_over_what_is_there(run, tmp_path):
    shapes = kanji(6, 10)
    run(f"""{opening(stored(tmp_path, shapes))}
font, rows = opened(content), {line("丅丁", shapes)!r}
text = Text(font, "丅丁")
font.close()
assert (text.width, text.top, text.rows) == (21, 0, 10)
for color, ink in ((None, 200), ("RGB", 0x123456)):
    panel = panel_of(9, 7, color)
    for x, y, scale, box in (
        (0, 0, 1, None), (-15, -6, 1, None), (-13, -1, 2, (2, 1, 5, 4)),
        (-58, -26, 3, (-5, -5, 99, 99)),
        (9, 0, 1, None), (0, 7, 2, None), (0, 0, 1, (3, 3, 0, 0)), (3, 2, 64, None),
    ):
        panel.fill(1)
        text.draw(panel, x, y, ink, scale, box)
        left, top, width, height = box or (0, 0, 9, 7)
        for down in range(7):
            for across in range(9):
                column, row = (across - x) // scale, (down - y) // scale
                is_lit = 0 <= column < 21 and 0 <= row < 10 and rows[row][column] == "#"
                is_lit = is_lit and left <= across < left + width and top <= down < top + height
                assert panel.pixel(across, down) == (ink if is_lit else 1), (x, y, scale, box)
refused("scale: 0", text.draw, panel, 0, 0, 1, 0)
""")


def test_drawing_from_a_file_allocates_nothing(tmp_path):
    on_micropython(f"""{opening(stored(tmp_path, kanji(40)))}
font, panel, box = opened(content), panel_of(24, 8, "RGB"), (8, 0, 24, 8)
text = Text(font, "一丧")
micropython.heap_lock()
panel.text("丧x一", 0, 0, font=font)
text.draw(panel, 0, 0, 0xFF0000, 2, box)
micropython.heap_unlock()
""")


def test_thousands_of_letters_take_little_heap(tmp_path):
    assert stored(tmp_path, kanji(7000)).stat().st_size > 250_000
    source = """
import gc, backlit.fonts.file
from backlit.fonts import Font
gc.collect()
before = gc.mem_alloc()
font = Font("a.font")
for code in range(0x4E00, 0x4E00 + 7000):  # not by chr(), which keeps each letter for good
    utf8 = bytes([0xE0 | code >> 12, 0x80 | code >> 6 & 63, 0x80 | code & 63])
    assert font.width(utf8.decode()) == 16
gc.collect()
print(gc.mem_alloc() - before)
"""
    environment = os.environ | {"MICROPYPATH": str(paths.LIB)}
    result = subprocess.run(
        [micropython().path, "-c", source], env=environment, capture_output=True, text=True
    )
    assert int(result.stdout) < 4500
