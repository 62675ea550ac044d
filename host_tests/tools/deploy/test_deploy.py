"""`backlit deploy`, against littlefs in the RAM of a real MicroPython."""

import dataclasses
import json
import time

import pytest

from backlit_tools import boards
from backlit_tools.deploy import modules, startup, target, update
from backlit_tools.media import clips
from rigs.clips import flat_clip, walking_dot
from rigs.flash import PICO, deployed
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.support import board_file

pytestmark = pytest.mark.slow


def test_an_empty_board_gets_the_bundle_and_a_second_deploy_writes_nothing(board, deploy):
    assert deploy().code == 0
    assert board.files == deployed()
    board.sources.clear()
    assert " 0 copied" in deploy().out
    assert not any("'wb'" in source for source in board.sources)
    assert board.restarts == 2


def test_only_a_damaged_file_is_copied_again(board, deploy):
    files, path = deployed(), "lib/backlit/checks.mpy"
    board.put(files | {path: files[path][::-1]})
    assert " 1 copied" in deploy().out
    assert board.files == files


def test_stale_files_of_ours_go_and_the_users_stay(board, deploy):
    theirs = dict.fromkeys(
        (
            "boot.py", "wifi.json", "backlit_settings.json", "lib/other.py", "data/a b.bin",
            "lib/backlit/chips/mine.py", "lib/backlit/chips/mine.mpy",
        ),
        b"theirs",
    )  # fmt: skip
    from_mip = {f"lib/{modules.relative_path(module)}": b"#" for module in modules.sources()}
    older = deployed("pico_ap4201") | {"lib/backlit/retired.mpy": b"M", "main.py": b"# older"}
    board.put(older | {update.RECORD: update.record(older)} | from_mip | theirs)
    assert deploy().code == 0
    assert board.files == deployed() | theirs


@pytest.mark.parametrize("suffix", ["py", "mpy"])
def test_a_module_that_has_become_a_package_goes_without_a_record(board, deploy, suffix):
    board.put({f"lib/backlit/panel.{suffix}": b"old", "lib/backlit/chips/_mine.py": b"mine"})
    assert deploy().code == 0
    assert board.files == deployed() | {"lib/backlit/chips/_mine.py": b"mine"}


def test_what_mip_installed_of_any_version_goes_and_the_users_modules_stay(board, deploy):
    old = "__init__ _bind kernels kernels/gone chips/_ape503x/__init__ chips/_ape503x/link ports/x"
    mine = "mine chips/mine chips/family/__init__ effects/snow"
    theirs = {f"lib/backlit/{name}.py": b"mine" for name in mine.split()}
    theirs["lib/backlit/kernels/notes.txt"] = b"mine"
    board.put({f"lib/backlit/{name}.py": b"old" for name in old.split()} | theirs)
    assert deploy().code == 0
    assert board.files == deployed() | theirs
    assert b"_ape503x" not in board.execute("print(sizes('', True))")[0]


def test_the_users_main_is_kept_and_so_is_the_one_before(board, deploy):
    board.put({"main.py": b"second", "main_saved.py": b"first"})
    assert "main_saved2.py" in deploy().out
    assert board.files == deployed() | {"main_saved.py": b"first", "main_saved2.py": b"second"}


@pytest.mark.parametrize("record", [None, b"\xff{", b"[]", b'{"format": 2}'])
def test_files_edited_on_the_board_are_kept(board, deploy, record):
    files = deployed()
    main, config = files["main.py"] + b"print(1)\n", files["board.json"].replace(b"40", b"30")
    board.put(files | {"main.py": main, "board.json": config})
    board.put({update.RECORD: record} if record else {})
    out = deploy().out
    assert "main_saved.py" in out and "board_saved.json" in out
    assert board.files == files | {"main_saved.py": main, "board_saved.json": config}


def test_a_write_that_reads_back_wrong_stops_the_deploy(board, deploy, monkeypatch):
    execute = board.execute
    monkeypatch.setattr(board, "execute", lambda source: execute(source.replace("b'TQY", "b'TQZ")))
    result = deploy()
    assert result.code == 1 and "reads back differently" in result.err
    assert b"did not finish" in board.files["main.py"] and not board.restarts


@pytest.mark.parametrize("board", [30], indirect=True)
def test_too_little_flash_is_refused_before_any_change(board, deploy):
    board.put({"main.py": b"mine"})
    result = deploy()
    assert result.code == 1 and "kB of flash free" in result.err
    assert board.files == {"main.py": b"mine"} and board.restarts == 1


