"""Board files, maps and wifi.json as people type them read like clean ones."""

import json
import random

import pytest

from backlit_tools import boards, cli
from backlit_tools.errors import BadInput
from backlit_tools.typed import syntax, wifi
from rigs.support import board_file
from rigs.typed import CLEAN, MAPS, NAMES, SAME, WIRED, A, B, C, D, mapped, typed

REFUSED = [
    ('"current_ma": 10', '"current_ma": "10V"', "chips[0].current_ma: '10V'", "A, mA, uA"),
    ("2880", "2880 ms", "settings.pwm_hz: '2880 ms'", "kHz"),
    ('"devices": 2', '"devices": "2 mA"', "devices: '2 mA'", "without a unit"),
    ('"width": 18', '"width": "GP18"', "panel.width: 'GP18'", "whole number"),
    ('"width": 18', '"width": "18.5"', "panel.width: 18.5", "whole number"),
    ('"width": 18', '"width": "1 8"', "panel.width: '1 8'", "whole number"),
    ('"width": 18', '"width": "1-8"', "panel.width: '1-8'", "whole number"),
    ('1500, "gamma": 2.5', "1,500", "panel.max_ma: 1,500", "1500 or 1.500"),
    ('"max_ma": 1500', '"max_ma": "10³"', "panel.max_ma: '10³'", "number"),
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
    ("4000000", "10000", "vsync.hz: 60", 'faster "hz"'),
    ('"width"', '"widht"', "panel.widht", "did you mean width"),
    ('"current_ma": 10', '"current": "10mA"', "chips[0].current:", "did you mean current_ma"),
    ("[16, 2]", "[16, , 2]", "line 10", "two commas"),
    ('"cs": 17', '"cs": 17, "cs": 9', "line 4", "'cs' appears twice"),
    ('"cs": 17', '"cs": ', "line 5", "no value"),
    ('"gamma": 2.5', '"gamma": ', "line 16", "no value"),
    ('"name": "18"', '"name": "18', "line 2", "closing quote"),
    ("2.5}\n}", "2.5}", "line 1", "never closed"),
    ("2.5}\n}", "2.5}\n}\n}", "line 18", "after the end"),
    ('"vsync"', '/* "vsync"', "line 13", "*/"),
]


@pytest.fixture
def read(tmp_path):
    """Gives each board file's configuration or its LEDs' positions, or else the message."""

    def one(what, content):
        (tmp_path / "b").write_bytes(content)
        try:
            config = boards.load(tmp_path / "b")[1]
        except BadInput as error:
            return str(error)
        if what == "config":
            return config
        panel = boards.plan(json.loads(json.dumps(config))).panel
        return json.loads(json.dumps([panel.position(led) for led in range(6)]))

    def read(what, contents, others=None):
        for name, data in (others or {}).items():
            (tmp_path / name).write_bytes(data)
        return [one(what, content) for content in contents]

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


def test_the_lenient_parser_agrees_with_json():
    chance = random.Random(1)
    for name in boards.bundled():
        data = board_file(name) | {"name": "".join(chance.choices('"\\/\n\xfc\U0001f4a1#u0', k=40))}
        for options in ({}, {"indent": "\t", "ensure_ascii": False}, {"separators": (",", ":")}):
            assert syntax.parse(json.dumps(data, **options), "") == data


def test_a_slip_of_the_hand_gives_nothing_but_a_message(tmp_path):
    chance = random.Random(2)
    for _ in range(600):
        at = chance.randrange(len(CLEAN))
        text = CLEAN[:at] + chance.choice(["", *"\"',:{}[]/\\#e-. x0"]) + CLEAN[at + 1 :]
        (tmp_path / "b").write_text(text)
        try:
            json.dumps(boards.load(tmp_path / "b")[1])
        except BadInput as error:
            assert "\n" not in str(error), text


def test_wleds_gap_table_and_typed_ledmaps(read):
    found = read("positions", [mapped(**panel) for panel, _ in WIRED], MAPS)
    assert found == [positions for _, positions in WIRED]
    numbers, short = read("positions", [mapped(map="numbers"), mapped(map="short")], MAPS)
    assert '{"map": [...]}' in numbers and "panel.map's length: 2" in short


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


def network(tmp_path, content):
    (tmp_path / "w").write_bytes(content)
    plain = json.loads(wifi.plain(syntax.read_text(tmp_path / "w"), "w", is_stored=True))
    return [plain["ssid"], plain["password"]]


def test_wifi_files(tmp_path):
    assert [network(tmp_path, content) for content in NETWORKS] == list(NETWORKS.values())
    for content in BAD_NETWORKS:
        with pytest.raises(ValueError, match="quote") as refusal:
            network(tmp_path, content)
        assert "1234" not in str(refusal.value)


def test_deploy_says_that_a_wifi_file_has_an_unknown_key_without_quoting_it(tmp_path, capsys):
    (tmp_path / "w.json").write_text('{"ssid": "home", "password": "12345678", "hostname": "a"}')
    assert cli.main(["deploy", "esp32_ape5035", "--wifi", str(tmp_path / "w.json")]) == 2
    message = capsys.readouterr().err
    assert "unknown key. Known: format, ssid, password" in message and "12345678" not in message


def test_a_ledmaps_unused_keys_may_hold_anything(read):
    rest = {
        "case": b'"width": null, "WIDTH": 7',
        "nan": b'"n": "a\\nb", "x": NaN',
        "deep": b'"n": "a\\nb", "x": ' + b"[" * 24 + b"]" * 24,
        "endless": b'"x": ' + b"[" * 20_000 + b"]" * 20_000,
    }
    maps = {name: b'{"map": [3, 2, 1, 0], %s}' % text for name, text in rest.items()}
    *found, endless = read("positions", [mapped(map=name) for name in maps], maps)
    assert found == [[D, C, B, A, None, None]] * 3 and "too many brackets" in endless
