"""The board file's one loader, on both interpreters, and `backlit check`."""

import copy
import json

import pytest

from backlit_controller.boardfile import board
from backlit_tools import boards, cli
from backlit_tools.errors import BadInput
from rigs.benches import I2C, SPI, Bench, load
from rigs.support import board_file, run_on_micropython


def changed(path, value, name="pico_ape5035"):
    data = section = board_file(name)
    *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
    for key in parents:
        section = section[key]
    section[last] = value
    return data


LP = {"part": "LP5868T", "current_ma": 5, "i2c": I2C}
MISTAKES = [
    (changed("chips.0.en", 17), "chips[0].en: 17", "chips[0].cs has"),
    (changed("vsync.pin", 18), "vsync.pin: 18", "chips[0].spi.sck has"),
    (changed("chips.0.spi.sck", 10), "chips[0].spi.sck: 10", "2, 6, 18, 22"),
    (changed("chips.0.spi.id", 2), "chips[0].spi.id: 2", "0, 1"),
    (changed("chips.0.i2c.sda", 6, "pico_lp5868t"), "chips[0].i2c.sda: 6", "0, 4, 8"),
    (changed("chips.0.cs", 30), "chips[0].cs: 30", "0-29"),
    (changed("chips.0.cs", "D17"), "chips[0].cs: 'D17'", "0-29"),
    (changed("chips.0.cs", 34, "esp32_ape5035"), "chips[0].cs: 34", "32-33"),
    (changed("chips.0.en", 7, "esp32_ape5035"), "chips[0].en: 7", "12-19"),
    (changed("chips.0.en", 1, "esp32_ape5035"), "chips[0].en: 1", "0, 2, 4"),
    (changed("chips.0.en", 28, "esp32s3_lp5868t"), "chips[0].en: 28", "33-42"),
    (changed("chips.0.spi.hz", 30_000_000), "chips[0].spi.hz: 30000000", "26000000"),
    (changed("chips.0.current_ma", 25), "chips[0].current_ma: 25", "20"),
    (changed("chips.0.current_ma", 60, "pico_ap4201") | {"mcu": "x"}, "mcu: 'x'", "rp2040"),
    (changed("chips.0.current_ma", 101, "pico_ap4201"), "chips[0].current_ma: 101", "100"),
    (changed("chips.0.current_ma", None), "chips[0].current_ma", "missing"),
    (changed("chips.0.devices", 127), "chips[0].devices: 127", "1 to 126"),
    (changed("chips.0.part", "APE5036"), "chips[0].part: 'APE5036'", "APE5035"),
    (changed("chips.0.curent_ma", 5), "chips[0].curent_ma", "did you mean current_ma"),
    (changed("chips.0.address", 1), "chips[0].address", "does not apply"),
    (changed("chips.0.settings", {"short_level": 6}), "settings.short_level:", "short_level_v"),
    (changed("chips.0.settings", {"short_level_v": 10}), "settings.short_level_v: 10", "9, 12"),
    (changed("chips.0.settings", {"devices": 2}), "settings.devices", "does not belong"),
    (changed("chips.0.settings", [1]), "chips[0].settings: [1]", "object"),
    (changed("chips", []), "chips: []", "at least one"),
    (changed("chips", [LP, LP], "pico_lp5868t"), "chips[1].address: 0", "chips[0] has"),
    (changed("chips.1.spi.sck", 5, "esp32s3_lp5868t"), "chips[1].spi.sck: 5", "12"),
    (changed("panel.width", 25), "panel.width x height: '25 x 16'", "384"),
    (changed("panel.gama", 2), "panel.gama", "did you mean gamma"),
    (changed("panel.map", [0] * 384), "panel.map[1]: 0", "map[0]"),
    (changed("panel.dead", [[24, 0]]), "panel.dead[0] x: 24", "0 to 23"),
    (changed("chips.0.spi.hz", 500_000), "vsync.hz: 120", "at most 6"),
    (changed("vsync", {"pin": 9, "hz": 240}, "pico_lp5868t"), "vsync.hz: 240", "at most 1"),
    (changed("vsync.hz", 2000), "vsync.hz: 2000", "960"),
    (changed("vsync", {"pin": 9}, "pico_ap4201"), "vsync", "leave it out"),
    (changed("inputs.e131", {"universe": 0}), "inputs.e131.universe: 0", "1 to 63999"),
    (changed("inputs.serial", "yes"), "inputs.serial: 'yes'", "true"),
    (
        changed("inputs.serial", {"uart": 0, "rx": 5, "tx": 0}),
        "inputs.serial.rx: 5",
        "1, 13, 17, 29",
    ),
    (changed("inputs", {"ddp": {"port": 6454}, "artnet": {}}), "ddp.port: 6454", "artnet"),
    (changed("controller", {"knob": 3}), "controller.knob: 3", "26-29"),
    (changed("controller", {"brightness": 50}), "controller.brightness: 50", "0 to 1"),
    (changed("format", 2) | {"new": 1}, "format: 2", "newer"),
    (changed("format", None), "format", "1"),
    ([1, 2], "the board file: [1, 2]", "object"),
]


