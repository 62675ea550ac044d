"""`Clip`, on files from `backlit clip`."""

import random
import time

import pytest

from backlit.clip import Clip
from backlit_tools import cli
from rigs.clips import bare_panel, walking_dot
from rigs.support import run_on_micropython

DURATIONS_MS = [40, 100, 20, 500, 60, 30, 250]
# Format 1, written out by hand: 2 x 1 in one colour, with frames that end at 100 and 300 ms.
FORMAT_1 = bytes.fromhex(
    "424c4350 01 01 0200 0100 02000000  64000000 ff00 6401 5c04  2c010000 0080 ae00 9301"
)


@pytest.fixture
def path(tmp_path):
    gif, out = walking_dot(tmp_path / "dot.gif", DURATIONS_MS), tmp_path / "dot.clip"
    assert cli.main(["clip", str(gif), "--board", "pico_lp5868t", "-o", str(out)]) == 0
    return out


def frame_at(ms):
    ms %= sum(DURATIONS_MS)
    return next(n for n in range(len(DURATIONS_MS)) if sum(DURATIONS_MS[: n + 1]) > ms)


def test_format_1_plays(tmp_path):
    (tmp_path / "c").write_bytes(FORMAT_1)
    panel = bare_panel(2, 1)
    clip, seen = Clip(panel, str(tmp_path / "c")), []
    for ms in (0, 99, 100, 299, 300):
        clip.draw(ms)
        seen.append(panel.buffer.hex())
    assert seen == ["ff00", "ff00", "0080", "0080", "ff00"] and clip.duration_ms == 300


@pytest.mark.parametrize("longest_step_ms", [15, 400, 5000])
def test_it_keeps_its_own_pace_at_any_frame_rate_and_as_the_ticks_wrap(path, longest_step_ms):
    panel, chance, ms = bare_panel(), random.Random(1), 0
    clip = Clip(panel, str(path))
    for _ in range(200):
        panel.buffer[:] = b"\x07" * 144
        clip.draw(time.ticks_add(2**30 - 700, ms))
        assert bytes(panel.buffer) == bytes(frame_at(ms)) + b"\xff" + bytes(143 - frame_at(ms))
        ms += chance.randint(0, longest_step_ms)


def test_any_wrong_byte_or_length_is_a_message_and_is_never_drawn(tmp_path):
    flipped = [
        FORMAT_1[:at] + bytes([FORMAT_1[at] ^ bit]) + FORMAT_1[at + 1 :]
        for at in range(len(FORMAT_1))
        for bit in (1, 0x40, 0xFF)
    ]
    for content in [*flipped, *(FORMAT_1[:n] for n in range(len(FORMAT_1))), FORMAT_1 + b"\0"]:
        (tmp_path / "c").write_bytes(content)
        panel = bare_panel(2, 1)
        with pytest.raises(ValueError, match=r"c is (damaged|not a clip|a clip of format)"):
            Clip(panel, str(tmp_path / "c")).draw(0)
        assert not any(panel.buffer)


def test_a_damaged_frame_is_named_each_time_that_it_is_reached(path):
    content = bytearray(path.read_bytes())
    content[14 + 3 * 152 + 50] ^= 1
    path.write_bytes(content)
    clip = Clip(bare_panel(), str(path))
    clip.draw(0)
    for ms in (200, 201):
        with pytest.raises(ValueError, match="frame 3 fails its check"):
            clip.draw(ms)


def test_another_panel_or_no_file_is_a_message(path):
    with pytest.raises(ValueError, match="for 18 x 8 single-colour, and the panel is 6 x 8 RGB"):
        Clip(bare_panel(6, 8, "RGB"), str(path))
    with pytest.raises(ValueError, match=r"cannot read gone\.clip"):
        Clip(bare_panel(), "gone.clip")


def test_drawing_allocates_nothing_on_micropython(path):
    source = """
import micropython
from backlit.clip import Clip
class Panel:
    width, height, color, buffer = 18, 8, None, memoryview(bytearray(144))
clip, seen, step = Clip(Panel, "dot.clip"), bytearray(40), 0
micropython.heap_lock()
for step in range(40):
    clip.draw(step * step * 7)
    while not Panel.buffer[seen[step]]:
        seen[step] += 1
micropython.heap_unlock()
print(list(seen))
"""
    printed = run_on_micropython(source, files={"dot.clip": path.read_bytes()})
    assert printed.strip() == str([frame_at(step * step * 7) for step in range(40)])
