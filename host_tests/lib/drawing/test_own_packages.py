"""The fonts, `Scroll` and the displays each install from a package of their own."""

import json
import shutil
import subprocess

import pytest

from backlit_tools import paths
from rigs.support import micropython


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
    assert len(list(tmp_path.glob("backlit/fonts/[st]*"))) == packages.count("font_")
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