@pytest.mark.parametrize(("data", "names", "allows"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_gets_one_message_and_touches_nothing(circuit, tmp_path, data, names, allows):
    (tmp_path / "b.json").write_text(json.dumps(data))
    with pytest.raises(BadInput) as refusal:
        boards.load(tmp_path / "b.json")
    message = str(refusal.value)
    assert names in message and allows in message and "\n" not in message
    assert circuit.now_ns == 0  # any use of a pin or a bus takes time


def loaded_on_micropython(files):
    source = f"""
import json
from backlit_controller.boardfile import board
for name in {list(files)!r}:
    try:
        print(json.dumps(board.load(name)))
    except ValueError as error:
        print(json.dumps(str(error)))
"""
    return [json.loads(line) for line in run_on_micropython(source, files=files).splitlines()]


def test_micropython_refuses_the_same_mistakes():
    files = {f"{index}.json": json.dumps(case[0]).encode() for index, case in enumerate(MISTAKES)}
    for message, (_, names, allows) in zip(loaded_on_micropython(files), MISTAKES, strict=True):
        assert names in message and allows.removeprefix("did you mean ") in message


def paths_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths_in(value[key], (*path, key))


@pytest.mark.parametrize("name", ["pico_ape5039", "pico_ap4201", "pico_apw8739", "esp32s3_lp5868t"])
def test_no_value_of_a_wrong_type_gives_anything_but_a_message(tmp_path, name):
    from backlit_controller.boardfile.plan import read  # `load` would import it anew each time

    good, refused = boards.load(name)[1], 0
    for *parents, last in list(paths_in(good))[1:]:
        for junk in (None, True, -1, 1e99, "x", [[]], {"x": []}):
            data = section = copy.deepcopy(good)
            for key in parents:
                section = section[key]
            section[last] = junk
            (tmp_path / "b.json").write_text(json.dumps(data))
            try:
                read(str(tmp_path / "b.json"))
            except ValueError:
                refused += 1
    assert refused > 100


TEXT = json.dumps(
    board_file(name="pico_ape5035") | {"name": "Küche 💡"}, indent=1, ensure_ascii=False
)
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf16": TEXT.encode("utf-16"),
    "utf16be": b"\xfe\xff" + TEXT.encode("utf-16-be"),
    "utf16_bare": TEXT.encode("utf-16-le"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "points": TEXT.replace(": 17", ": 17.0").replace(": 24", ": 24.0").encode(),
    "lower": TEXT.replace("APE5035", "ape5035").replace("rp2040", "RP2040").encode(),
}
BROKEN = {
    "syntax": (TEXT.replace('"mcu": "rp2040"', '"mcu": rp2040').encode("utf-16"), "line 4"),
    "empty": (b"", "line 1"),
    "huge": (b" " * 70_000, "the limit is 65536"),
}


def test_however_it_was_saved_it_reads_the_same(tmp_path):
    clean = load(json.loads(TEXT))
    for name, data in SAVED.items():
        (tmp_path / name).write_bytes(data)
        assert boards.load(tmp_path / name)[1] == clean, name
    for found in loaded_on_micropython(SAVED):
        assert found == clean or "` converts it" in found


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        *BROKEN.values(),
        (TEXT.replace("💡", "").encode("cp1252"), "line 3: not UTF-8"),
        (TEXT.replace('"cs": 17', '"cs": 17, "cs": 13').encode(), "'cs' appears twice"),
        (b"[" * 60_000, "not valid JSON"),
    ],
    ids=range(6),
)
def test_check_refuses_a_broken_file_with_one_line(tmp_path, capsys, data, expected):
    (tmp_path / "b.json").write_bytes(data)
    assert cli.main(["check", str(tmp_path / "b.json")]) == 2
    out, err = capsys.readouterr()
    assert expected in err and err.count("\n") == 1 and not out


def test_check_prints_wiring_channels_rate_and_current(capsys):
    assert cli.main(["check", "pico_ape5035"]) == 0
    out = capsys.readouterr().out
    # 384 sinks at code 337 of 29.637 uA; the console brings them in at about 80 kB a second
    for expected in ("GPIO17  APE5035 xCS", "384 of 384", "3835 mA", "207 Hz, set by the input"):
        assert expected in out
    assert cli.main(["check", "pico_ape503"]) == 2
    assert "pico_ape5035" in capsys.readouterr().err


@pytest.mark.parametrize("name", boards.bundled())
def test_a_bundled_board_starts_and_its_loaded_form_loads_again(name):
    _, config = boards.load(name)
    assert load(config) == config
    bench = Bench(config)
    assert not any(bench.light())
    bench.panel.buffer[:] = b"\xff" * len(bench.panel.buffer)
    bench.panel.show()
    assert sum(map(bool, bench.light())) == len(bench.panel.buffer)


def test_the_clock_stays_within_the_slowest_chips_limit_on_each_port():
    assert load(board_file())["chips"][0]["spi"]["hz"] == 24_000_000
    assert load(board_file("esp32_ape5035"))["chips"][0]["spi"]["hz"] == 20_000_000
    chips = [*board_file()["chips"], {"part": "AP4201", "spi": SPI, "cs": 9}]
    assert {chip["spi"]["hz"] for chip in load(board_file(chips=chips))["chips"]} == {4_800_000}


def test_a_ledmap_is_found_beside_the_board_file(tmp_path):
    (tmp_path / "ledmap.json").write_text('{"map": [1, 0]}')
    (tmp_path / "b.json").write_text(json.dumps(changed("panel.map", "ledmap.json")))
    config = board.load(str(tmp_path / "b.json"))
    assert boards.plan(config).panel.position(0) == (1, 0)
