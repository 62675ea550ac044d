"""`backlit image`: its file goes through a model of the boot ROM, onto a flash that is in use."""

import json
import os
import random
import struct
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from littlefs import LittleFS, UserContext

from backlit_tools import cli, paths
from backlit_tools.deploy import filesystem, uf2, update
from backlit_tools.deploy.firmware import read_image
from backlit_tools.virtual.rp2040.image import find_image
from rigs import bootrom
from rigs.clips import flat_clip, walking_dot
from rigs.emulated import needs_emulator
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.flash import deployed
from rigs.images import EVERY_RP2040, PICO_2_ARM, PICO_2_RISCV, PICO_2_W
from rigs.support import BACKLIT, board_file

pytestmark = [*needs_emulator, pytest.mark.slow]

WIFI = {"ssid": "Workshop", "password": "correct horse"}
ON_WIFI = board_file(inputs={"ddp": True})


@pytest.fixture
def make(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder of its own. The board and the firmware may be contents."""
    monkeypatch.chdir(tmp_path)

    def run(board="pico_apw8739", firmware=None, *arguments):
        if isinstance(board, dict):
            Path("mine.json").write_text(json.dumps(board))
            board = "mine.json"
        if isinstance(firmware, bytes):
            Path("stock.uf2").write_bytes(firmware)
            firmware = "stock.uf2"
        code = cli.main(["image", board, "--firmware", str(firmware or find_image()), *arguments])
        output = Path(f"{Path(board).stem}.uf2")
        return SimpleNamespace(code=code, output=output, **capsys.readouterr()._asdict())

    return run


def stock():
    return find_image().read_bytes()


def edited(change):
    """The stock firmware, with `change` made to its code."""
    code = change(read_image(find_image()).code)
    return uf2.Uf2(uf2.RP2040, {}).adding(0, code).pack()


def with_radio():
    return edited(lambda code: code.replace(b"USB REPL", b"[CYW43] "))


def of_family(family):
    return stock().replace(struct.pack("<I", uf2.RP2040), struct.pack("<I", family))


def with_frozen(version):
    """Two of its frozen modules take our names, and the version stands as the compiler puts it."""

    def change(code):
        for old, name in ((b"neopixel", b"backlit"), (b"dht", b"backlit_controller")):
            start = b"\x06\0MP" + struct.pack("<I", 0x4A99D719)
            at = -1
            while True:
                at = code.index(start, at + 1)
                if code.startswith(old, int.from_bytes(code[at + 8 : at + 11], "little")):
                    break
            code = code[: at + 8] + struct.pack("<I", 0x10000000 + len(code)) + code[at + 12 :]
            code += (name + b"\0" + version + b"\0").ljust(4096)
        return code

    return edited(change)


def flashed(output, firmware=None):
    """The flash and its files. Before, it held noise, and a littlefs with many revisions."""
    image = read_image(firmware or find_image())
    old = bytearray(random.Random(1).randbytes(bootrom.FLASH_BYTES[image.mcu]))
    used = {f"lib/{number % 60}/{number}": b"an old secret" for number in range(600)}
    old[image.files_offset :] = filesystem.build(used, image.files_bytes)[0]
    flash = bootrom.drag(output.read_bytes(), image.mcu, old)
    context = UserContext(buffer=bytearray(flash[image.files_offset :]))
    disk = LittleFS(context, mount=False, block_size=4096, block_count=image.files_bytes // 4096)
    disk.mount()
    files = {}
    for folder, _, names in disk.walk("/"):
        for name in names:
            with disk.open(path := f"{folder}/{name}", "rb") as file:
                files[path.lstrip("/")] = file.read()
    return flash, files


@pytest.mark.parametrize("firmware", [*EVERY_RP2040, PICO_2_ARM, PICO_2_RISCV, PICO_2_W])
def test_the_flash_ends_as_the_stock_file_and_a_deploy_would_leave_it(make, firmware):
    firmware = firmware or find_image()
    mcu = "rp2350" if "PICO2" in firmware.name else "rp2040"
    result = make(board_file("pico_apw8739", mcu=mcu), firmware)
    assert (result.code, result.err) == (0, "")
    flash, files = flashed(result.output, firmware)
    code = bootrom.drag(firmware.read_bytes(), mcu, b"\xff" * len(flash))[: 1 << 20].rstrip(b"\xff")
    assert flash.startswith(code) and b"an old secret" not in flash
    assert files == deployed("mine.json", "rv32imc" if "RISCV" in firmware.name else "armv6m")
    if mcu == "rp2350":  # its absolute block
        assert result.output.read_bytes()[:512] == firmware.read_bytes()[:512]


def test_the_models_rom_spoils_a_file_whose_sectors_are_not_whole(make):
    whole = make().output.read_bytes()
    blocks = [bytearray(whole[at : at + 512]) for at in range(0, len(whole), 512)]
    del blocks[len(stock()) // 512 : len(read_image(find_image()).code) // 256]  # the padding
    for number, block in enumerate(blocks):
        struct.pack_into("<II", block, 20, number, len(blocks))
    old, offset = bytes(2 << 20), read_image(find_image()).files_offset
    spoilt = bootrom.drag(b"".join(blocks), "rp2040", old)
    assert spoilt[offset:] != bootrom.drag(whole, "rp2040", old)[offset:]


def test_a_later_deploy_writes_nothing_and_every_run_makes_the_same_file(
    make, board, deploy, tmp_path
):
    walking_dot(tmp_path / "dot.gif", [50] * 3)
    for name in "abcd":
        (tmp_path / f"{name}.py").write_text("def draw(panel, ms, values): pass")
    scenes = [{"clip": "dot.gif"}, {"text": "Hi"}, *({"script": f"{name}.py"} for name in "abcd")]
    result = make(board_file("pico_lp5868t", scenes=scenes))
    command = [*BACKLIT, "image", "mine.json", "--firmware", find_image(), "-o", "again.uf2"]
    subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": "7"}, check=True, timeout=300)
    assert Path("again.uf2").read_bytes() == result.output.read_bytes()

    board.put(flashed(result.output)[1])
    for name in ("mine.json", None):
        assert " 0 copied" in deploy(name).out
        assert not any("'wb'" in source for source in board.sources)


def test_it_holds_no_secret_unless_asked(make):
    Path("wifi.json").write_text(json.dumps(WIFI))
    result = make(ON_WIFI, with_radio())
    assert "wifi.json" not in flashed(result.output)[1] and "no network" in result.out

    result = make(ON_WIFI, with_radio(), "--wifi", "wifi.json")
    files = flashed(result.output)[1]
    assert json.loads(files["wifi.json"]) == {"format": 1} | WIFI
    assert "wifi.json" not in json.loads(files[update.RECORD])["files"]
    assert "anyone who has it" in result.err and "horse" not in result.out + result.err
    assert result.output.stat().st_mode & 0o077 == 0 or os.name == "nt"


def test_the_page_comes_along_and_each_board_gets_a_password_of_its_own(make, board, deploy):
    Path("wifi.json").write_text(json.dumps(WIFI))
    result = make(board_file(web={}), with_radio(), "--wifi", "wifi.json")
    files = flashed(result.output)[1]
    assert files.keys() == {*deployed("mine.json"), "wifi.json"}
    assert any(path.startswith("backlit_web/") for path in files)
    assert b"web_password" not in files["wifi.json"] and "page stays closed" in result.out
    passwords = set()
    for _ in range(2):
        board.put(files)
        printed = deploy(None).out
        secrets = json.loads(board.files["wifi.json"])
        assert " 1 copied" in printed and secrets["web_password"] in printed
        assert WIFI.items() <= secrets.items()
        passwords.add(secrets["web_password"])
    assert len(passwords) == 2


def test_what_all_the_boards_would_share_is_named(make, board, deploy):
    Path("wifi.json").write_text(json.dumps(WIFI | {"web_password": "open sesame"}))
    config = board_file(web={}, mqtt={"host": "127.0.0.1", "topic": "hall"})
    result = make(config, with_radio(), "--wifi", "wifi.json")
    assert "the same web_password" in result.err and "mqtt.topic: every board" in result.err
    assert "sesame" not in result.out + result.err
    board.put(flashed(result.output)[1])
    assert " 0 copied" in deploy("mine.json", "--wifi", "wifi.json").out


def without_block(number):
    return stock()[: 512 * number] + stock()[512 * (number + 1) :]


def spoilt(offset, data):
    at = 512 * 700 + offset
    return stock()[:at] + data + stock()[at + len(data) :]


def of_version(version):
    return edited(lambda code: code.replace(b"v1.25.0", version))


BAD_FIRMWARE = {
    "missing": (lambda: "nowhere.uf2", "cannot read nowhere.uf2"),
    "folder": (lambda: ".", "cannot read"),
    "empty": (lambda: b"", "not a whole .uf2"),
    "page": (lambda: b"<!DOCTYPE html>".ljust(1024), "not a whole .uf2"),
    "cut": (lambda: stock()[:-100], "not a whole .uf2"),
    "cut at a block": (lambda: stock()[:-512], "not a whole .uf2"),
    "block lost": (lambda: without_block(700), "not a whole .uf2"),
    "twice": (lambda: stock() * 2, "not a whole .uf2"),
    "end mark": (lambda: spoilt(508, b"\0"), "not a whole .uf2"),
    "address": (lambda: spoilt(12, b"\0\0\0\x10"), "not a whole .uf2"),
    "count": (lambda: spoilt(24, b"\0"), "not a whole .uf2"),
    "huge": (lambda: stock() * 60, "not a whole .uf2"),
    "pico 2": (lambda: of_family(uf2.RP2350_ARM), "is for an rp2350, but the board file is for"),
    "esp32-s3": (lambda: of_family(0xC47E5767), "neither an RP2040 nor an RP2350"),
    "other program": (lambda: edited(lambda _: bytes(4096)), "is not MicroPython"),
    "old": (lambda: of_version(b"v1.23.0"), "is MicroPython 1.23.0, older than 1.24"),
    "no version": (lambda: of_version(b"1c3c201"), "does not say which MicroPython"),
}


@pytest.mark.parametrize("name", BAD_FIRMWARE)
def test_unsuitable_firmware_is_refused_with_where_to_get_the_right_one(make, name):
    firmware, words = BAD_FIRMWARE[name]
    result = make("pico_apw8739", firmware())
    assert result.code == 2 and words in result.err and "/download/RPI_PICO/" in result.err
    assert not result.output.exists()


def test_a_board_that_the_firmware_cannot_serve_is_refused(make):
    result = make(ON_WIFI)
    assert result.code == 2 and "has no Wi-Fi" in result.err and "/RPI_PICO_W/" in result.err
    result = make("esp32_ape5035")
    assert result.code == 2 and "use `backlit deploy`" in result.err
    assert not list(Path().glob("*.uf2"))


def test_a_build_that_reaches_into_its_file_system_is_refused(make):
    def ending_at(end):
        def change(code):
            at = code.index(b"\x05\0RP" + struct.pack("<I", 0x68F465DE)) + 8
            return (code[:at] + struct.pack("<I", 0x10000000 + end) + code[at + 4 :]).ljust(end)

        return edited(change)

    room = read_image(find_image()).files_offset
    result = make("pico_apw8739", ending_at(room + 7260))
    assert result.code == 2 and "7260 bytes too large" in result.err
    assert not result.output.exists()
    assert make("pico_apw8739", ending_at(room)).code == 0


def test_a_newer_micropython_only_warns(make):
    result = make("pico_apw8739", of_version(b"v1.99.0"))
    assert result.code == 0 and "try it on one board first" in result.err


def test_an_image_is_not_taken_for_stock_firmware(make):
    result = make("pico_ap4201", make().output)
    assert result.code == 2 and "holds a board's files already" in result.err


@pytest.mark.parametrize(("frames", "code"), [(4000, 0), (8500, 2), (9900, 2)])
def test_the_firmwares_own_file_system_is_the_limit(make, tmp_path, frames, code):
    flat_clip(tmp_path / "long.clip", [1] * frames, 18, 8)  # 152 bytes each
    result = make(board_file("pico_lp5868t", scenes=[{"clip": "long.clip"}]))
    assert result.code == code and result.output.exists() == (code == 0)
    assert ("do not fit the 1408 kB" in result.err and "fewer seconds" in result.err) == (code == 2)


@pytest.mark.parametrize("name", ["stock.uf2", "link.uf2", "mine.json", "wifi.json", "map.json"])
def test_it_never_overwrites_an_input(make, name):
    Path("wifi.json").write_text(json.dumps(WIFI))
    Path("map.json").write_text("[1]")
    Path("link.uf2").symlink_to("stock.uf2")
    board = board_file("pico_apw8739", panel={"width": 1, "height": 1, "map": "map.json"})
    result = make(board, stock(), "--wifi", "wifi.json", "-o", name)
    assert result.code == 2 and name in result.err
    assert Path("link.uf2").read_bytes() == stock()
    kept = [json.loads(Path(f"{stem}.json").read_text()) for stem in ("mine", "wifi", "map")]
    assert kept == [board, WIFI, [1]]


def test_an_output_that_cannot_be_written_is_named(make):
    result = make("pico_apw8739", None, "-o", "nowhere/a.uf2")
    assert result.code == 2 and "cannot write nowhere/a.uf2" in result.err


def test_a_frozen_build_gets_only_the_boards_files_unless_it_is_another_version(make):
    ours = f"backlit {paths.version()}"
    assert f'"{ours}"' in (paths.LIB / "backlit/__init__.py").read_text()
    result = make("pico_apw8739", with_frozen(ours.encode()))
    assert flashed(result.output)[1].keys() == {"main.py", "board.json", update.RECORD}
    for version, words in ((b"backlit 9.1.0", "backlit 9.1.0 is frozen"), (b"", "unknown version")):
        result = make("pico_ap4201", with_frozen(version))
        assert result.code == 2 and words in result.err and not result.output.exists()


@pytest.mark.parametrize(("version", "warns"), [(b"1.24.1", True), (b"1.25.0", False)])
def test_a_pico_w_has_less_heap_with_micropython_1_24(make, version, warns):
    firmware = edited(
        lambda code: code.replace(b"USB REPL", b"[CYW43] ").replace(b"1.25.0", version)
    )
    result = make("pico_lp5868t_scenes", firmware)
    assert result.code == 0 and f"MicroPython {version.decode()}" in result.out
    assert ("a Pico W with MicroPython 1.24 has 186" in result.err) == warns
