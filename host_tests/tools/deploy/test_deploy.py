"""`backlit deploy`, against littlefs in the RAM of a real MicroPython."""

import contextlib
import json
import subprocess
import time
from types import SimpleNamespace

import pytest

from backlit_tools import boards, cli
from backlit_tools.deploy import bundle, modules, startup, target, update
from backlit_tools.deploy.flash import Flash, digest
from backlit_tools.errors import BadInput, Failure
from backlit_tools.link import connection
from backlit_tools.media import clips
from rigs.clips import flat_clip, walking_dot
from rigs.support import board_file, micropython

PICO = target.Target("micropython", (1, 25, 0), "Raspberry Pi Pico with RP2040", 0x1306)
SERVER = """
import os, sys
class Ram:
    def __init__(self): self.data = memoryview(bytearray(4096 * %d))
    def readblocks(self, block, into, at): into[:] = self.data[block * 4096 + at :][: len(into)]
    def writeblocks(self, block, data, at): self.data[block * 4096 + at :][: len(data)] = data
    def ioctl(self, op, _): return {4: len(self.data) // 4096, 5: 4096}.get(op, 0)
ram = Ram()
os.VfsLfs2.mkfs(ram, progsize=256)
os.umount("/")
os.mount(os.VfsLfs2(ram, progsize=256), "/")
def tree(folder=""):
    files = {}
    for name, kind, *_ in os.ilistdir("/" + folder):
        if kind & 0x4000:
            files.update(tree(folder + name + "/"))
        else:
            with open(folder + name, "rb") as file: files[folder + name] = file.read().hex()
    return files
def put(path, data):
    for at in range(len(path)):
        if path[at] == "/":
            try: os.mkdir(path[:at])
            except OSError: pass
    with open(path, "wb") as file: file.write(data)
while line := sys.stdin.buffer.read(int(sys.stdin.buffer.read(8) or 0)):
    error = ""
    try: exec(line)
    except Exception as caught: error = "%%s: %%s" %% (type(caught).__name__, caught)
    print("\\4" + error)
"""


class Board:
    """Stands for mpremote's transport. `patience` is how many more commands it answers."""

    device_name = "fake"

    def __init__(self, blocks):
        command = [micropython().path, "-X", "heapsize=16M", "-c", SERVER % blocks]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.patience = None
        self.restarts = 0
        self.sources = []
        self.target = PICO

    def exec_raw(self, source, timeout):
        if self.patience == len(self.sources):
            raise OSError("unplugged")
        self.sources.append(source)
        return self.execute(source)

    def exec_raw_no_follow(self, source):
        self.restarts += "machine.reset()" in source

    def execute(self, source):
        self.process.stdin.write(b"%08d%s" % (len(source.encode()), source.encode()))
        self.process.stdin.flush()
        output = b""
        while not (line := self.process.stdout.readline()).startswith(b"\4"):
            assert line, f"MicroPython ended: {output}"
            output += line
        return output, line[1:].strip()

    def put(self, files):
        for path, content in files.items():
            assert not any(self.execute(f"put({path!r}, bytes.fromhex({content.hex()!r}))"))

    @property
    def files(self):
        tree = json.loads(self.execute("import json; print(json.dumps(tree()))")[0])
        return {path: bytes.fromhex(content) for path, content in tree.items()}


@pytest.fixture
def board(request, monkeypatch):
    board = Board(getattr(request, "param", 352))
    repl = connection.Repl(board)
    monkeypatch.setattr(connection, "raw_repl", lambda _: contextlib.nullcontext(repl))
    monkeypatch.setattr(target, "identify", lambda _: board.target)
    monkeypatch.setattr(startup, "await_status", lambda _: {"name": "it", "problem": None})
    yield board
    board.process.communicate()


@pytest.fixture
def deploy(capsys):
    def run(name="pico_apw8739", *arguments):
        code = cli.main(["deploy", str(name), "--port", "fake", *map(str, arguments)])
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run


def deployed(name="pico_apw8739"):
    files = bundle.files(boards.load(name)[1], "armv6m")
    return files | {update.RECORD: update.record(files)}


