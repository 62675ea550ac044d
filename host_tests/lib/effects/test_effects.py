"""The effects. Long films run on MicroPython, since viper's stand-in is slow."""

import ast
import json
import random
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from backlit.effects import NAMES, Effect, Pattern
from backlit.kernels.cells import generation
from backlit_tools import paths
from backlit_tools.deploy import packages
from rigs import emulated
from rigs.onboard import effect_films
from rigs.onboard.effect_films import Sheet
from rigs.support import micropython

FILMS = Path(effect_films.__file__).read_text()
SIZES = [(6, 8), (18, 8), (32, 32), (30, 1), (1, 24)]
OWN_WRAP_MS = 1 << 24


def run(source, lib=paths.LIB):
    """What a program prints on the unix port, as a value."""
    command = [micropython().path, "-X", "heapsize=16M", "-c", FILMS + source]
    result = subprocess.run(command, cwd=lib, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return ast.literal_eval(result.stdout)


def film(name, size, times_ms, color="RGB", **options):
    """A row of bytes for each time."""
    frames = run(
        f"sheet = Sheet(*{size}, {color!r})\n"
        f"effect = Effect(sheet, {name!r}, **{options})\n"
        f"print(repr([effect.draw(ms) or sheet.buffer.hex() for ms in {times_ms}]))"
    )
    return np.array([np.frombuffer(bytes.fromhex(frame), np.uint8) for frame in frames], int)


class Stopwatch(Pattern):
    def paint(self, ms):
        self.ms = ms


def times_painted(ticks, **options):
    effect = Effect(Sheet(1, 1), Stopwatch, **options)
    return [effect.draw(tick) or effect._pattern.ms for tick in ticks]


def test_time_starts_at_the_first_frame_and_crosses_the_wrap_of_the_ticks():
    assert times_painted([time.ticks_add(0, ms) for ms in (-30, -10, 10)]) == [0, 20, 40]


@pytest.mark.parametrize("speed", [0.01, 0.3, 1, 2.5, 100])
def test_speed_scales_time_and_short_frames_lose_none(speed):
    in_one = times_painted([0, 3000], speed=speed)[-1]
    assert in_one == pytest.approx(3000 * speed, abs=2)
    assert times_painted(range(0, 3001, 3), speed=speed)[-1] == in_one


@pytest.mark.parametrize("days", [1, 7, 12])
def test_after_a_long_pause_time_goes_on_from_where_it_was(days):
    back = 50 + days * 86_400_000
    assert times_painted([0, 50, back, back + 20]) == [0, 50, 50, 70]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
class TestEachEffect:
    @pytest.mark.parametrize("color", ["RGB", None])
    def test_has_contrast_and_keeps_moving_at_every_size(self, name, color):
        for size in SIZES:
            frames = film(name, size, range(0, 60_000, 500), color)
            pixels = frames.reshape(len(frames), size[0] * size[1], -1)
            assert np.median(np.ptp(pixels, axis=1).max(axis=1)) > 100, size
            assert np.abs(frames[2:] - frames[:-2]).max(axis=1).min() > 5, size
            assert (frames.max(axis=0).reshape(pixels.shape[1:]).max(axis=1) > 0).mean() > 0.9, size

    def test_is_the_same_at_any_frame_rate(self, name):
        smooth = film(name, (18, 8), range(0, 6001, 5))
        assert (smooth[::25] == film(name, (18, 8), range(0, 6001, 125))).all()
        assert (smooth[::400] == film(name, (18, 8), range(0, 6001, 2000))).all()

    def test_does_not_jump_even_when_its_time_starts_again(self, name):
        near = OWN_WRAP_MS - 2000
        times_ms = [*range(0, near, 3_000_000), *range(near, near + 4000, 8)]
        frames = film(name, (16, 16), times_ms, None)[-500:]
        steps = np.abs(np.diff(frames, axis=0))
        assert 0 < steps.mean(axis=1).max() < 4 and steps.max() < 110

    def test_takes_its_colours_from_the_palette(self, name):
        frame = film(name, (18, 8), [0, 900], palette=[0x008000, 0x00FF00])[-1].reshape(-1, 3)
        assert frame[:, 1].max() > 100 and not frame[:, [0, 2]].any()

    def test_stays_in_bounds_and_ignores_what_the_panel_held(self, name):
        for size in [(1, 1), (2, 3), (5, 1), (1, 7)]:
            sheets = Sheet(*size), Sheet(*size)
            for sheet, stale in zip(sheets, (b"\0", b"\xff"), strict=True):
                effect = Effect(sheet, name)
                for ms in (0, 300):
                    sheet.buffer[:] = stale * len(sheet.buffer)
                    effect.draw(ms)
            assert sheets[0].buffer == sheets[1].buffer

    def test_never_touches_the_heap(self, name):
        """Not even for a moment, as a function with many variables does."""
        assert not run(
            "import micropython\n"
            f"effect = Effect(Sheet(32, 32), {name!r}, speed=9)\n"
            "def film():\n"
            "    effect.draw(0)\n"
            "    before = micropython.mem_total()\n"
            "    for ms in range(0, 9000, 70):\n"
            "        effect.draw(ms)\n"
            "    print(micropython.mem_total() - before)\n"
            "film()"
        )

    def test_works_with_its_own_package_alone(self, name, tmp_path):
        for target, _ in json.loads(packages.lists()[f"packages/{name}.json"])["urls"]:
            (tmp_path / target).parent.mkdir(exist_ok=True, parents=True)
            shutil.copy(paths.LIB / target, tmp_path / target)
        assert {path.stem for path in tmp_path.glob("backlit/effects/*")} & {*NAMES} == {name}
        source = f"sheet = Sheet(8, 8); Effect(sheet, {name!r}).draw(0); print(max(sheet.buffer))"
        assert run(source, tmp_path) > 100


def test_the_names_are_the_modules():
    assert packages.effects() == [f"backlit.effects.{name}" for name in sorted(NAMES)]


def test_the_names_alone_load_no_effect_and_no_kernel():
    source = "import sys, backlit.effects; print(sorted(sys.modules))"
    printed = subprocess.check_output([micropython().path, "-c", source], cwd=paths.LIB, text=True)
    assert ast.literal_eval(printed) == ["backlit", "backlit.checks", "backlit.effects"]


def test_cpython_and_micropython_agree():
    call = "checksums([Sheet(9, 7), Sheet(13, 1, None)])"
    assert run(f"print({call})") == eval(call, vars(effect_films))


class TestThumb:
    pytestmark = emulated.needs_emulator

    def test_the_pico_agrees_too(self):
        call = "checksums([Sheet(4, 3)])"
        with emulated.boot(files={"films.py": FILMS.encode()}) as pico:
            printed = pico.exec(f"from films import *; print({call})")
        assert ast.literal_eval(printed) == run(f"print({call})")


def test_fire_is_hottest_below_and_rain_falls():
    rows = film("fire", (16, 16), range(0, 9000, 100), None).reshape(-1, 16, 16).mean(axis=(0, 2))
    assert (np.diff(rows) > 0).all()
    rain = film("rain", (16, 16), range(0, 9000, 100), None).reshape(-1, 16, 16)
    assert (rain[:-1, :-1] * rain[1:, 1:]).sum() > 1.3 * (rain[:-1, 1:] * rain[1:, :-1]).sum()


@pytest.mark.parametrize(("width", "height"), [(9, 6), (3, 7)])
def test_life_keeps_conways_rules(width, height):
    cells = bytearray(random.Random(1).randbytes(width * height))
    for _ in range(5):
        before = np.array(cells).reshape(height, width)
        alive = before & 1
        around = sum(np.roll(alive, (y, x), (0, 1)) for y in (-1, 0, 1) for x in (-1, 0, 1)) - alive
        generation(cells, width, height)
        assert cells == (before << 1 | (around == 3) | alive & (around == 2)).tobytes()


def test_a_single_colour_panel_shows_a_palettes_luma():
    for color, luma in ((0xFFFFFF, 255), (0x00FF00, 149), (0x0000FF, 28)):
        Effect(sheet := Sheet(2, 1, None), "rainbow", palette=[color]).draw(0)
        assert list(sheet.buffer) == [luma, luma]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "fier"}, "effect: 'fier'.*fire, plasma"),
        ({"name": "_shapes"}, "effect: '_shapes'"),
        ({"name": dict}, "effect: <class"),
        ({"palette": "lava"}, "palette: 'lava'"),
        ({"palette": []}, r"palette: \[\]"),
        *(({"speed": bad}, "speed: .*0.01 to 100") for bad in (0, -1, 101, "2", True, np.nan)),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Effect(Sheet(2, 2), **{"name": "fire"} | arguments)


def test_a_pattern_cannot_lead_viper_outside_its_buffers():
    class Shrinking(Pattern):
        def paint(self, ms):
            self.levels = bytearray(1)

    with pytest.raises(ValueError, match="a byte for each pixel"):
        Effect(Sheet(2, 2), Shrinking).draw(0)
