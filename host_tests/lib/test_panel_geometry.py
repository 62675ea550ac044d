"""Which LED shows which pixel, and drawing with framebuf's calls."""

import json

import pytest

from backlit.panel import Panel
from rigs.benches import Bench, config_of
from rigs.support import run_on_micropython


def shown(width, height, name="ap4201", **options):
    """Draws 1, 2, 3... row by row, and lists what the LEDs show up to the last lit one."""
    bench = Bench(config_of(name))
    panel = Panel(bench.chip, width, height, gamma=1, **options)
    panel.buffer[:] = bytes(range(1, width * height + 1))
    panel.show()
    levels = [round(duty * 255) for duty in bench.light()]
    for channel, level in enumerate(levels):
        assert panel.position(channel) == (divmod(level - 1, width)[::-1] if level else None)
    return list(bytes(levels).rstrip(b"\0"))


@pytest.mark.parametrize("name", ["ap4201", "ape5035"])  # the scattered and the fast path
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1, 2, 3, 4, 5, 6]),
        ({"serpentine": True}, [1, 2, 3, 6, 5, 4]),
        ({"flip_x": True}, [3, 2, 1, 6, 5, 4]),
        ({"flip_y": True}, [4, 5, 6, 1, 2, 3]),
        ({"rotate": 90}, [4, 1, 5, 2, 6, 3]),
        ({"rotate": 180}, [6, 5, 4, 3, 2, 1]),
        ({"rotate": 270}, [3, 6, 2, 5, 1, 4]),
        ({"rotate": 90, "flip_y": True}, [1, 4, 2, 5, 3, 6]),
        ({"rotate": 90, "serpentine": True}, [4, 1, 2, 5, 6, 3]),
        ({"map": [7, -1, 0, 1, -1, 4]}, [3, 4, 0, 0, 6, 0, 0, 1]),
        ({"map": range(5, -1, -1), "flip_y": True}, [3, 2, 1, 6, 5, 4]),
    ],
)
def test_wiring(name, options, expected):
    assert shown(3, 2, name, **options) == expected


def test_tiles_follow_each_other_row_by_row():
    assert shown(4, 4, tile=(2, 2)) == [1, 2, 5, 6, 3, 4, 7, 8, 9, 10, 13, 14, 11, 12, 15, 16]
    assert shown(4, 2, tile=(2, 2), serpentine=True) == [1, 2, 6, 5, 3, 4, 8, 7]


def test_a_map_with_gaps_may_have_more_pixels_than_leds():
    assert shown(10, 10, map=[-1] * 98 + [1, 0]) == [100, 99]


def test_a_wled_ledmap_is_taken_as_it_is(tmp_path):
    path = tmp_path / "ledmap.json"
    path.write_text(
        json.dumps({"n": "Küche", "width": 3, "height": 2, "map": [2, -1, 0, 1]}), "utf-8"
    )
    assert shown(3, 2, map=str(path)) == [3, 4, 1, 0, 5, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"map": [0, 1, 2, 1]}, r"map\[3\]: 1 .*map\[1\] has it"),
        ({"map": [0, 1, 2, 1], "rotate": 180}, r"map\[3\]: 1 .*map\[1\] has it"),
        ({"map": [0, 1, 54, 3]}, r"map\[2\]: 54 .*0 to 53"),
        ({"map": [0, -2, 2, 3]}, r"map\[1\]: -2"),
        ({"map": [0, "1", 2, 3]}, r"map\[1\]: '1'"),
        ({"map": [0, 1, 2]}, "length: 3 .*4"),
        ({"map": 7}, "map: 7"),
        ({"map": {"map": [0], "width": 4}}, "map.width: 4"),
        ({"map": {"n": "empty"}}, '"map" list'),
        ({"map": "missing.json"}, "cannot read missing.json"),
        ({"map": [0, 1, 2, 3], "serpentine": True}, "leave out serpentine"),
        ({"tile": (3, 1)}, "tile.*divides 2 x 2"),
        ({"tile": 2}, "tile: 2"),
    ],
)
def test_bad_wiring_names_the_entry(options, message):
    with pytest.raises(ValueError, match=message):
        shown(2, 2, **options)


DRAWING = """
import framebuf
from array import array
from backlit.chips.ap4201 import AP4201
from backlit.panel import Panel

chip = AP4201(None, object(), addresses=tuple(range(32)))
grey, rgb = Panel(chip, 16, 12), Panel(chip, 16, 12, color="GRB")
assert isinstance(grey, framebuf.FrameBuffer)
inks = {0: 0, 1: 0x010203, 2: 0xFF8001, 3: 0x00FF00, 255: 0xFFFFFF}
for panel, ink in ((grey, lambda n: n), (rgb, inks.get)):
    panel.fill(ink(1))
    panel.text("a", 8, 0)
    panel.rect(1, 1, 5, 4, ink(2))
    panel.rect(-2, 8, 4, 9, ink(3), True)
    panel.fill_rect(14, 10, 5, 5, ink(0))
    panel.hline(3, 11, 4, ink(2))
    panel.vline(7, 0, 3, ink(3))
    panel.line(0, 5, 9, 9, ink(2))
    panel.ellipse(11, 8, 2, 2, ink(3), True)
    panel.poly(2, 6, array("h", [0, 0, 3, 0, 0, 3]), ink(0))
    panel.pixel(15, 0, ink(2))
    panel.pixel(16, 0, ink(3))
    panel.scroll(-1, 1)
assert set(grey.buffer) == set(inks)
assert grey.pixel(14, 1) == 2 and grey.pixel(0, 2) == 2 and grey.pixel(1, 3) == 1
for index, level in enumerate(grey.buffer):
    assert rgb.pixel(index % 16, index // 16) == inks[level], index
assert bytes(rgb.buffer[3 * 30 : 3 * 31]) == b"\\xff\\x80\\x01" and rgb.pixel(16, 0) is None

sprite = framebuf.FrameBuffer(bytearray(6), 3, 1, framebuf.RGB565)
sprite.pixel(0, 0, 0xF800)
sprite.pixel(2, 0, 0x07FF)
rgb.fill((9, 9, 9))
rgb.blit(sprite, 1, 0, 0)
assert [rgb.pixel(x, 0) for x in range(5)] == [0x090909, 0xFF0000, 0x090909, 0x00FFFF, 0x090909]
print("drawn")
"""


def test_drawing_in_grey_and_in_colour_on_micropython():
    assert run_on_micropython(DRAWING) == "drawn\n"


def test_drawing_in_grey_and_in_colour_on_cpython(capsys):
    exec(DRAWING, {})
    assert capsys.readouterr().out == "drawn\n"
