"""`backlit dim`: what it prints and draws, and the options that it refuses."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from backlit_tools import cli


@pytest.fixture
def corner(tmp_path):
    image = Image.new("L", (60, 40))
    image.paste(128, (40, 0, 60, 20))
    image.save(tmp_path / "corner.png")
    return str(tmp_path / "corner.png")


def test_dim_prints_rows_of_linear_levels(corner, capsys):
    assert cli.main(["dim", corner, "--zones=3x2", "--method=maximum", "--blur=0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "levels": [[0, 0, 0.21586], [0, 0, 0]],
        "saving": pytest.approx(1 - 0.21586 / 6, abs=1e-6),
        "psnr_db": 100,
        "clipped": 0,
    }


def test_dim_draws_a_comparison_and_leaves_dead_zones_dark(corner, tmp_path, capsys):
    out = tmp_path / "both.png"
    assert cli.main(["dim", corner, "--zones=3x2", "--dead=2,0", f"--side-by-side={out}"]) == 0
    assert capsys.readouterr().out.split()[2] == "0.000"
    colours = {colour for _, colour in Image.open(out).getcolors(100_000)}
    assert {(128, 128, 128), (255, 0, 255)} <= colours


@pytest.mark.parametrize(
    "option",
    [
        "--zones=12",
        "--zones=0x8",
        "--zones=9999x8",
        "--blur=nan",
        "--blur=-1",
        "--dead=12,0",
        "--dead=3",
        "--side-by-side=out.doc",
        "--side-by-side={}",
    ],
)
def test_dim_names_a_bad_option(corner, capsys, option):
    assert cli.main(["dim", corner, option.format(corner)]) == 2
    assert option.split("=")[0] + " is " in capsys.readouterr().err


def test_dim_takes_the_demo_unless_a_file_has_its_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.png").touch()
    assert cli.main(["dim", "demo", "--json", "--side-by-side=old.png"]) == 0
    assert json.loads(capsys.readouterr().out)["saving"] < 1
    Image.new("L", (4, 4)).save("demo", "PNG")
    assert cli.main(["dim", "demo", "--json", "--method=maximum"]) == 0
    assert json.loads(capsys.readouterr().out)["saving"] == 1


def test_strength_mixes_with_even_light_and_leaves_dead_zones_off(capsys):
    def levels(*options):
        assert cli.main(["dim", "demo", "--json", "--method=maximum", "--dead=0,0", *options]) == 0
        return np.array(json.loads(capsys.readouterr().out)["levels"]).ravel()

    full, weak, even = levels(), levels("--strength=0.3"), levels("--strength=0")
    assert weak[1:] == pytest.approx(0.7 + 0.3 * full[1:], abs=2e-5) and full.mean() < 0.5
    assert even.tolist() == [0] + [1] * 95 and weak[0] == 0


@pytest.mark.parametrize("strength", ["-0.1", "1.5", "nan"])
def test_a_strength_out_of_range_is_refused(capsys, strength):
    assert cli.main(["dim", "demo", f"--strength={strength}"]) == 2
    assert "allowed: 0 to 1" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_dimming_starts_no_threads_that_a_busy_pc_would_hold_up(corner):
    program = (
        "import os, sys; from backlit_tools import cli; cli.main(['dim', sys.argv[1]]); "
        "print(len(os.listdir('/proc/self/task')))"
    )
    plain = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    printed = subprocess.check_output([sys.executable, "-c", program, corner], env=plain, text=True)
    assert "PSNR" in printed and printed.splitlines()[-1] == "1"
