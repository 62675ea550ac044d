"""`backlit deploy` to a frozen build. A folder, /rom, stands for MicroPython's `.frozen`."""

import json

import pytest

from backlit_tools import paths
from backlit_tools.deploy import update
from bench import setups
from rigs.clips import walking_dot
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.flash import deployed
from rigs.support import board_file

pytestmark = pytest.mark.slow

LIBRARY = {"rom/backlit/__init__.py": (paths.LIB / "backlit/__init__.py").read_bytes()}
CONTROLLER = {
    "rom/backlit_controller/__init__.py": (
        paths.FIRMWARE / "backlit_controller/__init__.py"
    ).read_bytes()
}


@pytest.fixture(autouse=True)
def rom(board, monkeypatch):
    execute = board.execute
    monkeypatch.setattr(board, "execute", lambda text: execute(text.replace("'.frozen'", "'/rom'")))


def test_the_same_version_gets_only_the_boards_own_files(board, deploy, tmp_path):
    walking_dot(tmp_path / "dot.gif", [50] * 3)
    (tmp_path / "mine.py").write_text("def draw(panel, ms, values): pass")
    scenes = [{"clip": "dot.gif"}, {"script": "mine.py"}]
    (path := tmp_path / "b.json").write_text(json.dumps(board_file("pico_lp5868t", scenes=scenes)))
    board.put(LIBRARY | CONTROLLER | deployed())  # from when it ran a stock build
    result = deploy(path)
    assert (result.code, result.err) == (0, "")
    assert f"the library and controller of backlit {paths.version()}" in result.out
    clip = json.loads(board.files["board.json"])["scenes"][0]["clip"]
    own = {"main.py", "board.json", clip, "backlit_scripts/mine.mpy", update.RECORD}
    assert board.files.keys() == own | LIBRARY.keys() | CONTROLLER.keys()
    assert " 0 copied" in deploy(path).out


def test_only_a_stock_build_is_warned_of_its_heap(board, deploy, tmp_path):
    (path := tmp_path / "b.json").write_text(
        json.dumps(setups.chain(126, True, 60) | {"mcu": "Pico W"})
    )
    assert "a Pico W has 201" in deploy(path).err
    board.put(LIBRARY | CONTROLLER)
    result = deploy(path)
    assert result.code == 0 and "heap" not in result.err


def test_a_frozen_library_gets_the_controller(board, deploy):
    board.put(LIBRARY)
    assert deploy().code == 0
    wanted = {path for path in deployed() if not path.startswith("lib/backlit/")}
    assert board.files.keys() == wanted | LIBRARY.keys()


@pytest.mark.parametrize(
    ("frozen", "words"),
    [
        ({"rom/backlit/__init__.py": b"__version__ = '9.1'"}, "use backlit 9.1 on this PC"),
        ({"rom/backlit/__init__.py": b""} | CONTROLLER, "an unknown version"),  # as 0.2.0 is
        (CONTROLLER, "an unknown version"),
    ],
)
def test_another_version_is_left_as_it_was_and_told_what_to_do(board, deploy, frozen, words):
    board.put(before := frozen | {"main.py": b"mine"})
    result = deploy()
    assert result.code == 1 and words in result.err and "build it again" in result.err
    assert board.files == before and board.restarts == 1


def test_a_copy_that_boot_py_imported_is_not_taken_for_a_frozen_one(board, deploy):
    board.put({"lib/backlit/__init__.py": b"__version__ = '9.1'"})
    assert board.execute("sys.path[:] = ['/lib']; import backlit") == (b"", b"")
    assert deploy().code == 0 and board.files == deployed()
