"""A deploy over what the release left on a board keeps the user's files, and no old module."""

import functools
import json

import pytest
from release_rig import fake_pico
from release_tools import BOARDS, FIXTURES, FLASH, assert_holds, backlit, left_by_deploy

USERS = {
    "backlit_settings.json": (FLASH / "backlit_settings.json").read_bytes(),
    "wifi.json": (FLASH / "wifi.json").read_bytes(),
    "boot.py": b"# mine\n",
    "lib/ssd1306.py": b"# mine\n",
    "lib/backlit_extras/kernels.py": b"# mine\n",
}


def left_by_mip():
    return dict.fromkeys((FIXTURES / "recorded" / "mip.txt").read_text().split(), b"# old\n")


def deploy(files, *flags):
    with fake_pico() as pico:
        pico.put(files)
        done = backlit("deploy", BOARDS / "hall.json", "--port", "fake", *flags)
        assert done.returncode == 0, done.stderr
        return pico.files()


@functools.cache
def fresh():
    return deploy(USERS)


@pytest.mark.parametrize("installed", [left_by_deploy])
def test_the_board_ends_as_a_new_one_with_the_users_files(installed):
    files = deploy(installed() | USERS)
    # Folders count too: MicroPython imports an empty one in place of a module of its name.
    assert sorted(files) == sorted(fresh())
    assert files == fresh()
    assert USERS.items() <= files.items()


def test_the_releases_record_tells_its_files_from_edited_ones():
    edited = (FLASH / "board.json").read_bytes() + b"\n"
    files = deploy(left_by_deploy() | {"board.json": edited})
    assert {path: files[path] for path in files if "_saved" in path} == {"board_saved.json": edited}


def test_a_typed_wifi_file_arrives_as_the_release_stored_it(tmp_path):
    typed = '// ours\n{"ssid": "Café net", "password": "not \\"real\\"",}'
    (tmp_path / "wifi.json").write_text(typed, "utf-8")
    files = deploy({}, "--wifi", tmp_path / "wifi.json")
    assert_holds(json.loads(files["wifi.json"]), json.loads(USERS["wifi.json"]))
