"""A deploy over what the release left on a board keeps the user's files, and no old module."""

import functools
import json

import pytest
from release_rig import fake_pico
from release_tools import BOARDS, FLASH, assert_holds, backlit, recorded

OURS = ("lib/backlit/", "lib/backlit_controller/")
RECORD = "lib/backlit_controller/deployed.json"
SMALL, LARGE = "pico_apw8739", "every_key_rp2040"


def kept(*names):
    return {name: (FLASH / name).read_bytes() for name in names}


def users_files():
    return kept("backlit_settings.json", "wifi.json") | {
        "boot.py": b"# mine\n",
        "lib/ssd1306.py": b"# mine\n",
        "lib/backlit_extras/kernels.py": b"# mine\n",
    }


def by_deploy(record="deployed.json"):
    modules = [path for path in json.loads((FLASH / record).read_bytes())["files"] if "/" in path]
    old = dict.fromkeys(modules, b"M\6old")
    return old | kept("main.py", "board.json") | {RECORD: (FLASH / record).read_bytes()}


def by_mip():
    urls = json.loads((FLASH / "package.json").read_bytes())["urls"]
    return {f"lib/{path}": b"# old\n" for path, _ in urls}


def without_record():
    """With the modules of both ports, so that every name that the release could leave is there."""
    files = by_deploy("deployed_esp32.json") | by_deploy()
    del files[RECORD]
    return files


def deploy(board, files, *flags):
    with fake_pico() as pico:
        pico.put(files)
        done = backlit("deploy", BOARDS / f"{board}.json", "--port", "fake", *flags)
        assert done.returncode == 0, done.stderr
        return pico.files()


def ours(files):
    return {path: content for path, content in files.items() if path.startswith(OURS)}


@functools.cache
def fresh(board):
    return deploy(board, {})


@pytest.mark.parametrize("board", [SMALL, LARGE])
@pytest.mark.parametrize("installed", [by_deploy, by_mip, without_record])
def test_no_stale_module_stays(installed, board):
    files = deploy(board, installed() | users_files())
    # Folders count too: MicroPython imports an empty one in place of a module of its name.
    assert sorted(ours(files)) == sorted(ours(fresh(board)))
    assert ours(files) == ours(fresh(board))
    assert {path: files.get(path) for path in users_files()} == users_files()
    for path in ("main.py", "board.json"):
        assert files[path] == fresh(board)[path]


def test_the_releases_record_tells_its_files_from_edited_ones():
    edited = kept("board.json")["board.json"] + b"\n"
    files = deploy(SMALL, by_deploy() | {"board.json": edited})
    assert {path: files[path] for path in files if "_saved" in path} == {"board_saved.json": edited}
    assert not [path for path in deploy(SMALL, by_deploy()) if "_saved" in path]


def test_a_users_module_among_ours_stays():
    mine = {"lib/backlit/chips/my_chip.py": b"# mine\n", "main.py": b"# mine too\n"}
    files = deploy(SMALL, by_mip() | mine)
    assert files["lib/backlit/chips/my_chip.py"] == b"# mine\n"
    assert files["main_saved.py"] == b"# mine too\n"


def test_a_deploy_writes_the_board_file_and_the_network():
    assert_holds(json.loads(fresh(LARGE)["board.json"]), recorded("boards")[LARGE])
    files = deploy(SMALL, {}, "--wifi", FLASH / "wifi.json")
    assert_holds(json.loads(files["wifi.json"]), json.loads((FLASH / "wifi.json").read_bytes()))
