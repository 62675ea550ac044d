"""The wheel carries the library, the firmware and the boards, and works away from the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from backlit_tools import boards, paths
from backlit_tools.deploy import bundle

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(paths.ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def python(site, *arguments):
    result = subprocess.run(
        [sys.executable, "-B", *arguments],
        cwd=site.parent, env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True, text=True, timeout=120,
    )  # fmt: skip
    assert result.returncode == 0, result.stderr
    return result.stdout


def files_under(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("source", "installed"),
    [
        ("lib", "backlit_tools/bundle/lib"),
        ("firmware", "backlit_tools/bundle/firmware"),
        ("boards", "backlit_tools/bundle/boards"),
        ("tools/backlit_tools/virtual/view", "backlit_tools/virtual/view"),
    ],
)
def test_it_holds_the_sources_without_caches_or_stubs(site, source, installed):
    sources = files_under(paths.ROOT / source)
    wanted = {path for path in sources if path.suffix not in (".pyc", ".pyi", ".mpy")}
    assert files_under(site / installed) == wanted != set()


def test_it_compiles_the_same_files_for_a_board_as_the_checkout(site):
    source = (
        "from backlit_tools import boards, paths\n"
        "from backlit_tools.deploy import bundle\n"
        "print(paths.ROOT, bundle.files(boards.load('pico_apw8739')[1], 'armv6m'), sep='\\n')"
    )
    root, files = python(site, "-c", source).splitlines()
    assert root == str(site.resolve() / "backlit_tools/bundle")
    assert files == repr(bundle.files(boards.load("pico_apw8739")[1], "armv6m"))


def test_image_needs_no_extra(site):
    (metadata,) = site.glob("*.dist-info/METADATA")
    assert re.search(r"^Requires-Dist: littlefs-python[^;\n]*$", metadata.read_text(), re.MULTILINE)
    assert f"\nVersion: {paths.version()}\n" in metadata.read_text()
    python(
        site,
        "-c",
        "import sys; sys.modules['rp2040py'] = None; import backlit_tools.commands.image",
    )


def test_the_benchmark_stays_out(site):
    assert not [path for path in files_under(site) if "bench" in path.parts]


def test_sim_runs_from_it(site):
    printed = python(site, "-m", "backlit_tools", "sim", "pico_apw8739", "--seconds=1", "--json")
    report = json.loads(printed.splitlines()[-1])
    assert report["violations"] == []
    assert report["light"][0] > 0


def test_the_wall_display_finds_its_icons_and_its_script(site):
    report = json.loads(python(site, "-m", "backlit_tools", "check", "pico_lp5868t_wall", "--json"))
    [script] = [scene["shows"] for scene in report["scenes"] if scene["kind"] == "script"]
    assert script.startswith(str(site.resolve())) and report["warnings"] == []
