"""Files as people type them read like clean ones, on CPython and on MicroPython alike."""

import json
import random

import pytest

from backlit import _typed_json
from backlit_controller.boardfile import plan
from backlit_controller.network import wifi_file
from backlit_tools import boards
from rigs.benches import I2C
from rigs.support import board_file, run_on_micropython

CLEAN = """{
"format": 1, "name": "18", "mcu": "rp2040",
"chips": [
 {"part": "APE5035", "devices": 2, "current_ma": 10, "cs": 17,
  "spi": {"id": 0, "sck": 18, "mosi": 19, "miso": 16, "hz": 4000000},
  "settings": {"pwm_hz": 2880, "headroom_v": 0.275, "dither": false, "on_open": "off",
               "warning_c": 120, "retry_ms": 1500, "fb1_ua": 100, "fault_pin": "open_drain"}},
 {"part": "LP5862", "current_ma": 2.5, "address": 1, "i2c": {"id": 0, "sda": 4, "scl": 5},
  "settings": {"color_current": [1, 0.5, 0.25], "dot_current": {"3": 0.5}}},
 {"part": "AP4201", "addresses": [16, 2], "cs": 14, "current_ma": 15,
  "spi": {"id": 0, "sck": 18, "mosi": 19}}
],
"vsync": {"pin": 22, "hz": 60, "width_us": 250},
"inputs": {"serial": {"uart": 0, "rx": 1, "tx": 0, "baud": 115200}, "ddp": true},
"controller": {"brightness": 0.5, "hold_s": null, "knob": 26},
"panel": {"width": 18, "height": 2, "rotate": 180, "dead": [[1, 0]], "max_ma": 1500, "gamma": 2.5}
}"""
SAME = [
    ('"format": 1,', '// it\'s "first", {\n"format": "1", # so\n /* a\n b */'),
    ('"format": 1,', '"_comment": "a", "_comment": {"b": [1]}, "//": 3 mA, "format": 1,'),
    (CLEAN, f"```json\n{CLEAN}\n```"),
    ('"dither"', '"_why": "flicker", "dither"'),
    ("2.5}\n}", "2.5,},\n} // end"),
    ("[16, 2]", "[0x10, '2',]"),
    ("[16, 2]", '["10h" 02]'),
    ('"mcu": "rp2040",', "mcu: 'rp2040'"),
    ('"mcu": "rp2040"', "\u201cmcu\u201d:\xa0\u201crp2040\u201d"),
    ("[[1, 0]]", '[["1", "0"}]'),
    ('"width": 18', '"Width ": " 18 "'),
    ('"width": 18', '"width": 018'),
    ('"sda": 4, "scl": 5', '"sda": "GP4", "scl": GPIO5'),
    ('"knob": 26', '"knob": "gpio 26"'),
    ('"pin": 22', '"pin": "IO22"'),
    ('"uart": 0, "rx": 1', '"uart": "UART0", "rx": "GP1"'),
    ('{"id": 0, "sda"', '{"id": "I2C0", "sda"'),
    *[('"current_ma": 10', f'"current_ma": {x}') for x in ('"10mA"', '"0.01 A"', "10 mA", '"1e1"')],
    *[("4000000", x) for x in ('"4MHz"', '"4000 kHz"', "4M")],
    *[("4000000", x) for x in ("4,000,000", "4 000 000", "4_000_000", '"4.000.000"')],
    *[("1500, \"g", x + ', "g') for x in ('"1.5A"', '"1,5 A"', '"1,500.0"', '"0x5DC"')],
    ('"gamma": 2.5', '"gamma": 2,5'),
    ('"current_ma": 2.5', '"current_ma": 2,5'),
    ("2880", '"2.88 kHz"'),
    ("0.275", '"275mV"'),
    ("0.275", '"0,275"'),
    ("false", '"False"'),
    ("true", "True"),
    ("null", '"null"'),
    ("null", '"forever"'),
    ("120", '"120 \xb0C"'),
    ('"retry_ms": 1500', '"retry_ms": "1.5s"'),
    ('"fb1_ua": 100', '"fb1_ua": "0.1 mA"'),
    ("250}", '"250 \xb5s"}'),
    ("250}", '"0.25ms"}'),
    ("115200", '"115.2k"'),
    ("180", '"180\xb0"'),
    ("open_drain", "Open-Drain"),
    ("[1, 0.5, 0.25]", '["100%", 50 %, ".25"]'),
    ('{"3": 0.5}', '{3: "50%"}'),
    ('"brightness": 0.5', '"brightness": "50%"'),
]  # fmt: skip
NAMES = {
    '"http://a/*b*/ # c,]"': "http://a/*b*/ # c,]",
    '"10mA"': "10mA",
    '"true"': "true",
    r'"a\"b\\ \u00fc\ud83d\udca1\n"': 'a"b\\ \xfc\U0001f4a1\n',
    r'"Tom\'s A\B"': "Tom's A\\B",
    '"\u201cquoted\u201d"': "\u201cquoted\u201d",
}
REFUSED = [
    ('"current_ma": 10', '"current_ma": "10V"', "chips[0].current_ma: '10V'", "A, mA, uA"),
    ("2880", "2880 ms", "settings.pwm_hz: '2880 ms'", "kHz"),
    ('"devices": 2', '"devices": "2 mA"', "devices: '2 mA'", "without a unit"),
    ('"width": 18', '"width": "GP18"', "panel.width: 'GP18'", "whole number"),
    ('"width": 18', '"width": "18.5"', "panel.width: 18.5", "whole number"),
    ('"width": 18', '"width": "1 8"', "panel.width: '1 8'", "whole number"),
    ('"width": 18', '"width": "1-8"', "panel.width: '1-8'", "whole number"),
    ('1500, "gamma": 2.5', "1,500", "panel.max_ma: 1,500", "1500 or 1.500"),
    ('"cs": 17', '"cs": "pin 22"', "chips[0].cs: 'pin 22'", "header"),
    ('"cs": 17', '"cs": 17, "CS": 3', "chips[0].cs", "twice"),
    ("4000000", "4", "spi.hz: 4", '"4 MHz"'),
    ('"brightness": 0.5', '"brightness": 50', "brightness: 50", '"50%"'),
    ('"sda": 4, "scl": 5', '"sda": 2, "scl": 3', "i2c.scl: 3", 'write "id": 1'),
    ('"sda": 4, "scl": 5', '"sda": 5, "scl": 4', "i2c.scl: 4", "swap scl and sda"),
    ('18, "mosi": 19, "miso": 16', '10, "mosi": 11, "miso": 12', "spi.sck: 10", 'write "id": 1'),
    ('"rx": 1, "tx": 0', '"rx": 9, "tx": 8', "serial.rx: 9", 'write "uart": 1'),
    ('"address": 1', '"address": 64', "address: 64", "40h is address 0"),
    ('"address": 1', '"address": "0x4C"', "address: 76", "4Ch is address 3"),
    ('"address": 1', '"address": 44', "address: 44", "44h is address 1"),
    ('"gamma"', '"brightness"', "panel.brightness", "move it to controller.brightness"),
    ('"knob"', '"gamma"', "controller.gamma", "move it to panel.gamma"),
    ('"devices": 2', '"slew": 1', "chips[0].slew", "unknown key. Known"),
    ('"devices": 2', '"align": "left"', "chips[0].align", "move it to chips[0].settings.align"),
    ('"devices": 2', '"hz": 10000', "chips[0].hz", "chips[0].spi.hz"),
    ('"dither": false', '"devices": 2', "settings.devices", "move it to chips[0].devices"),
    ('"format": 1,', '"format": 1, "comment": "x",', "comment: unknown key.", "Known"),
    ('"format": 1,', '"format": 1, "wifi": {},', "wifi: unknown key", "deploy --wifi"),
    ('"ddp"', '"sACN"', "inputs.sacn", "e131"),
    ("4000000", "10000", "vsync.hz: 60", "faster bus clock"),
    ('"width"', '"widht"', "panel.widht", "did you mean width"),
    ('"current_ma": 10', '"current": "10mA"', "chips[0].current:", "did you mean current_ma"),
    ('"cs": 17', '"cs": ', "line 5", "no value"),
    ('"gamma": 2.5', '"gamma": ', "line 16", "no value"),
    ('"name": "18"', '"name": "18', "line 2", "closing quote"),
    ("2.5}\n}", "2.5}", "line 1", "never closed"),
    ("2.5}\n}", "2.5}\n}\n}", "line 18", "after the end"),
    ('"vsync"', '/* "vsync"', "line 13", "*/"),
]


