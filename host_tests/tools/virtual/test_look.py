"""The light as it would look: to the eye, in a recording and in `sim --json`."""

import json

import numpy as np
import pytest
from PIL import Image, ImageSequence

from backlit_tools import boards
from backlit_tools.virtual import geometry, wiring
from backlit_tools.virtual.eye import Eye
from backlit_tools.virtual.recorder import Recorder
from rigs.support import backlit, board_file

NAVY, ORANGE = (0x10, 0x20, 0x60), (0xFF, 0x80, 0x10)


def linear(color):
    return (np.array(color) / 255) ** 2.2


def first_led(path, rows):
    with Image.open(path) as gif:
        middle = gif.height // rows // 2
        return [f.convert("RGB").getpixel((middle, middle)) for f in ImageSequence.Iterator(gif)]


def shares(light):
    return np.array(light) / max(light)


@pytest.mark.parametrize("color", [NAVY, ORANGE])
def test_a_recorded_fade_keeps_its_hue_and_every_step(tmp_path, color):
    config = boards.load("pico_lp5860tevm")[1]
    recorder, leds = Recorder(config), geometry.leds(config)
    for second, brightness in enumerate((1, 0.03, 0.01, 0.005, 0)):
        light = [brightness * linear(color)["RGB".index(led.color)] for led in leds]
        recorder.add(light, second)
    recorder.save(tmp_path / "fade.gif")
    *lit, dark = first_led(tmp_path / "fade.gif", rows=11)
    peaks = [max(each) for each in (*lit, dark)]
    assert peaks == sorted(set(peaks), reverse=True)
    for shown in lit:
        assert shares(linear(shown)) == pytest.approx(shares(linear(color)), abs=0.1)


def test_the_eye_merges_dither_and_not_motion():
    circuit = wiring.wire(boards.load("pico_lp5868t")[1])
    twin, eye = circuit.twins[0], Eye(circuit, merges=True)
    for frame in range(40):
        twin.look = lambda frame=frame: [(frame % 4 == 0) / 255, frame % 2]
        twin.frames += 1
        circuit.advance_to(circuit.now_ns + 4_000_000)
    assert eye.light_by_chip() == [[pytest.approx(0.25 / 255), 1]]
    circuit.advance_to(circuit.now_ns + 50_000_000)
    assert eye.light_by_chip() == [[0, 1]]


def test_a_picture_at_half_a_percent_reaches_json_and_gif_in_its_hue(tmp_path):
    board = board_file("pico_lp5860tevm", controller={"brightness": 0.005})
    board["panel"].pop("max_ma")
    (tmp_path / "board.json").write_text(json.dumps(board))
    Image.new("RGB", (6, 11), ORANGE).save(tmp_path / "a.png")
    arguments = "--play", "a.png", "--json", "--record", "a.gif"
    result = backlit("sim", "board.json", *arguments, cwd=tmp_path)
    light = json.loads(result.stdout.splitlines()[-1])["light"]
    assert light[:3] == pytest.approx(0.005 * linear(ORANGE), abs=0.0005)
    shown = first_led(tmp_path / "a.gif", rows=11)[-1]
    assert shares(linear(shown)) == pytest.approx(shares(linear(ORANGE)), abs=0.1)
