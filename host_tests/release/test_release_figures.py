"""`calc` and `dim` give the release's figures, under the same keys, from the same flags."""

import pytest
from PIL import Image
from release_tools import answer, assert_holds, backlit, recorded

FIGURES = recorded("figures")


def picture(folder):
    pixels = [
        (255, 240, 200) if (x - 14) ** 2 + (y - 12) ** 2 < 40 else (3 * x, 2 * y, 30)
        for y in range(32)
        for x in range(48)
    ]
    Image.frombytes("RGB", (48, 32), b"".join(map(bytes, pixels))).save(folder / "moon.png")
    return folder / "moon.png"


@pytest.mark.parametrize("line", FIGURES["calc"])
def test_calc(line):
    results = answer("calc", *line.split())
    assert isinstance(results["warnings"], list)
    assert_holds(results, FIGURES["calc"][line], rel=1e-6)


def test_a_calc_warning_goes_to_standard_error_and_exits_0():
    line = ["calc", "ap4201", "--led-ma", 20, "--pin-v", 2.5]
    done = backlit(*line)
    assert done.returncode == 0 and "warning" in done.stderr
    assert any("dissipation" in warning for warning in answer(*line)["warnings"])


@pytest.mark.parametrize("line", FIGURES["dim"])
def test_dim(line, tmp_path):
    results = answer("dim", picture(tmp_path), *line.split())
    assert_holds(results, FIGURES["dim"][line], rel=0.01, abs=0.003)


def test_dim_draws_side_by_side(tmp_path):
    out = tmp_path / "compare.png"
    assert backlit("dim", picture(tmp_path), "--side-by-side", out).returncode == 0
    with Image.open(out) as drawn:
        assert drawn.format == "PNG"