def typed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1).encode()


_RESULTS = """
import json
from backlit_controller.boardfile import board, plan
from backlit_controller.network import wifi_file
def network(name):
    wifi_file.PATH = name
    return wifi_file.read()[:2]
def config(name):
    return plan.read(name).config
def positions(name):
    panel = plan.read(name).panel
    return [panel.position(led) for led in range(6)]
def result(function, name):
    try:
        return json.dumps(function(name))
    except ValueError as error:
        return json.dumps(str(error))
"""


@pytest.fixture(params=["cpython", "micropython"])
def read(request, tmp_path, monkeypatch):
    """Gives each file's result or message, by one of the functions above."""

    def read(function, contents, others=None):
        names = [f"{index}.json" for index in range(len(contents))]
        files = dict(zip(names, contents, strict=True)) | (others or {})
        if request.param == "micropython":
            source = f"{_RESULTS}\nfor name in {names}: print(result({function}, name))"
            lines = run_on_micropython(source, files=files).splitlines()
        else:
            monkeypatch.chdir(tmp_path)
            monkeypatch.setattr(wifi_file, "PATH", wifi_file.PATH)
            for name, data in files.items():
                (tmp_path / name).write_bytes(data)
            exec(_RESULTS, space := {})
            lines = [space["result"](space[function], name) for name in names]
        assert len(lines) == len(names)
        return [json.loads(line) for line in lines]

    return read


