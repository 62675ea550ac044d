"""`backlit deploy` without a board file converts what release 0.2.0 read on the board."""

import json

import pytest

from backlit_tools.deploy import update
from rigs.clips import flat_clip
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.flash import deployed
from rigs.support import board_file, run_on_micropython

pytestmark = pytest.mark.slow

BOARD = """// Küche
{format: 1, Name: 'Küche', mcu: "RP2040", _note: "mine",
 chips: [{part: "lp5868t", current_ma: 9 mA, current_ma: 5 mA,,
          i2c: {id: "I2C0", sda: GP4, scl: GP5, hz: 400k}}],
 panel: {width: "3", height: 2, gamma: 2,5, map: "/maps/ledmap.json", gains: "gains.csv"},
}"""
MAIN = b"from backlit_controller.app import Controller\nController().run()\n"
TYPED = {
    "board.json": BOARD.encode("utf-16"),
    "wifi.json": b"// home\n{SSID: '007', password: \"hunter2, \\c\",}",
    "backlit_settings.json": b'{"format": 1, "settings": {"brightness": "5 %", "text": "5 %",}}',
}
UNTOUCHED = {
    "maps/ledmap.json": b'{"map": ["5", 4, 3, /* spare */ 2, 1, 0,]}',
    "gains.csv": b"\xef\xbb\xbf;a;b;c\r\ntop;1;0,95;50 %\r\nlow;0;0,875;1\r\n",
    "boot.py": b"# mine",
}
OLD_CODE = {"lib/backlit/panel.mpy": b"M", "lib/backlit/_typed_json.mpy": b"M", "main.py": MAIN}
OLD = TYPED | UNTOUCHED | OLD_CODE | {update.RECORD: update.record(OLD_CODE)}
SAVED = {name.replace(".", "_saved."): content for name, content in TYPED.items()}

READ_ON_THE_BOARD = """
import json
from backlit_controller.boardfile import board
from backlit_controller.network import wifi_file
from backlit_controller.settings import Settings
wifi_file.PATH = "wifi.json"
settings = Settings("backlit_settings.json", {})
found = board.load("board.json"), wifi_file.read()[:2], [settings["brightness"], settings["text"]]
print(json.dumps(found))
"""


def test_a_typed_board_becomes_plain_and_loses_nothing(board, deploy):
    board.put(OLD)
    result = deploy(None)
    assert result.code == 0 and "hunter2" not in result.out + result.err
    files = board.files
    assert (UNTOUCHED | SAVED).items() <= files.items() and all(
        name in result.out for name in SAVED
    )
    assert not files.keys() & OLD_CODE.keys() - {"main.py"}

    plain = {name: files[name] for name in TYPED}
    config, network, settings = json.loads(run_on_micropython(READ_ON_THE_BOARD, files=plain))
    chip, panel = config["chips"][0], config["panel"]
    assert (config["name"], chip["current_ma"], chip["i2c"]["hz"]) == ("Küche", 5, 400_000)
    assert (panel["gamma"], panel["map"]["map"]) == (2.5, [5, 4, 3, 2, 1, 0])
    assert panel["gains"] == [1, 0.95, 0.5, 0, 0.875, 1]
    assert (network, settings) == (["007", "hunter2, \\c"], [0.05, "5 %"])

    assert " 0 copied" in deploy(None).out and board.files == files


def test_a_deploy_with_a_board_file_converts_the_other_files_too(board, deploy):
    board.put(OLD)
    assert deploy().code == deploy().code == 0
    files = board.files
    assert SAVED.items() <= files.items() and json.loads(files["wifi.json"])["ssid"] == "007"
    assert json.loads(files["backlit_settings.json"])["settings"]["brightness"] == 0.05


def test_cut_short_it_can_be_repeated_without_a_board_file(board, deploy):
    board.put(OLD)
    assert deploy(None).code == 0
    done = board.files
    for patience in range(22, 200, 2):
        for name in [name for name in board.files if "_saved" in name]:
            board.execute(f"os.remove({name!r})")
        board.put(OLD)
        board.sources, board.patience = [], patience
        if deploy(None).code == 0:
            break
        board.execute("f.close()")
        board.patience = None
        assert deploy(None).code == 0
        assert done.items() <= board.files.items()
    assert 30 < patience < 190


def test_clips_stay_where_they_are_and_a_clock_keeps_its_zone(board, deploy, tmp_path, monkeypatch):
    monkeypatch.setattr("backlit_tools.commands.deploy.ask", lambda *_: {"time": {"local": "noon"}})
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    flat_clip(tmp_path / "a.clip", [1, 2], 18, 8)
    ours = {"backlit_clips/logo.clip": (tmp_path / "a.clip").read_bytes()}
    theirs = {"mine.clip": ours["backlit_clips/logo.clip"]}
    scenes = [{"clip": name} for name in [*ours, *theirs]] + [{"clock": "%M"}]
    stored = json.dumps(board_file("pico_lp5868t", scenes=scenes)).encode()
    board.put(ours | theirs | {"board.json": stored, update.RECORD: update.record(ours)})
    assert deploy(None).code == 0
    config = json.loads(board.files["board.json"])
    assert config["scenes"][:2] == scenes[:2] and config["time"] == {"zone": "UTC0"}
    assert (ours | theirs).items() <= board.files.items()
    assert deploy().code == 0 and board.files == deployed() | theirs | {"board_saved.json": stored}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"main.py": b"mine"}, "has no board.json; give a board file"),
        (TYPED, "the board has no /maps/ledmap.json"),
        (OLD | {"gains.csv": b"1;1;1\n1;#N/A;1"}, "gains at x 1, y 1: '#N/A'"),
        (OLD | {"maps/ledmap.json": b"{map: [1"}, "ledmap.json, line 1: not valid JSON"),
    ],
)
def test_what_cannot_be_converted_leaves_the_board_running_as_it_was(board, deploy, files, words):
    board.put(files)
    result = deploy(None)
    assert result.code == 2 and words in result.err
    assert board.files == files and board.restarts == 1


def test_a_damaged_file_stays_and_is_named(board, deploy):
    damaged = {"wifi.json": b'{"ssid": "a", "password": "hunter2', "backlit_settings.json": b'{"s'}
    board.put(damaged)
    result = deploy()
    assert result.code == 0 and damaged.items() <= board.files.items()
    assert all(name in result.err for name in damaged) and "hunter2" not in result.err