def needs(tmp_path, name, **changes):
    path = tmp_path / "board.json"
    path.write_text(json.dumps(board_file(name, **changes)))
    files = bundle.files(boards.load(path)[1], "armv6m")
    return {"/".join(path.removesuffix(".mpy").split("/")[-2:]) for path in files}


def test_a_bundle_has_the_boards_own_chips_and_port(tmp_path):
    pico, esp32 = needs(tmp_path, "pico_ape5035"), needs(tmp_path, "esp32s3_lp5868t")
    assert {
        "chips/ape5035",
        "_ape503x/settings",
        "ports/rp2_vsync",
        "ports/rp2_dma",
    } <= pico - esp32
    assert {
        "chips/lp586x",
        "ports/esp32_vsync",
        "sources/udp",
        "sources/wifi",
        "streams/ddp",
        "streams/e131",
        "streams/artnet",
    } <= esp32 - pico
    assert not {
        "chips/ape5039",
        "chips/ap4201",
        "chips/apw8739",
        "ports/uart",
        "ports/watchdog",
        "controls/knob",
        "controls/buttons",
    } & (pico | esp32)


LEVELS = {"backlit/_levels", "kernels/levels", "kernels/unpacking", "streams/levels"}


@pytest.mark.parametrize(
    ("changes", "added"),
    [
        ({"controller": {"watchdog_s": 2}}, {"ports/watchdog"}),
        ({"controller": {"up": 2, "down": 3}}, {"controls/buttons"}),
        ({"inputs": {"serial": {"uart": 1, "rx": 5, "tx": 4, "baud": 500000}}}, {"ports/uart"}),
        (
            {"inputs": {"serial": True, "ddp": {}}},
            {"sources/udp", "sources/wifi", "sources/wifi_file", "streams/ddp"} | LEVELS,
        ),
    ],
)
def test_a_feature_brings_its_modules(tmp_path, changes, added):
    assert needs(tmp_path, "pico_ape5035", **changes) - needs(tmp_path, "pico_ape5035") == added


def test_the_board_file_takes_its_ledmap_along_and_loads_unchanged(tmp_path):
    (tmp_path / "ledmap.json").write_text('{"map": [3, -1, 1, 0]}')
    panel = {"width": 2, "height": 2, "map": "ledmap.json"}
    source = tmp_path / "mine.json"
    source.write_text(json.dumps(board_file("pico_lp5868t", panel=panel) | {"name": "Küche"}))
    config = boards.load(source)[1]
    (tmp_path / "ledmap.json").unlink()
    source.write_bytes(bundle.board_file(config))
    assert boards.load(source)[1] == config
    with pytest.raises(BadInput, match="allowed: 65536"):
        bundle.board_file(config | {"name": "x" * 65536})


def test_an_empty_board_gets_the_bundle_and_a_second_deploy_writes_nothing(board, deploy):
    assert deploy().code == 0
    assert board.files == deployed()
    board.sources.clear()
    assert " 0 copied" in deploy().out
    assert not any("'wb'" in source for source in board.sources)
    assert board.restarts == 2


def test_only_a_damaged_file_is_copied_again(board, deploy):
    files, path = deployed(), "lib/backlit/panel.mpy"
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


@pytest.mark.parametrize("users_main", [False, True])
def test_cut_short_at_any_command_it_starts_nothing_mixed_and_is_mended(board, deploy, users_main):
    new = deployed()
    old = new | {"lib/backlit/panel.mpy": b"old", "board.json": b"{}", "lib/backlit/x.mpy": b"x"}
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
        "lib/backlit/panel.mpy": b"M%d" % number,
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


def test_a_frozen_copy_is_named(board, deploy, monkeypatch):
    execute = board.execute  # this build has argparse frozen in
    monkeypatch.setattr(
        board,
        "execute",
        lambda text: execute(text.replace("frozen('backlit')", "frozen('argparse')")),
    )
    warnings = deploy().err
    assert "backlit is frozen" in warnings and "backlit_controller" not in warnings


def test_wifi_arrives_unprinted_and_stays(board, deploy, tmp_path):
    secrets = {"ssid": "Küche", "password": "hunter2hunter2"}
    (tmp_path / "wifi.json").write_text(json.dumps(secrets), "utf-16")
    result = deploy("pico_apw8739", "--wifi", tmp_path / "wifi.json")
    assert result.code == deploy().code == 0 and "hunter2" not in result.out + result.err
    assert json.loads(board.files["wifi.json"]) == secrets | {"format": 1}


