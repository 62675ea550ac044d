"""The manual's recipe for a feature, followed for one that does not exist: one file, one line."""

import json
import os
import platform
import shutil
import subprocess
import sys

import pytest
import serial

from backlit_controller import features
from backlit_tools import boards, paths
from backlit_tools.errors import BadInput
from backlit_tools.link import control
from backlit_tools.virtual import wiring
from backlit_tools.virtual.process import BoardProcess
from rigs.support import board_file, eventually, micropython

pytestmark = pytest.mark.slow

DOOR = '''
"""A cupboard's light: on while the door is open."""

from backlit.checks import integer


def check(config, checks):
    door = checks.section("door", config["door"], "pin", "log_bytes")
    checks.pin("door.pin", door["pin"], "input", to="the door's switch")
    integer("door.log_bytes", door.setdefault("log_bytes", 16), 1, 50_000)


def imports(config):
    return ["backlit.fonts.tiny"]


def heap_bytes(config, panel, size_of):
    return config["door"]["log_bytes"]


def start(host):
    return [Door(host)]


class Door:
    def __init__(self, host):
        from machine import Pin

        __import__("backlit.fonts.tiny")
        self._pin, self._light = Pin(host.config["door"]["pin"], Pin.IN, Pin.PULL_UP), host.light
        self._log, self._openings = bytearray(host.config["door"]["log_bytes"]), 0

    def tend(self, now_ms):
        if self._pin() and not self._openings:
            self._openings += 1
            self._light.change({"brightness": 0.5})

    def check(self, changes):
        integer("openings", changes.get("openings", 1), 1, 99)

    def change(self, changes):
        self._openings = changes.get("openings", self._openings)

    def report(self, status):
        status["openings"] = self._openings
'''
LINE = '    ("door", "door set.openings", True),\n'
INSTALL = """
import sys
from pathlib import Path
from backlit_tools import boards
from backlit_tools.deploy import bundle
for name, content in bundle.files(boards.load("b.json")[1], "x64").items():
    (path := Path(sys.argv[1], name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs Python in a copy of the project that has the feature, with b.json holding `keys`."""
    tree = tmp_path_factory.mktemp("tree")
    for folder in ("lib", "firmware", "boards", "tools/backlit_tools"):
        shutil.copytree(paths.ROOT / folder, tree / folder)
    listing = tree / "firmware/backlit_controller/features/__init__.py"
    listing.with_name("door.py").write_text(DOOR)
    listing.write_text(listing.read_text().replace("FEATURES = (\n", "FEATURES = (\n" + LINE))

    def run(*arguments, **keys):
        (tree / "b.json").write_text(json.dumps(board_file("pico_ape5035", **keys)))
        return subprocess.run(
            [sys.executable, *map(str, arguments)], cwd=tree, capture_output=True, text=True,
            env=os.environ | {"PYTHONPATH": str(tree / "tools")},
        )  # fmt: skip

    return run


def test_check_takes_it_up(run):
    def check(**door):
        return run("-m", "backlit_tools", "check", "b.json", "--json", door=door)

    small, large = (json.loads(check(pin=9, log_bytes=n).stdout) for n in (1, 5001))
    assert {"gpio": 9, "to": "the door's switch"} in small["wiring"]
    assert large["heap"]["needed"] - small["heap"]["needed"] == 5000
    assert "door.pin: 17 is not allowed; use a free pin" in check(pin=17).stderr


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the files are compiled for x86-64")
def test_deploy_installs_it_only_if_asked_and_the_controller_runs_it(run, tmp_path):
    for folder, keys in (("plain", {}), ("door", {"door": {"pin": 9}})):
        assert run("-c", INSTALL, tmp_path / folder, **keys).stderr == ""
        found = {path.stem for path in (tmp_path / folder).rglob("*.mpy")} & {"door", "tiny"}
        assert found == ({"door", "tiny"} if keys else set())

    circuit, flash = wiring.wire(boards.load("pico_ape5035")[1]), tmp_path / "door"
    board = BoardProcess(circuit, micropython(), flash, libraries=(flash / "lib",))
    try:
        eventually(lambda: board.error or min(circuit.light()) == pytest.approx(0.5, abs=0.01))
        assert not board.error
        command = ("-m", "backlit_tools", "set", "openings=7", "--json", "--port", board.serial)
        assert json.loads(run(*command).stdout)["openings"] == 7
        with serial.Serial(board.serial) as port:
            with pytest.raises(BadInput, match="openings: 0 is not allowed"):
                control.ask(port, {"set": {"brightness": 1, "openings": 0}}, 10)
            assert control.ask(port, {}, 10)["settings"]["brightness"] == 0.5
    finally:
        board.close()


@pytest.mark.parametrize("name", [entry[0] for entry in features.FEATURES])
def test_a_feature_loads_on_a_pc_and_has_the_contracts_calls(name):
    source = (
        "from backlit_tools import compat; compat.install()\n"
        "from backlit_controller import features\n"
        f"feature = features.load({name!r}); feature.check, feature.start"
    )
    subprocess.run([sys.executable, "-c", source], check=True)
