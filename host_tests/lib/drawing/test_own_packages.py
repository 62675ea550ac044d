"""The fonts, `Scroll` and the displays each install from a package of their own."""

import json
import shutil
import subprocess

import pytest

from backlit_tools import paths
from backlit_tools.fonts.convert import convert
from rigs.fonts import bdf
from rigs.support import micropython


def printed(folder, packages, source):
    """What a program prints with only these packages installed."""
    for package in packages:
        listing = json.loads((paths.ROOT / f"packages/{package}.json").read_text())
        for target, url in listing["urls"]:
            (folder / target).parent.mkdir(exist_ok=True, parents=True)
            shutil.copy(paths.ROOT / "packages" / url, folder / target)
    result = subprocess.run(
        [micropython().path, "-c", source], cwd=folder, capture_output=True, text=True
    )
    return result.stdout + result.stderr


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
    source = f"""
import sys
from backlit.chips.ape5035 import APE5035
from backlit.panel import Panel
panel = Panel(APE5035(None, object(), current_ma=10), 4, 4, color='RGB')
{use}
print([name for name in ('tiny', 'small') if 'backlit.fonts.' + name in sys.modules])
"""
    assert printed(tmp_path, ["ape5035", "panel", *packages.split()], source) == f"{loaded}\n"
    assert len(list(tmp_path.glob("backlit/fonts/[st]*"))) == packages.count("font_")


def test_an_alphabet_loads_when_it_is_needed_and_is_boxes_unless_installed(tmp_path):
    source = """
import sys
from backlit.fonts import small
def loaded():
    return [name for name in sys.modules if name.startswith("backlit.fonts.")]
print(small.width("€"), loaded())
print(small.width("ю"), small.width("Ю"), small.width("\\u03b9"), sorted(loaded()))
"""
    assert printed(tmp_path, ["font_small_cyrillic"], source).splitlines() == [
        "5 ['backlit.fonts.small']",
        "5 6 5 ['backlit.fonts.small', 'backlit.fonts.small_cyrillic']",
    ]


def test_a_font_file_needs_only_its_own_package(tmp_path):
    (tmp_path / "a.bdf").write_bytes(bdf())
    (tmp_path / "a.font").write_bytes(convert(tmp_path / "a.bdf", None).content)
    source = "from backlit.fonts import Font; print(Font('a.font').width('雨'))"
    assert printed(tmp_path, ["fonts"], source) == "9\n"