def test_a_typed_file_reads_like_the_clean_one(read):
    clean, *others = read("config", [CLEAN.encode(), *(typed(*pair) for pair in SAME)])
    assert clean["name"] == "18"
    for pair, config in zip(SAME, others, strict=True):
        assert json.dumps(config, sort_keys=True) == json.dumps(clean, sort_keys=True), pair


@pytest.mark.parametrize("rest", [",", ', "_note": 1, /**/'], ids=["clean", "typed"])
def test_text_is_left_alone(read, rest):
    configs = read("config", [typed('"18",', name + rest) for name in NAMES])
    assert [config["name"] for config in configs] == list(NAMES.values())


def test_what_is_unclear_gets_its_cause_and_fix(read):
    messages = read("config", [typed(*case[:2]) for case in REFUSED])
    for (*_, cause, fix), message in zip(REFUSED, messages, strict=True):
        assert cause in message and fix in message, (cause, message)


def test_a_comment_need_not_be_utf8(read):
    assert read("config", [b"// 250 \xb5s\n" + CLEAN.encode()])[0]["name"] == "18"


def test_a_board_still_takes_the_last_of_a_repeated_key():
    source = _RESULTS + "print(config('b')['chips'][0]['cs'])"
    assert run_on_micropython(source, files={"b": typed('"cs": 17', '"cs": 17, "cs": 9')}) == "9\n"


def test_a_doubled_comma_may_be_a_lost_entry_but_a_board_still_starts():
    data = typed("[16, 2]", "[16, , 2]")
    with pytest.raises(ValueError, match=r"line 10: .*two commas"):
        _typed_json.parse(data, "b")
    source = _RESULTS + "print(config('b')['chips'][2]['addresses'])"
    assert run_on_micropython(source, files={"b": data}) == "[16, 2]\n"


def test_a_clean_file_loads_no_lenient_code_and_a_typed_one_keeps_none():
    source = """
import sys
from backlit_controller.boardfile import board, plan
def loaded():
    return [name for name in sys.modules if "typed" in name or "hints" in name]
plan.read("clean")
assert not loaded()
board.load("typed")
assert not loaded() and "backlit.jsonfile" not in sys.modules
"""
    run_on_micropython(source, files={"clean": CLEAN.encode(), "typed": typed("2880", "2880Hz")})


def test_the_lenient_parser_agrees_with_json():
    chance = random.Random(1)
    for name in boards.bundled():
        data = board_file(name) | {"name": "".join(chance.choices('"\\/\n\xfc\U0001f4a1#u0', k=40))}
        for options in ({}, {"indent": "\t", "ensure_ascii": False}, {"separators": (",", ":")}):
            assert _typed_json.parse(json.dumps(data, **options).encode(), "") == data


def test_a_slip_of_the_hand_gives_nothing_but_a_message(tmp_path):
    chance = random.Random(2)
    for _ in range(1500):
        at = chance.randrange(len(CLEAN))
        text = CLEAN[:at] + chance.choice(["", *"\"',:{}[]/\\#e-. x0"]) + CLEAN[at + 1 :]
        (tmp_path / "b").write_text(text)
        try:
            json.dumps(plan.read(str(tmp_path / "b")).config)
        except ValueError as error:
            assert ": " in str(error) or "is missing" in str(error), text


def mapped(**panel):
    chips = [{"part": "LP5861", "current_ma": 5, "i2c": I2C}]
    data = board_file("pico_lp5868t", chips=chips, panel={"width": 2, "height": 2} | panel)
    return json.dumps(data).encode()


