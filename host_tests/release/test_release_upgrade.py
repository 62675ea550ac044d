"""A deploy over what the release left on a board keeps the user's files, and no old module."""

import json

import pytest
from release_tools import BOARDS, FIXTURES, FLASH, assert_holds, left_by_deploy

from rigs.flash import board_fixture, deploy_fixture  # noqa: F401

HALL = BOARDS / "hall.json"
USERS = {
    "backlit_settings.json": (FLASH / "backlit_settings.json").read_bytes(),
    "wifi.json": (FLASH / "wifi.json").read_bytes(),
    "boot.py": b"# mine\n",
    "lib/ssd1306.py": b"# mine\n",
    "lib/backlit_extras/kernels.py": b"# mine\n",
}
# It fails at an empty folder, which MicroPython would import in place of a module of its name.
WIPE = """
def wipe(folder):
    entries = list(os.ilistdir("/" + folder))
    assert entries, folder + " is empty"
    for name, kind, *_ in entries:
        if kind & 0x4000: wipe(folder + name + "/")
        os.remove(folder + name)
wipe("")
"""


def left_by_mip():
    return dict.fromkeys((FIXTURES / "recorded" / "mip.txt").read_text().split(), b"# old\n")


@pytest.mark.parametrize(
    ("installed", "board_file"),
    [(left_by_deploy, HALL), (left_by_deploy, None), (left_by_mip, HALL)],
)
def test_the_board_ends_as_a_new_one_with_the_users_files(board, deploy, installed, board_file):
    board.put(installed() | USERS)
    assert deploy(board_file).code == 0
    upgraded = board.files
    assert not any(board.execute(WIPE))
    assert deploy(HALL).code == 0
    assert sorted(upgraded) == sorted(board.files | USERS)
    assert json.loads(upgraded["board.json"]) == json.loads(board.files["board.json"])
    assert USERS.items() <= upgraded.items()
    assert [path for path in upgraded if upgraded[path] in (b"M\6old", b"# old\n")] == []


def test_the_releases_record_tells_its_files_from_edited_ones(board, deploy):
    edited = (FLASH / "board.json").read_bytes() + b"\n"
    board.put(left_by_deploy() | {"board.json": edited})
    assert deploy(HALL).code == 0
    kept = {path: content for path, content in board.files.items() if "_saved" in path}
    assert kept == {"board_saved.json": edited}


def test_a_typed_wifi_file_arrives_as_the_release_stored_it(board, deploy, tmp_path):
    typed = '// ours\n{"ssid": "Café net", "password": "not \\"real\\"",}'
    (tmp_path / "wifi.json").write_text(typed, "utf-8")
    assert deploy(HALL, "--wifi", tmp_path / "wifi.json").code == 0
    assert_holds(json.loads(board.files["wifi.json"]), json.loads(USERS["wifi.json"]))
