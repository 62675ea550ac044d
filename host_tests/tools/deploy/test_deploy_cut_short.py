"""A deploy whose cable is pulled starts nothing mixed, and the next one mends it."""

import pytest

from backlit_tools.deploy import update
from backlit_tools.deploy.flash import Flash, digest
from backlit_tools.link import connection
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.flash import deployed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("users_main", [False, True])
def test_cut_short_at_any_command_it_starts_nothing_mixed_and_is_mended(board, deploy, users_main):
    new = deployed()
    old = new | {"lib/backlit/checks.mpy": b"old", "board.json": b"{}", "lib/backlit/x.mpy": b"x"}
    old[update.RECORD] = update.record(old)
    saved = {"main_saved.py": b"mine"} if users_main else {}
    old |= {"main.py": b"mine"} if users_main else {}
    board.put(old)
    for patience in range(100):
        board.sources, board.patience = [], patience
        if deploy().code == 0:
            break
        board.execute("f.close()")  # as a reset does
        left = board.files
        left.pop("backlit_deploy.tmp", None)
        assert b"Controller" not in left.get("main.py", b"") or left in (old, new | saved)
        board.patience = None
        assert deploy().code == 0
        assert board.files == new | saved
        board.execute("os.remove('main_saved.py')")
        board.put({path: content for path, content in old.items() if new.get(path) != content})
    assert 20 < patience < 99


def version(number, clip_bytes=5000):
    """What one deploy installs. Each kind of file differs from version to version."""
    clip = bytes([number]) * clip_bytes
    return {
        f"backlit_clips/logo-{digest(clip)[:8]}.clip": clip,
        f"lib/backlit/since_{number}/module.mpy": b"M",
        "lib/backlit/checks.mpy": b"M%d" % number,
        "board.json": b'{"name": "%d"}' % number,
        "main.py": b"# %d" % number,
    }


def install(board, files, patience=None):
    """Whether it got to the end, with the cable pulled after `patience` commands."""
    board.sources, board.patience = [], patience
    try:
        flash = Flash(connection.Repl(board))
        update.apply(flash, update.plan(flash, files), lambda _: None)
    except connection.NoAnswer:
        board.execute("f.close()")
        return False
    return True


@pytest.mark.parametrize("cuts", [1, 2])
@pytest.mark.parametrize("then", [version(1), version(4), {"main.py": b"", "board.json": b""}])
def test_nothing_is_stranded_if_the_files_change_after_a_cut(board, then, cuts):
    assert install(board, then)
    clean = board.files, board.execute("print(sorted(sizes('', True)))")
    for patience in range(100):
        assert install(board, version(1))
        if all([install(board, version(2 + cut), patience) for cut in range(cuts)]):
            break
        assert install(board, then)
        assert (board.files, board.execute("print(sorted(sizes('', True)))")) == clean
    assert 20 < patience < 99


@pytest.mark.parametrize("board", [110], indirect=True)
def test_a_large_clip_has_the_room_of_one_whose_deploy_was_cut(board):
    assert install(board, version(1, 296_000))
    commands = len(board.sources)
    for patience in (commands // 2, *range(commands - 12, commands)):
        assert not install(board, version(2, 296_000), patience)
        assert install(board, version(1, 296_000))


def test_a_clip_of_ours_goes_without_a_record_and_the_users_stay(board):
    theirs = {"backlit_clips/mine.clip": b"1", "backlit_clips/day-20240101.clip": b"2"}
    board.put(theirs | dict(list(version(1).items())[:1]))
    assert install(board, version(2))
    assert board.files == version(2) | theirs | {update.RECORD: update.record(version(2))}