A, B, C, D, _ = [0, 0], [1, 0], [0, 1], [1, 1], None
MAPS = {
    "gaps": b"[1, -1, 0, 1]",
    "wide": b"[1, -1, 1,\n 1, 1, 0, // spare\n 1]",
    "strong": b'[2, -5, 0, "2"]',
    "typed": b'{"n": 2x2, "width": "2", "map": ["3", 0x2, /* dead */ "-1", 0,],}',
    "numbers": b"[3, 2, 1, 0]",
    "short": b"[1, 1]",
}
WIRED = [
    ({"map": "gaps"}, [A, _, D, _, _, _]),
    ({"map": [1, -1, 0, 1]}, [A, _, D, _, _, _]),
    ({"map": "strong"}, [A, _, D, _, _, _]),
    ({"map": "gaps", "serpentine": True}, [A, D, _, _, _, _]),
    ({"map": "wide", "width": 3, "serpentine": True}, [A, [2, 0], _, D, C, _]),
    ({"map": "wide", "width": 3, "rotate": 90, "flip_y": True}, [A, C, D, [2, 0], _, _]),
    ({"map": "typed"}, [D, _, B, A, _, _]),
    ({"map": ["3", "2", "-1", "0"]}, [D, _, B, A, _, _]),
    ({"map": {"map": ["3", "2", "-1", "0"], "height": "2"}}, [D, _, B, A, _, _]),
    ({"map": [1, -1, 0, -1]}, [C, A, _, _, _, _]),
]


def test_wleds_gap_table_and_typed_ledmaps(read):
    found = read("positions", [mapped(**panel) for panel, _ in WIRED], MAPS)
    assert found == [positions for _, positions in WIRED]
    numbers, short = read("positions", [mapped(map="numbers"), mapped(map="short")], MAPS)
    assert '{"map": [...]}' in numbers and "panel.map's length: 2" in short


@pytest.mark.parametrize(("panel", "positions"), WIRED)
def test_a_map_survives_a_deploy(tmp_path, panel, positions):
    for name, data in (MAPS | {"b": mapped(**panel)}).items():
        (tmp_path / name).write_bytes(data)
    deployed = boards.plan(json.loads(json.dumps(boards.load(tmp_path / "b")[1])))
    assert json.loads(json.dumps([deployed.panel.position(led) for led in range(6)])) == positions


NETWORKS = {
    b'{"ssid": "home", "password": "12345678"}': ["home", "12345678"],
    b'{"format": "1", "ssid": "007", "password": "a//b,}/*c*/", } // x': ["007", "a//b,}/*c*/"],
    b'{"SSID": "true", "Password": " 10mA ", "_note": 1}': ["true", " 10mA "],
    b'{"ssid": "caf\\u00e9 \\ud83d\\udca1", "password": "a\\cb"}': ["caf\xe9 \U0001f4a1", "a\\cb"],
    b'{"format": 1 "ssid": "open" "owner": "me"}': ["open", ""],
    '{"ssid": "open"}'.encode("utf-16"): ["open", ""],
}
BAD_NETWORKS = [
    b'{"ssid": "a", "password": 12345678}',
    b'{"ssid": "a", "password": 1234abcd#5\n}',
    b'{"ssid": "a", "pasword": "1234"}',
    b'{"ssid": "a", "password": "1234',
]


def test_wifi_files(read):
    assert read("network", list(NETWORKS)) == list(NETWORKS.values())
    for message in read("network", BAD_NETWORKS):
        assert "in quotes" in message and "1234" not in message


def test_deploy_says_that_a_wifi_file_has_an_unknown_key_without_quoting_it(tmp_path, capsys):
    from backlit_tools import cli

    (tmp_path / "w.json").write_text('{"ssid": "home", "password": "12345678", "hostname": "a"}')
    assert cli.main(["deploy", "esp32_ape5035", "--wifi", str(tmp_path / "w.json")]) == 2
    message = capsys.readouterr().err
    assert "unknown key. Known: format, ssid, password" in message and "12345678" not in message


def test_a_ledmaps_unused_keys_may_hold_whatever_they_could_in_release_0_1_0(read):
    rest = {
        "case": b'"width": null, "WIDTH": 7',
        "nan": b'"n": "a\\nb", "x": NaN',
        "deep": b'"n": "a\\nb", "x": ' + b"[" * 24 + b"]" * 24,
        "endless": b'"x": ' + b"[" * 20_000 + b"]" * 20_000,
    }
    maps = {name: b'{"map": [3, 2, 1, 0], %s}' % text for name, text in rest.items()}
    *found, endless = read("positions", [mapped(map=name) for name in maps], maps)
    assert found == [[D, C, B, A, _, _]] * 3 and "too many brackets" in endless