@pytest.mark.parametrize(
    "text",
    [
        None,
        '{"ssid": "a", "password": hunter2}',
        '{"ssid": "a", "password": ["hunter2"]}',
        '{"ssid": "a", "hunter2": ""}',
        '{"ssid": "a", "country": "hunter2"}',
        '{"ssid": "a", "country": 49}',
        '{"password": "hunter2"}',
        '"hunter2"',
        '{"format": 1, "ssid": "a", "pasword": "hunter2"}',
        '{"ssid": "a", "password": 2hunter2}',
        '{"ssid": "a", "hunter2": 1, "hunter2": 2}',
    ],
)
def test_bad_wifi_is_refused_unquoted(deploy, tmp_path, text):
    path = tmp_path / ("wifi.json" if text else "hunter2")
    if text:
        path.write_text(text)
    result = deploy("pico_apw8739", "--wifi", path)
    assert result.code == 2 and "--wifi" in result.err
    assert "hunter2" not in result.err.replace(str(tmp_path), "")


@pytest.mark.parametrize(("typed", "code"), [("DE", "DE"), (" nl", "NL"), ("uk", "GB")])
def test_wifis_country_arrives(board, deploy, tmp_path, typed, code):
    (tmp_path / "w").write_text(json.dumps({"ssid": "open", "Country": typed}))
    assert deploy("pico_apw8739", "--wifi", tmp_path / "w").code == 0
    secrets = {"format": 1, "ssid": "open", "password": "", "country": code}
    assert json.loads(board.files["wifi.json"]) == secrets


def test_a_typed_wifi_file_arrives_clean(board, deploy, tmp_path):
    (tmp_path / "w").write_text('// home\n{"SSID": "007", "_x": 1, "password": "1234//5678",}')
    assert deploy("pico_apw8739", "--wifi", tmp_path / "w").code == 0
    secrets = {"format": 1, "ssid": "007", "password": "1234//5678"}
    assert json.loads(board.files["wifi.json"]) == secrets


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


@pytest.mark.parametrize(
    ("chip", "mcu"),
    [
        ("ESP32", "esp32"), ("ESP32-D2WD", "esp32"), ("ESP32-PICO-V3-02", "esp32"),
        ("ESP32S3", "esp32s3"), ("ESP32-S3-PICO-1-N8R2", "esp32s3"),
    ],
)  # fmt: skip
def test_esp32_builds_are_told_apart(chip, mcu):
    board = target.Target("micropython", (1, 24, 0), f"A module with SPIRAM with {chip}", 0x2B06)
    assert board.arch_for(mcu) == "xtensawin"
    with pytest.raises(Failure, match=f'"mcu": "{mcu}"'):
        board.arch_for("esp32" if mcu == "esp32s3" else "esp32s3")


@pytest.mark.parametrize(
    ("facts", "advice"),
    [
        (("micropython", (1, 23, 0), "X with ESP32", 0x2B06), "install MicroPython 1.24 or later"),
        (("circuitpython", (9, 2, 0), "X with ESP32", 0x0306), "runs circuitpython 9.2.0"),
        (("micropython", (1, 25, 0), "X with ESP32", 0x0306), "cannot load viper"),
        (("micropython", (2, 0, 0), "X with ESP32", 0x2807), "update backlit"),
        *(
            (("micropython", (1, 25, 0), f"X with {chip}", 0x2B06), "runs on rp2040, ")
            for chip in ("ESP32C2", "ESP32C5", "ESP32C61", "ESP32-H2", "ESP32-P4", "STM32F405")
        ),
    ],
)
def test_a_board_that_cannot_run_it_is_told_what_to_do(facts, advice):
    with pytest.raises(Failure, match=advice):
        target.Target(*facts).arch_for("esp32")


def test_the_format_asked_of_a_board_is_the_one_that_mpy_cross_writes():
    _, version, features = deployed()["lib/backlit/kernels/packing.mpy"][:3]
    assert features << 8 | version == PICO.mpy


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