@pytest.mark.parametrize("board", [135], indirect=True)
def test_the_room_that_old_files_leave_counts(board, deploy):
    board.put({"lib/backlit/panel.py": bytes(490_000)})
    assert deploy().code == 0


def test_a_copy_that_would_be_imported_instead_is_named(board, deploy):
    board.put({"backlit/__init__.py": b""})
    assert "/backlit/ is imported in place of /lib/backlit" in deploy().err


def test_a_deploy_warns_as_check_does_and_prints_no_control_character(
    board, deploy, tmp_path, monkeypatch
):
    data = board_file() | {"name": "a\x1b[2Jb"}
    del data["chips"][0]["spi"]["miso"]
    (tmp_path / "b.json").write_text(json.dumps(data))
    monkeypatch.setattr(startup, "await_status", lambda _: {"name": data["name"], "problem": "\a"})
    result = deploy(tmp_path / "b.json")
    assert result.code == 0 and "warning: chips[0].spi: without miso" in result.err
    assert "a\\x1b[2Jb" in result.out and "\\x07" in result.err


def test_the_wrong_board_is_left_running_as_it_was(board, deploy):
    result = deploy("esp32_ape5035")
    assert result.code == 1 and '"mcu": "rp2040"' in result.err
    assert board.files == {} and board.restarts == 1


def test_clips_are_carried_replaced_and_removed_and_the_clock_is_set(
    board, deploy, tmp_path, monkeypatch
):
    asked, path = [], tmp_path / "b.json"
    monkeypatch.setattr(
        "backlit_tools.commands.deploy.ask",
        lambda _, request: asked.append(request["set"]["time"]) or {"time": {"local": "noon"}},
    )
    scenes = [{"clip": "my dot.gif"}, {"clock": "%M"}]
    path.write_text(json.dumps(board_file("pico_lp5868t", scenes=scenes)))
    for count in (3, 5):
        walking_dot(tmp_path / "my dot.gif", [50] * count)
        assert "clock: noon" in deploy(path).out
        files = board.files
        name = json.loads(files["board.json"])["scenes"][0]["clip"]
        assert [path for path in files if path.endswith(".clip")] == [name]
        assert len(files[name]) == 14 + count * 152
    assert asked[-1] / 1000 == pytest.approx(time.time(), abs=30)

    flat_clip(tmp_path / "long.clip", [1] * 9500, 18, 8)
    path.write_text(json.dumps(board_file("pico_lp5868t", scenes=[{"clip": "long.clip"}])))
    assert "give the clips (1410 kB) fewer seconds" in deploy(path).err and board.files == files
    assert deploy().code == 0 and board.files == deployed()


@pytest.mark.parametrize(("board", "code"), [(150, 2), (212, 2), (400, 0)], indirect=["board"])
def test_a_clip_too_long_for_a_usual_board_goes_only_to_a_larger_one(
    board, code, deploy, tmp_path, monkeypatch
):
    monkeypatch.setattr(startup, "await_port", lambda _: None)
    monkeypatch.setattr(boards.mcu({"mcu": "rp2040"}), "clips_kb", 600)
    walking_dot(tmp_path / "dot.gif", [50] * 8)
    grown = clips._FRAMING_BYTES + 120_000  # so that eight frames count as 940 kB
    monkeypatch.setattr(clips, "_FRAMING_BYTES", grown)
    path = tmp_path / "b.json"
    path.write_text(json.dumps(board_file("pico_lp5868t", scenes=[{"clip": "dot.gif"}])))
    result = deploy(path)
    assert result.code == code and bool(board.files) == (code == 0)
    assert ("the clip fills" in result.err) == (code == 2) and board.restarts == 1 + (code == 0)


def test_the_heap_is_that_of_the_board_that_is_plugged_in(board, deploy, monkeypatch):
    assert "heap" not in deploy("pico_lp5868t_scenes").err
    pico_w = dataclasses.replace(
        PICO, version=(1, 24, 1), machine="Raspberry Pi Pico W with RP2040"
    )
    monkeypatch.setattr(target, "identify", lambda _: pico_w)
    for name in ("pico_lp5868t_scenes", None):
        assert "a Pico W with MicroPython 1.24 has 186" in deploy(name).err
