"""docs/current.md's promise, under random calls, lost and corrupted writes, and power cuts.

`PROMISE_SEEDS=200 pytest host_tests/lib/test_promise.py` searches further.
"""

import io
import os
import subprocess
import sys
import tarfile
from collections import Counter

import pytest

from backlit_tools import paths
from rigs.promise import BOARDS, Trial

SEEDS = range(int(os.environ.get("PROMISE_SEEDS", 3)))
RELEASE = "cbd76dd"
ON_ANOTHER_LIBRARY = """
import sys
import conftest
sys.path.insert(0, sys.argv[1])
for name in [name for name in sys.modules if name.split(".")[0] == "backlit"]:
    del sys.modules[name]
from rigs.promise import Broken, Trial
assert sys.modules["backlit.panel"].__file__.startswith(sys.argv[1])
for seed in range(100):
    try:
        Trial(sys.argv[2], seed, sys.argv[3] == "True").run(40)
    except Broken as broken:
        if sys.argv[4] in str(broken).partition("\\n")[0]:
            sys.exit(print(broken))
    except OSError:
        pass
"""


@pytest.mark.parametrize("with_panel", [False, True])
@pytest.mark.parametrize("board", BOARDS)
def test_no_channel_and_no_panel_carries_more_than_was_asked(board, with_panel):
    seen = sum((Trial(board, seed, with_panel).run(40) for seed in SEEDS), Counter())
    assert seen["checks"] > 100 and seen["refusals"] and seen["lost"] + seen["corrupted"]


@pytest.fixture(scope="module")
def released_lib(tmp_path_factory):
    archive = subprocess.run(
        ["git", "archive", RELEASE, "lib"], cwd=paths.ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"this copy lacks the commit of release 0.1.0, {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder / "lib"


@pytest.mark.parametrize(
    ("board", "with_panel", "complaint"),
    [
        ("ape5039", False, "carries"),
        ("lp_i2c", False, "carries"),
        ("apw8739", False, "carries"),
        ("ape5039", True, "the panel draws"),
        ("three_at_once", True, "the panel draws"),
    ],
)
def test_the_same_trial_catches_release_0_1_0(released_lib, board, with_panel, complaint):
    command = [sys.executable, "-c", ON_ANOTHER_LIBRARY, released_lib, board, str(with_panel)]
    printed = subprocess.check_output(
        [*command, complaint], cwd=paths.ROOT / "host_tests", text=True
    )
    assert complaint in printed.partition("\n")[0]
