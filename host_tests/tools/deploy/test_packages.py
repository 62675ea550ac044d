"""The lists that mip and a firmware build install from."""

import json
import runpy
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from backlit_tools import paths
from backlit_tools.deploy import modules, packages
from backlit_tools.deploy.crosscompile import compile_module
from rigs.support import micropython

LISTS = packages.lists()
# Dry construction reaches the modules that a driver imports at first use.
USES = {
    "ape5035": "m.APE5035(None, object(), current_ma=10, short_level_v=6)",
    "ape5039": "m.APE5039(None, object(), current_ma=10)",
    "lp586x": "m.LP586x(None, current_ma=10)",
    "ap4201": "m.AP4201(None, object())",
    "apw8739": "m.APW8739(None, current_ma=40)",
}


def urls(name):
    return json.loads((paths.ROOT / name).read_text())["urls"]


def test_the_lists_match_the_files():
    found = [paths.ROOT / "package.json", *paths.ROOT.glob("packages/*.json")]
    texts = {path.relative_to(paths.ROOT).as_posix(): path.read_text() for path in found}
    assert texts == LISTS, "run: python -m backlit_tools.deploy.packages"


def test_the_whole_library_is_every_source_file_and_nothing_else():
    assert {paths.ROOT / url for _, url in urls("package.json")} == set(paths.LIB.rglob("*.py"))


def test_every_driver_has_a_package():
    assert {module.rpartition(".")[2] for module in packages.drivers()} == USES.keys()


@pytest.mark.parametrize("chip", USES)
def test_a_chip_works_with_its_own_package_alone(chip, tmp_path):
    for target, url in urls(f"packages/{chip}.json"):
        (tmp_path / target).parent.mkdir(exist_ok=True, parents=True)
        shutil.copy(paths.ROOT / "packages" / url, tmp_path / target)
    files = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.py")}
    installed = {name.removesuffix(".py") for path in files for name in path.parts}
    assert installed & {*USES, "panel", "kernels", "vsync"} == {chip}
    family = chip[:-1] if chip.startswith("ape") else chip
    own = paths.LIB.glob(f"backlit/chips/_{family}*/*.py")
    assert {path.relative_to(paths.LIB) for path in own} <= files

    source = f"import backlit.chips.{chip} as m; print(len({USES[chip]}))"
    result = subprocess.run(
        [micropython().path, "-c", source], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout.strip().isdigit(), result.stdout + result.stderr


def test_imports_inside_functions_count_and_the_type_checkers_do_not(tmp_path):
    source = tmp_path / "example.py"
    source.write_text(
        "import time\n"
        "if False:\n    import backlit.vsync\n"
        "def later():\n    from backlit import panel\n    from backlit.checks import refuse\n"
    )
    assert modules.imported_by(source) == {"backlit", "backlit.panel", "backlit.checks"}


@pytest.mark.parametrize(("controller", "arch"), [(False, "armv6m"), (True, "xtensawin")])
def test_the_manifest_freezes_every_module_that_the_processor_can_run(
    monkeypatch, controller, arch
):
    frozen = set()

    def package(name, files=None, base_path=".", opt=None):
        assert opt == (3 if controller else None)  # which the next test counts on
        folder = paths.ROOT / base_path / name
        frozen.update([folder / file for file in files] if files else folder.rglob("*.py"))

    monkeypatch.chdir(paths.ROOT)
    monkeypatch.setattr("sys.argv", ["makemanifest.py", f"-f-march={arch}"])
    options = SimpleNamespace(defaults=lambda **_: None, controller=controller)
    runpy.run_path(paths.ROOT / "manifest.py", {"package": package, "options": options})
    everything = set(modules.sources().values() if controller else paths.LIB.rglob("*.py"))
    left_out = {"armv6m": set(), "xtensawin": {"rp2_kernels"}}[arch]
    assert frozen == {path for path in everything if path.stem not in left_out}


def test_the_frozen_controller_fits_a_pico_ws_flash():
    """Scaled from a build of 1.27.0 by the manual's steps, whose flash has 1,200 KiB for code."""
    built_bytes, files_then_bytes, flash_per_file_byte = 1_189_268, 322_807, 1.06
    files = [compile_module(path, "armv6m") for path in modules.sources().values()]
    growth_bytes = flash_per_file_byte * (sum(map(len, files)) - files_then_bytes)
    assert built_bytes + growth_bytes <= 1200 * 1024
