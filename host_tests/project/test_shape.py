"""Rules of docs/internals/architecture.md that `make lint` cannot see."""

from backlit.chips import lp586x
from backlit_controller.boardfile import parts
from backlit_tools import paths

RUNNING_CODE = [*paths.LIB.rglob("*.py"), *(paths.FIRMWARE / "backlit_controller").rglob("*.py")]


def holding(*texts):
    return {
        "/".join(path.parts[-2:])
        for path in RUNNING_CODE
        if any(text in path.read_text() for text in texts)
    }


def test_only_the_board_files_checker_is_unloaded():
    assert holding("sys.modules.pop", "del sys.modules") == {"boardfile/__init__.py"}


def test_one_piece_of_code_pulses_vsync_after_a_frame():
    assert holding("vsync.pulse()") == {"chips/__init__.py"}


def test_a_board_file_knows_every_lp586x():
    assert {kind.parts for kind in parts.KINDS if kind.family == "lp586x"} == {lp586x.PARTS}
