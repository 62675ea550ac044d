"""Whole programs give the light, and see the values, that they did on the release."""

import json

import pytest
from release_tools import BOARDS, assert_holds, recorded, run_program

pytestmark = pytest.mark.slow

BOARD_OF = {
    "readme": "pico_lp5868t",
    "ape5035_channels": "pico_ape5035",
    "ape5035_panel": "pico_ape5035",
    "ape5039_limited": "pico_ape5039",
    "ape5039_paired": "pico_ape5039",
    "lp586x_channels": "pico_lp5868t",
    "lp586x_colour": "esp32s3_lp5868t",
    "ap4201_limited": "pico_ap4201",
    "ap4201_raw": "pico_ap4201",
    "ap4201_cascade": "every_key_esp32",
    "apw8739_register": "pico_apw8739",
    "five_chips": "every_key_rp2040",
    "deinit": "every_key_rp2040",
}
# A current limit may come to round otherwise, by one of the chip's shortest pulses.
TOLERANCE = {"ape5039_limited": 1 / 1023, "ap4201_limited": 1.01 / 255}
TOLERANCE["lp586x_colour"] = 1.01 / 255  # and so may a dim colour, to keep its hue
TOLERANCE["five_chips"] = 2e-5  # its APW8739's duty is measured from a pin's edges


def observe(program, folder, *flags):
    board = BOARDS / f"{BOARD_OF[program]}.json"
    if program == "ap4201_raw":
        wired = json.loads(board.read_bytes())
        wired["chips"][0]["spi"]["miso"] = 16
        board = folder / "with_miso.json"
        board.write_text(json.dumps(wired))
    return run_program(program, board, folder, *flags)


@pytest.mark.parametrize("program", BOARD_OF)
def test_a_program_gives_the_releases_light(program, tmp_path):
    result, printed = observe(program, tmp_path)
    released = recorded("light")[program]
    assert result["violations"] == []
    assert result["light"] == pytest.approx(released["light"], abs=TOLERANCE.get(program, 1e-6))
    assert_holds(printed, released["printed"], rel=0.01 if program in TOLERANCE else 0.001)


def test_cpython_stands_in_with_the_same_light(tmp_path):
    result = observe("ap4201_limited", tmp_path, "--cpython")[0]
    released = recorded("light")["ap4201_limited"]["light"]
    assert result["runtime"] == "cpython"
    assert result["light"] == pytest.approx(released, abs=TOLERANCE["ap4201_limited"])
    assert result["status"]["limiting"] is True


def test_a_program_that_draws_runs(tmp_path):
    result, printed = run_program("drawing", BOARDS / "backlight.json", tmp_path)
    assert (printed, result["violations"]) == ([[16, 32, 48], 17, 7, 256], [])
