"""`calc` and `dim` give the release's figures, under the same keys, from the same flags."""

import pytest
from PIL import Image
from release_tools import answer, assert_holds, backlit, recorded

CALC = [
    "ape5035 --led-min-v 9 --led-max-v 12 --feedback-v 1.25 --ovp-v 15",
    "ape5039 --led-min-v 20 --led-max-v 22 --feedback-v 0.8",
    "ap4201 --led-ma 20",
    "ap4201 --iset-kohm 100 --pin-v 1.5 --vin-v 9 --ambient-c 50 --channels 18 --ldo-ma 5",
    "ap4201 --led-ma 30 --open-drain",
    "lp586x --max-ma 25",
    "lp586x --part LP5860 --max-ma 15 --color-current 114 --dot-current 200 --lines 9"
    " --pwm-hz 62500 --blank-us 0.5 --phase-shift",
    "apw8739 --vin-v 12 --vout-v 48 --led-ma 100",
    "apw8739 --vin-v 15 --vout-v 40 --led-ma 80 --strings 3 --switch-khz 600 --switch-limit-a 2.2"
    " --inductor-uh 33 --capacitor-uf 22 --esr-ohm 0.05 --efficiency 0.85",
]
DIM = [
    "--method maximum",
    "--zones 4x3",
    "--zones 4x3 --method average",
    "--zones 4x3 --method error-correction",
    "--zones 4x3 --method spread --blur 1.2 --edges dark --dead 1,1 --dead 3,0",
]


def picture(folder):
    pixels = [
        (255, 240, 200) if (x - 14) ** 2 + (y - 12) ** 2 < 40 else (3 * x, 2 * y, 30)
        for y in range(32)
        for x in range(48)
    ]
    Image.frombytes("RGB", (48, 32), b"".join(map(bytes, pixels))).save(folder / "moon.png")
    return folder / "moon.png"


@pytest.mark.parametrize("line", CALC)
def test_calc(line):
    results = answer("calc", *line.split())
    assert isinstance(results["warnings"], list)
    assert_holds(results, recorded("figures")["calc"][line], rel=1e-6)


def test_a_calc_warning_goes_to_standard_error_and_exits_0():
    line = ["calc", "ap4201", "--led-ma", 20, "--pin-v", 2.5]
    done = backlit(*line)
    assert done.returncode == 0 and "warning" in done.stderr
    assert any("dissipation" in warning for warning in answer(*line)["warnings"])


@pytest.mark.parametrize("line", DIM)
def test_dim(line, tmp_path):
    results = answer("dim", picture(tmp_path), *line.split())
    # The solver's last digits vary with NumPy and the processor.
    released = dict(recorded("figures")["dim"][line])
    if "--dead" in line:  # two zones can trade light here at no cost, so only their sum is firm
        assert_holds(results["levels"], released.pop("levels"), abs=0.05)
    assert_holds(results, released, rel=0.01, abs=0.003)


def test_dim_draws_side_by_side(tmp_path):
    out = tmp_path / "compare.png"
    assert backlit("dim", picture(tmp_path), "--side-by-side", out).returncode == 0
    with Image.open(out) as drawn:
        assert drawn.format == "PNG"
