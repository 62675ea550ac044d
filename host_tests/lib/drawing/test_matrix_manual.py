"""The text examples of docs/matrix.md, and the packages that they need."""

import json
import re
import shutil
import subprocess

import pytest

from backlit_tools import boards, paths
from backlit_tools.deploy import fonts
from backlit_tools.virtual.wiring import wire
from rigs.support import micropython, run_on_micropython

PAGE = (paths.ROOT / "docs/matrix.md").read_text("utf-8")


def light_after(heading, before, loop):
    """Run the first example under a heading on the bundled matrix, with an end to its loop."""
    source = re.search(f"# {heading}\n.*?```python\n(.*?)```", PAGE, re.S)[1]
    circuit = wire(boards.load("pico_lp5868t")[1])
    run_on_micropython(before + source.replace("while True:", loop), circuit)
    assert circuit.violations == []
    lit = "".join("#" if duty else "." for duty in circuit.light())
    return [lit[first : first + 18] for first in range(0, 144, 18)]


def test_the_clock_fits_the_bundled_matrix():
    set_time = "import machine; machine.RTC().datetime((2026, 1, 1, 3, 12, 34, 0, 0))\n"
    assert light_after("Text", set_time, "for _ in range(2):") == [
        "..................",
        ".#..###...###.#.#.",
        "##....#.#...#.#.#.",
        ".#..###....##.###.",
        ".#..#...#...#...#.",
        "###.###...###...#.",
        "..................",
        "..................",
    ]


def test_the_message_crosses_the_bundled_matrix_at_its_speed():
    loop = "start = time.ticks_ms()\nwhile time.ticks_diff(time.ticks_ms(), start) < 1240:"
    glyphs = fonts.read(paths.LIB / "backlit/fonts/small.txt")
    rows = [".".join(glyphs[letter][y] for letter in "Grüß")[:18] for y in range(7)]
    assert light_after("Scrolling", "", loop) == [*rows, "." * 18]


@pytest.mark.parametrize(
    ("packages", "use", "loaded"),
    [
        ("font_tiny", "from backlit.fonts import tiny; panel.text('a', 0, 0, font=tiny)", ["tiny"]),
        ("font_small", "from backlit.fonts import small; small.width('a')", ["small"]),
        ("font_tiny font_small", "from backlit.fonts import tiny", ["tiny"]),
        ("scroll", "from backlit.scroll import Scroll; Scroll(panel, 'a').draw(0)", []),
        ("displays", "from backlit.displays import MonoDisplay; MonoDisplay(panel)", []),
    ],
)
def test_a_piece_needs_only_its_own_package_and_loads_no_other_font(
    packages, use, loaded, tmp_path
):
    for package in ("ape5035", "panel", *packages.split()):
        for target, url in json.loads((paths.ROOT / f"packages/{package}.json").read_text())[
            "urls"
        ]:
            (tmp_path / target).parent.mkdir(exist_ok=True, parents=True)
            shutil.copy(paths.ROOT / "packages" / url, tmp_path / target)
    assert len(list(tmp_path.glob("backlit/fonts/[a-z]*"))) == packages.count("font_")
    source = f"""
import sys
from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel
panel = Panel(APE5035(None, object(), current_ma=10), 4, 4, color='RGB')
{use}
print([name for name in ('tiny', 'small') if 'backlit.fonts.' + name in sys.modules])
"""
    result = subprocess.run(
        [micropython().path, "-c", source], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout == f"{loaded}\n", result.stdout + result.stderr
